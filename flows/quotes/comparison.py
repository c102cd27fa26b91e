"""What a comparison has found, as frames and in words."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import polars as pl

from taryfa.flows.messages import Language, message_in
from taryfa.flows.outputs.pages.layout import Table
from taryfa.flows.quotes.heat_map import HeatMap
from taryfa.flows.quotes.notes import write_some
from taryfa.flows.quotes.report import MOST_SHOWN, TERMINAL, Report, at_most, closing_lists, percent, tabulate, whose

Cells = dict[str, Any]
Body = tuple[str, list[tuple[str, Table]], list[str]]  # a report's lead, tables and answers

YEAR_DAYS = 365
CLOCKS = {
    "winter": message_in("meter clock", "winter"),
    "local": message_in("meter clock", "local"),
    "either": message_in("meter clock", "either"),
}
DOUBT = pl.when(~pl.col("is_confirmed")).then(pl.lit("*"))


@dataclass(frozen=True)
class Comparison:
    """In PLN. `cost` is the gross less a prosumer's deposit, used or not; `saving` is against the contract."""

    ranking: pl.DataFrame  # for each point, the groups, clocks, prices and powers from the cheapest on
    powers: pl.DataFrame  # for each point that pays for excess power, the contracted powers that were tried
    unpriced: pl.DataFrame  # alternatives that the point qualifies for but that cannot be priced, and why
    held: pl.DataFrame  # periods that the contract itself cannot bill; they are left out for all
    peaks: pl.DataFrame = field(repr=False)  # `point, month, peak_kw`, where power counts
    notes: tuple[str, ...]
    heat_map: HeatMap | None = field(repr=False)

    def report(self, words: Language = TERMINAL, most: int = MOST_SHOWN) -> Report:
        is_one = self.ranking["point"].n_unique() == 1
        lead, tables, answers = _of_point(self, words) if is_one else _of_portfolio(self, words, most)
        now = self.ranking.filter("is_current")
        if reactive := Decimal(now["reactive"].sum()):
            cost = words.say("{amount} zł net", amount=words.notation.money(reactive))
            cost += _yearly(reactive, now["days"][0], words) if is_one else ""
            answers.append(words.say("Reactive energy costs {cost}. Compensation would spare that.", cost=cost))
        alike = self.unpriced.group_by("reason", maintain_order=True).agg("group", pl.n_unique("point"))
        unpriced = [
            f"{write_some(groups)}{'' if is_one else words.say(', for {n} of the points', n=points)}: {reason}"
            for reason, groups, points in alike.rows()
        ]
        closing = closing_lists(self.held, self.notes, most, words)
        lists = [(words.say("Not priced"), at_most(unpriced, most, words)), *closing]
        units = words.say("Amounts are in zł. Costs and savings include VAT.")
        return Report(words.say("Comparison"), lead, tables, answers, lists, units)


def _of_point(found: Comparison, words: Language) -> Body:
    ranking, best = found.ranking, found.ranking.row(0, named=True)
    now = ranking.filter("is_current").row(0, named=True)
    of_deposit = [name for name in ("deposit", "unused_deposit") if (ranking[name] != 0).any()]

    def table(rows: pl.DataFrame, *terms: str | pl.Expr) -> Table:
        is_now = pl.when("is_current").then(pl.lit(words.say_in("quote", "now")))
        marks = pl.concat_str(is_now, DOUBT, separator=" ", ignore_nulls=True)
        amounts = ["net", "gross", *of_deposit, *["cost"] * bool(of_deposit), "saving"]
        return tabulate(rows.select("rank", *terms, *amounts, marks=marks, is_total="is_current"), words)

    clock = pl.col("meter_clock").fill_null("either").replace({name: words.name(CLOCKS, name) for name in CLOCKS})
    power = ["contracted_power_kw"] * (ranking["contracted_power_kw"].n_unique() > 1)
    tables = [(words.say_in("quote", "Groups"), table(ranking, "group", clock, "sale_tariff", *power))]
    answers = [_name_cheapest(best, now, len(ranking), words), *_judge_dynamic(ranking, now, words)]
    if not found.powers.is_empty():
        title = words.say("Contracted power, in {group}", group=now["group"])
        tables.append((title, table(found.powers, "contracted_power_kw", "excess_power")))
        kw, saving = found.powers.select("contracted_power_kw", "saving").row(0)
        facts = {"group": now["group"], "kw": words.notation.number(kw), "saving": _saved(saving, now, words)}
        answers.append(
            words.say("Cheapest contracted power in {group}: {kw} kW. It saves {saving}.", **facts)
            if saving
            else words.say("Cheapest contracted power in {group}: {kw} kW, as now.", **facts)
        )
    days = words.notation.days(best["date_from"], best["date_to"])
    return whose(best["point"], f"{days}, {words.notation.measure(round(best['kwh']))}"), tables, answers


