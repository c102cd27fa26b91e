"""A comparison, and what a draft tariff would do, in the words of one language."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

import polars as pl

from taryfa.flows.outputs.invoices.words import words_in
from taryfa.flows.outputs.pages.layout import Row, Table
from taryfa.flows.quotes.notes import write_some
from taryfa.flows.quotes.reports import Cells, Report
from taryfa.flows.quotes.voice import Lists, Voice, whose

if TYPE_CHECKING:
    from taryfa.flows.quotes.comparing import Comparison
    from taryfa.flows.quotes.drafts import Impact

YEAR_DAYS = 365


def of_comparison(found: "Comparison", most: int, language: str = "en") -> Report:
    say, is_one = Voice(words_in(language)), found.ranking["point"].n_unique() == 1
    alike = found.unpriced.group_by("reason", maintain_order=True).agg(
        pl.col("group", "point").unique(maintain_order=True)
    )
    unpriced = [
        f"{write_some(groups)}{'' if is_one else say('for_points', len(points))}: {reason}"
        for reason, groups, points in alike.rows()
    ]
    lists = [(say("not_priced"), say.at_most(unpriced, most)), *say.lists(found.held, found.notes, most)]
    return _of_point(found, lists, say) if is_one else _of_portfolio(found, lists, most, say)


def _of_point(found: "Comparison", lists: Lists, say: Voice) -> Report:
    ranking, best = found.ranking, found.ranking.row(0, named=True)
    current = ranking.filter("is_current").row(0, named=True)
    of_deposit = [name for name in ("deposit", "unused_deposit") if (ranking[name] != 0).any()]
    amounts = ["net", "gross", *of_deposit, *["cost"] * bool(of_deposit)]

    def table(head: Sequence[str], align: str, rows: pl.DataFrame, terms: list[list[str]]) -> Table:
        body = []
        for row, cells in zip(rows.iter_rows(named=True), terms, strict=True):
            marks = [say("now")] * row["is_current"] + ["*"] * (not row["is_confirmed"])
            result = [*(say.money(row[name]) for name in amounts), say.signed(row["saving"]), " ".join(marks)]
            body.append(Row([str(row["rank"]), *cells, *result], "total" if row["is_current"] else "plain"))
        return Table(["", *head, *map(say, amounts), say("saving"), ""], f"r{align}{'r' * len(amounts)}rl", body)

    has_powers = ranking["contracted_power_kw"].n_unique() > 1
    terms = [
        [group, say(clock or "either"), seller or "", *([say.number(kw)] if has_powers else [])]
        for group, clock, seller, kw in ranking["group", "meter_clock", "sale_tariff", "contracted_power_kw"].rows()
    ]
    head = [say("group"), say("clock"), say("seller"), *["kW"] * has_powers]
    tables = [(say("groups"), table(head, "lll" + "r" * has_powers, ranking, terms))]
    answers = [_name_cheapest(best, current, len(ranking), say), *_judge_dynamic(ranking, current, say)]
    if not found.powers.is_empty():
        terms = [
            [say.number(kw), say.money(net)]
            for kw, net in found.powers.select("contracted_power_kw", "excess_power").rows()
        ]
        tables.append((say("power_in", current["group"]), table(("kW", say("excess")), "rr", found.powers, terms)))
        kw, saving = found.powers.select("contracted_power_kw", "saving").row(0)
        answers.append(
            say("best_power" if saving else "power_stays", current["group"], kw, _saved(saving, current, say))
        )
    if current["reactive"]:
        answers.append(say("reactive", say.money(current["reactive"]), _yearly(current["reactive"], current, say)))
    days = say("days", best["date_from"], best["date_to"])
    lead = whose(best["point"], f"{days}, {say.number(round(best['kwh']))} kWh")
    return Report(say("title"), lead, tables, answers, lists, say("amounts"))


def _name_cheapest(best: Cells, current: Cells, choices: int, say: Voice) -> str:
    if not best["saving"]:
        return say("stays" if choices > 1 else "is_only", current["group"])
    doubt = "" if best["is_confirmed"] else say("unconfirmed")
    return say("best", _describe(best, current, say), _saved(best["saving"], current, say) + doubt)


def _saved(saving: Decimal, current: Cells, say: Voice) -> str:
    return say("saved", say.money(saving)) + say.percent(saving, current["cost"]) + _yearly(saving, current, say)


def _yearly(amount: Decimal, row: Cells, say: Voice) -> str:
    """In proportion to the days, where they are not a year already."""
    days = row["days"]
    return "" if days in (YEAR_DAYS, YEAR_DAYS + 1) else say("yearly", round(amount * YEAR_DAYS / days))


def _judge_dynamic(ranking: pl.DataFrame, current: Cells, say: Voice) -> Iterator[str]:
    is_offer = pl.col("sale_tariff") != pl.lit(current["sale_tariff"], pl.String)
    offered, fixed = ranking.select(
        pl.col("cost").filter(is_offer).min(), fixed=pl.col("cost").filter(~is_offer).min()
    ).row(0)
    if offered is not None:
        yield say("dynamic_pays" if offered < fixed else "dynamic_costs", say.money(abs(offered - fixed)))


def _describe(row: Cells, current: Cells, say: Voice) -> str:
    kw = row["contracted_power_kw"]
    power = say("with_power", kw) if kw != current["contracted_power_kw"] else ""
    clock = say("on_clock", say(row["meter_clock"])) if row["meter_clock"] else ""
    price = say("at_dynamic") if row["sale_tariff"] != current["sale_tariff"] else ""
    return f"{row['group']}{power}{clock}{price}"


def _of_portfolio(found: "Comparison", lists: Lists, most: int, say: Voice) -> Report:
    def gains(rows: pl.DataFrame, *now: str) -> pl.DataFrame:
        current = rows.filter("is_current").select("point", now=pl.struct(*now, "contracted_power_kw", "cost"))
        best = rows.filter(pl.col("saving") > 0, rank=1).join(current, on="point")
        return best.sort(-pl.col("saving"), "point")

    def table(best: pl.DataFrame, terms: list[list[str]]) -> Table:
        rows = [
            Row(
                [
                    row["point"],
                    *cells,
                    say.money(row["now"]["cost"]),
                    say.signed(row["saving"]),
                    "*" * (not row["is_confirmed"]),
                ]
            )
            for row, cells in zip(best.head(most).iter_rows(named=True), terms, strict=True)
        ]
        head = [*map(say, ("point", "now", "cheapest", "cost_now", "saving")), ""]
        return Table(head, "lllrrl", rows + say.rest(most, len(best)))

    groups, powers = gains(found.ranking, "group", "sale_tariff"), gains(found.powers)
    to_group = [[row["now"]["group"], _describe(row, row["now"], say)] for row in groups.head(most).to_dicts()]
    to_power = [
        [f"{say.number(terms['contracted_power_kw'])} kW" for terms in (row["now"], row)]
        for row in powers.head(most).to_dicts()
    ]
    tables = [(say("groups"), table(groups, to_group)), (say("power"), table(powers, to_power))]
    answers = [
        say(key, len(best), say.money(Decimal(best["saving"].sum())))
        for key, best in (("gain_by_terms", groups), ("gain_by_power", powers))
    ]
    if reactive := Decimal(found.ranking.filter("is_current")["reactive"].sum()):
        answers.append(say("reactive", say.money(reactive), ""))
    first, last = found.ranking.select(pl.min("date_from"), pl.max("date_to")).row(0)
    lead = say("points_between", found.ranking["point"].n_unique(), first, last)
    return Report(say("title"), lead, [each for each in tables if each[1].rows], answers, lists, say("amounts"))


def of_impact(impact: "Impact", most: int, language: str = "en") -> Report:
    say = Voice(words_in(language))

    def table(rows: pl.DataFrame, key: str, most: int) -> Table:
        body = []
        for name, net, drafted, change, percent in rows.head(most)[
            key, "net", "draft_net", "change", "change_pct"
        ].rows():
            name = say.words.name("components", name) if key == "component" and language != "en" else name
            share = f"{say.signed(percent, 1)}%" if percent else ""
            body.append(Row([name, say.money(net), say.money(drafted), say.signed(change), share]))
        head = [*map(say, (key, "net_now", "net_drafted", "change")), ""]
        return Table(head, "lrrrr", body + say.rest(most, len(rows)))

    net, drafted, change = impact.components.select(pl.col("net", "draft_net", "change").sum()).row(0)
    changes, moved = impact.customers["change"], say.signed(change) or say.money(0)
    answers = [
        say("revenue_goes", say.money(net), say.money(drafted), moved, say.percent(change, net)),
        say("who_pays", len(changes), (changes > 0).sum(), (changes < 0).sum()),
    ]
    tables = [
        (say("revenue"), table(impact.components, "component", len(impact.components))),
        (say("customers"), table(impact.customers, "customer", most)),
    ]
    lead, lists = say("draft_lead", impact.tariff, len(impact.points)), say.lists(impact.held, impact.notes, most)
    return Report(say("draft"), lead, tables, answers, lists, say("net_amounts"))
