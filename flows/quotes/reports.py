"""Results, put into words and tables once for both the terminal and the page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import polars as pl

from taryfa.flows.documents.layout import Row, Table
from taryfa.flows.quotes.notes import count, write_some
from taryfa.flows.readers.batches import UNNAMED
from taryfa.transforms.analysis.differences import TOTALS, plain

if TYPE_CHECKING:
    from taryfa.flows.quotes.comparing import Comparison
    from taryfa.flows.quotes.drafts import Impact
    from taryfa.flows.quotes.overpaid import Verdicts
    from taryfa.flows.quotes.quoting import Quote
    from taryfa.flows.quotes.verifying import Verdict

Cells = dict[str, Any]


@dataclass(frozen=True)
class Report:
    title: str
    lead: str
    tables: Sequence[tuple[str, Table]]
    answers: Sequence[str]
    lists: Sequence[tuple[str, Sequence[str]]]


def money(amount: Decimal) -> str:
    return f"{amount:,.2f}"


def signed(amount: Decimal | None) -> str:
    return f"{amount:+,.2f}" if amount else ""


def _whose(point: str, rest: str) -> str:
    return rest if point == UNNAMED else f"{point}, {rest}"


def _at_most(rows: list[str], most: int) -> list[str]:
    return rows[:most] + [f"and {len(rows) - most:,} more"] * (len(rows) > most)


def _held(held: pl.DataFrame, most: int) -> tuple[str, list[str]]:
    """Periods with one reason are told once."""
    alike = held.group_by("point", "reason", maintain_order=True).agg(pl.min("period_start"), pl.max("period_end"))
    rows = [_whose(point, f"{first} to {last}: {reason}") for point, reason, first, last in alike.head(most + 1).rows()]
    return "Left out", rows[:most] + [f"and {len(alike) - most:,} more"] * (len(alike) > most)


def _rest(shown: int, total: int) -> list[Row]:
    return [Row([f"and {total - shown:,} more; --format csv has all"], "section")] * (total > shown)


def of_quote(quote: "Quote", most: int) -> Report:
    head = ("month", "component", "zone", "quantity", "", "rate", "", "net")
    tables = []
    for bill in quote.bills.iter_rows(named=True):
        lines = quote.lines.filter(period_start=bill["period_start"])
        rows = [Row(_line_cells(line)) for line in lines.iter_rows(named=True)]
        totals = {"net": "net", "vat": "VAT", "gross": "gross"}
        totals |= {"deposit": "paid from the deposit", "cost": "to pay"} if bill["deposit"] else {}
        rows += [Row(["", words, *[""] * 5, money(bill[name])], "total") for name, words in totals.items()]
        tables.append((f"{bill['period_start']} to {bill['period_end']}", Table(head, "lllrlrlr", rows)))
    first = quote.bills.row(0, named=True)
    tariffs = " and ".join(filter(None, (first["distribution_tariff"], first["sale_tariff"])))
    kwh, gross, cost = quote.bills.select(pl.col("kwh", "gross", "cost").sum()).row(0)
    to_pay = f", {money(cost)} zł after the deposit" * (cost != gross)
    answer = f"{count(len(quote.bills), 'bill')} for {kwh:,.0f} kWh: {money(gross)} zł gross{to_pay}."
    lists = [_held(quote.held, most), ("Notes", quote.notes)]
    return Report("Quote", _whose(first["point"], f"{first['group']} under {tariffs}"), tables, [answer], lists)


def _line_cells(line: Cells) -> list[str]:
    name = line["component"] + (f" ({line['variant']})" if line["variant"] else "")
    return [
        f"{line['month']:%Y-%m}",
        name + " (estimate)" * line["is_estimated"] + " *" * (not line["is_confirmed"]),
        "" if line["zone"] == "all" else line["zone"],
        plain(line["quantity"]),
        line["unit"],
        plain(line["rate"]),
        line["rate_unit"],
        money(line["net"]),
    ]


def of_comparison(found: "Comparison", most: int) -> Report:
    is_one = found.ranking["point"].n_unique() == 1
    alike = found.unpriced.group_by("reason", maintain_order=True).agg(
        pl.col("group", "point").unique(maintain_order=True)
    )
    unpriced = [
        f"{write_some(groups)}{'' if is_one else ', for ' + count(len(points), 'point')}: {reason}"
        for reason, groups, points in alike.rows()
    ]
    lists = [("Not priced", _at_most(unpriced, most)), _held(found.held, most), ("Notes", found.notes)]
    return _of_point(found, lists) if is_one else _of_portfolio(found, lists, most)


def _of_point(found: "Comparison", lists: Sequence[tuple[str, Sequence[str]]]) -> Report:
    ranking, best = found.ranking, found.ranking.row(0, named=True)
    current = ranking.filter("is_current").row(0, named=True)
    amounts = ["net", "gross", *(["deposit", "cost"] if (ranking["deposit"] != 0).any() else [])]

    def result(row: Cells) -> list[str]:
        marks = ["now"] * row["is_current"] + ["*"] * (not row["is_confirmed"])
        return [*(money(row[name]) for name in amounts), signed(row["saving"]), " ".join(marks)]

    def table(head: Sequence[str], align: str, rows: pl.DataFrame, terms: list[list[str]]) -> Table:
        body = [
            Row([str(row["rank"]), *cells, *result(row)], "total" if row["is_current"] else "plain")
            for row, cells in zip(rows.iter_rows(named=True), terms, strict=True)
        ]
        return Table(["", *head, *amounts, "saving", ""], f"r{align}{'r' * len(amounts)}rl", body)

    terms = [
        [group, clock or "either", seller or ""]
        for group, clock, seller in ranking["group", "meter_clock", "sale_tariff"].rows()
    ]
    tables = [("Groups", table(("group", "meter clock", "seller"), "lll", ranking, terms))]
    answers = [_name_cheapest(best, current, len(ranking)), *_judge_dynamic(ranking, current)]
    if not found.powers.is_empty():
        terms = [
            [plain(kw), money(excess)]
            for kw, excess in found.powers.select("contracted_power_kw", "excess_power").rows()
        ]
        tables.append(
            (f"Contracted power, in {current['group']}", table(("kW", "excess, net"), "rr", found.powers, terms))
        )
        kw, saving = found.powers.select("contracted_power_kw", "saving").row(0)
        answers.append(
            f"Cheapest contracted power: {plain(kw)} kW"
            + (f". It saves {money(saving)} zł." if saving else ", as now.")
        )
    lead = _whose(best["point"], f"{best['date_from']} to {best['date_to']}, {best['kwh']:,.0f} kWh")
    return Report("Comparison", lead, tables, answers, lists)


def _name_cheapest(best: Cells, current: Cells, choices: int) -> str:
    if not best["saving"]:
        return f"{current['group']}, as now, is the {'cheapest' if choices > 1 else 'only one that can be priced'}."
    saving = f"{money(best['saving'])} zł{_percent(best['saving'], current['cost'])}"
    doubt = "" if best["is_confirmed"] else ", at an unconfirmed rate"
    return f"Cheapest: {_describe(best, current)}. It saves {saving}{doubt}."


def _judge_dynamic(ranking: pl.DataFrame, current: Cells) -> Iterator[str]:
    is_offer = pl.col("sale_tariff") != pl.lit(current["sale_tariff"], pl.String)
    offered, fixed = ranking.select(
        pl.col("cost").filter(is_offer).min(), fixed=pl.col("cost").filter(~is_offer).min()
    ).row(0)
    if offered is not None:
        verdict, side = ("pays", "less") if offered < fixed else ("does not pay", "more")
        gap = money(abs(offered - fixed))
        yield f"The dynamic price {verdict}: at best it costs {gap} zł {side} than the best fixed one."


def _percent(part: Decimal, whole: Decimal) -> str:
    return f" ({part / whole:.1%})" if 0 < whole < abs(part) * 1000 else ""


def _describe(row: Cells, current: Cells) -> str:
    clock = f" on the {row['meter_clock']} clock" if row["meter_clock"] else ""
    price = " at the dynamic price" if row["sale_tariff"] != current["sale_tariff"] else ""
    return f"{row['group']}{clock}{price}"


def _of_portfolio(found: "Comparison", lists: Sequence[tuple[str, Sequence[str]]], most: int) -> Report:
    def gains(rows: pl.DataFrame, *now: str) -> pl.DataFrame:
        current = rows.filter("is_current").select("point", *now, "cost")
        best = rows.filter(pl.col("saving") > 0, rank=1).join(current, on="point", suffix="_now")
        return best.sort(-pl.col("saving"), "point")

    def table(best: pl.DataFrame, terms: list[list[str]]) -> Table:
        rows = [
            Row([row["point"], *cells, money(row["cost_now"]), signed(row["saving"]), "*" * (not row["is_confirmed"])])
            for row, cells in zip(best.head(most).iter_rows(named=True), terms, strict=True)
        ]
        return Table(("point", "now", "cheapest", "cost now", "saving", ""), "lllrrl", rows + _rest(most, len(best)))

    groups, powers = gains(found.ranking, "group", "sale_tariff"), gains(found.powers, "contracted_power_kw")
    to_group = [
        [row["group_now"], _describe(row, {"sale_tariff": row["sale_tariff_now"]})]
        for row in groups.head(most).iter_rows(named=True)
    ]
    to_power = [
        [f"{plain(kw)} kW" for kw in row]
        for row in powers.head(most).select("contracted_power_kw_now", "contracted_power_kw").rows()
    ]
    tables = [("Groups", table(groups, to_group)), ("Contracted power", table(powers, to_power))]
    answers = [
        f"{count(len(best), 'point')} would pay less with {what}: {money(Decimal(best['saving'].sum()))} zł in all."
        for best, what in ((groups, "another group, clock or price"), (powers, "another contracted power"))
    ]
    first, last = found.ranking.select(pl.min("date_from"), pl.max("date_to")).row(0)
    lead = f"{count(found.ranking['point'].n_unique(), 'point')}, between {first} and {last}"
    return Report("Comparison", lead, [each for each in tables if each[1].rows], answers, lists)


def of_impact(impact: "Impact", most: int) -> Report:
    def table(rows: pl.DataFrame, key: str, most: int) -> Table:
        body = [
            Row([name, money(net), money(drafted), signed(change), f"{percent:+.1f}%" if percent else ""])
            for name, net, drafted, change, percent in rows.head(most)[
                key, "net", "draft_net", "change", "change_pct"
            ].rows()
        ]
        return Table((key, "net now", "net in the draft", "change", ""), "lrrrr", body + _rest(most, len(rows)))

    net, drafted, change = impact.components.select(pl.col("net", "draft_net", "change").sum()).row(0)
    changes = impact.customers["change"]
    more, less = (changes > 0).sum(), (changes < 0).sum()
    answers = [
        f"Revenue goes from {money(net)} to {money(drafted)} zł net: {change:+,.2f} zł{_percent(change, net)}.",
        f"Of {count(len(changes), 'customer')}, {more:,} would pay more and {less:,} less.",
    ]
    tables = [
        ("Revenue", table(impact.components, "component", len(impact.components))),
        ("Customers, the largest rise first", table(impact.customers, "customer", most)),
    ]
    lists = [_held(impact.held, most), ("Notes", impact.notes)]
    return Report("Draft tariff", f"{impact.tariff}, {count(len(impact.points), 'point')}", tables, answers, lists)


def of_verdict(verdict: "Verdict") -> Report:
    rows = [
        Row(
            [
                _name_item(row),
                money(row["invoice_amount"]),
                money(row["amount"]),
                signed(row["difference"]),
                row["cause"] or "",
            ],
            "total" if row["zone"] is None else "plain",
        )
        for row in verdict.lines.iter_rows(named=True)
    ]
    table = Table(("", "invoice", "ours", "difference", "cause"), "lrrrl", rows)
    details = list(_tell_differences(verdict.lines))
    gap = verdict.lines.filter(pl.col("zone").is_null()).select("component", "difference").row(-1)
    by = (
        f"{money(abs(gap[1]))} zł {'above' if gap[1] > 0 else 'below'} ours ({gap[0]})"
        if gap[1]
        else "equal to ours in total"
    )
    if verdict.needs_attention:
        answer = f"The invoice is {by}, with differences that rounding does not explain."
    else:
        answer = (
            f"The invoice is {by}, by the seller's conventions alone."
            if details
            else "The invoice agrees to the grosz."
        )
    lead = f"{verdict.period_start} to {verdict.period_end}"
    return Report("Invoice", lead, [("", table)], [answer], [("Differences", details), ("Notes", verdict.notes)])


def of_verdicts(found: "Verdicts") -> Report:
    def cells(row: Cells) -> list[str]:
        days = f"{row['period_start']} to {row['period_end']}" if row["period_start"] else ""
        amounts = ["" if row[name] is None else money(row[name]) for name in ("invoice_net", "net")]
        return [
            row["invoice"] or row["file"],
            row["point"] or "",
            days,
            *amounts,
            signed(row["overpaid"]),
            row["why"] or "",
        ]

    invoices = found.invoices.sort("overpaid", descending=True, nulls_last=True, maintain_order=True)
    head = ("invoice", "point", "period", "its net", "ours", "overpaid", "why")
    table = Table(head, "lllrrrl", [Row(cells(row)) for row in invoices.iter_rows(named=True)])
    gaps, unknown = invoices["overpaid"].drop_nulls(), Decimal(invoices["not_understood"].sum())
    over, under = (money(abs(Decimal(gaps.filter(side).sum()))) for side in (gaps > 0, gaps < 0))
    answers = [f"Overpaid: {over} zł net. Underpaid: {under} zł net."]
    answers += [f"Lines for {money(unknown)} zł net were not understood, and are in neither sum."] * bool(unknown)
    answers += [f"{len(invoices) - len(gaps):,} could not be checked."] * (len(gaps) < len(invoices))
    lead = f"{count(invoices['file'].n_unique(), 'file')}, {count(len(gaps), 'period')} checked"
    return Report("Invoices", lead, [("", table)], answers, [("Notes", found.notes)])


def _name_item(row: Cells) -> str:
    name: str = "VAT" if row["component"] == "vat" else row["component"]
    return name if row["zone"] in (None, "all") else f"{name}, {row['zone']}"


def _tell_differences(lines: pl.DataFrame) -> Iterator[str]:
    for row in lines.drop_nulls("cause").iter_rows(named=True):
        if not (row["component"] in TOTALS and row["cause"] == "lines"):
            yield f"{_name_item(row)}: {row['detail']}"