def _name_cheapest(best: Cells, now: Cells, choices: int, words: Language) -> str:
    if best["saving"]:
        doubt = "" if best["is_confirmed"] else words.say(", at an unconfirmed rate")
        terms, saving = _describe(best, now, words), _saved(best["saving"], now, words) + doubt
        return words.say("Cheapest: {terms}. It saves {saving}.", terms=terms, saving=saving)
    if choices > 1:
        return words.say("{group}, as now, is the cheapest.", group=now["group"])
    return words.say("{group}, as now, is the only one that can be priced.", group=now["group"])


def _saved(saving: Decimal, now: Cells, words: Language) -> str:
    gross = words.say_in("quote", "{amount} zł gross", amount=words.notation.money(saving))
    return gross + percent(saving, now["cost"], words) + _yearly(saving, now["days"], words)


def _yearly(amount: Decimal, days: int, words: Language) -> str:
    """In proportion to the days, where they are not a year already."""
    a_year = words.notation.number(round(amount * YEAR_DAYS / days))
    return "" if days in (YEAR_DAYS, YEAR_DAYS + 1) else words.say(", or about {amount} zł a year", amount=a_year)


def _judge_dynamic(ranking: pl.DataFrame, now: Cells, words: Language) -> Iterator[str]:
    is_offer, cost = pl.col("sale_tariff") != pl.lit(now["sale_tariff"], pl.String), pl.col("cost")
    if (gain := ranking.select(cost.filter(~is_offer).min() - cost.filter(is_offer).min()).item()) is not None:
        gap = words.notation.money(abs(gain))
        if gain > 0:
            yield words.say("The dynamic price pays: at best it costs {gap} zł less than the best fixed one.", gap=gap)
        else:
            yield words.say("The dynamic price does not pay: at best it costs {gap} zł more.", gap=gap)


def _describe(row: Cells, now: Cells, words: Language) -> str:
    text: str = row["group"]
    if row["contracted_power_kw"] != now["contracted_power_kw"]:
        text += words.say(" with {kw} kW", kw=words.notation.number(row["contracted_power_kw"]))
    if row["meter_clock"]:
        text += words.say(" on the {clock} clock", clock=words.name(CLOCKS, row["meter_clock"]))
    return text if row["sale_tariff"] == now["sale_tariff"] else text + words.say(" at the dynamic price")


def _of_portfolio(found: Comparison, words: Language, most: int) -> Body:
    def gains(rows: pl.DataFrame) -> pl.DataFrame:
        now = rows.filter("is_current").select("point", "cost", now=pl.struct(pl.all()))
        best = rows.filter(pl.col("saving") > 0, rank=1).drop("cost").join(now, on="point")
        return best.sort(-pl.col("saving"), "point").with_columns(marks=DOUBT)

    def sums(best: pl.DataFrame) -> dict[str, object]:
        return {"n": len(best), "amount": words.notation.money(Decimal(best["saving"].sum()))}

    groups, powers = gains(found.ranking), gains(found.powers)
    cheapest = pl.Series([_describe(row, row["now"], words) for row in groups.iter_rows(named=True)], dtype=pl.String)
    now, kw = pl.col("now").struct.field, "contracted_power_kw"
    shown = {
        words.say_in("quote", "Groups"): groups.with_columns(now=now("group"), cheapest=cheapest),
        words.say("Contracted power, in kW"): powers.with_columns(now=now(kw), cheapest=kw),
    }
    columns = ("point", "now", "cheapest", "cost", "saving", "marks")
    tables = [(title, tabulate(rows.select(columns), words, most)) for title, rows in shown.items() if len(rows)]
    answers = [
        words.say("Points that would pay less on other terms: {n}. In all, {amount} zł gross.", **sums(groups)),
        words.say("Points that would pay less at another power alone: {n}. In all, {amount} zł gross.", **sums(powers)),
    ]
    days = words.notation.days(*found.ranking.select(pl.min("date_from"), pl.max("date_to")).row(0))
    return words.say("{n} points, {days}", n=found.ranking["point"].n_unique(), days=days), tables, answers
