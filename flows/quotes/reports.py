"""Results, put into words and tables once for both the terminal and the page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import polars as pl

from taryfa.flows.outputs.invoices.words import words_in
from taryfa.flows.outputs.pages.layout import Row, Table
from taryfa.flows.quotes.notes import count
from taryfa.flows.quotes.voice import Voice, whose
from taryfa.transforms.analysis.differences import TOTALS, plain

if TYPE_CHECKING:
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
    units: str = ""  # under each table of a page


def money(amount: Decimal) -> str:
    return f"{amount:,.2f}"


def signed(amount: Decimal | None) -> str:
    return f"{amount:+,.2f}" if amount else ""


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
    lists = Voice(words_in("en")).lists(quote.held, quote.notes, most)
    return Report("Quote", whose(first["point"], f"{first['group']} under {tariffs}"), tables, [answer], lists)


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
