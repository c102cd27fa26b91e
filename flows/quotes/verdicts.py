"""What checking invoices has found, as frames and in words."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

import polars as pl

from taryfa.flows.quotes.notes import count
from taryfa.flows.quotes.report import Report, tabulate
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.analysis.differences import HARMLESS, TOTALS

ITEM = pl.concat_str("component", pl.col("zone").replace("all", None), separator=", ", ignore_nulls=True)
DIFFERENCE = pl.format("{}: {}", ITEM, "detail")


@dataclass(frozen=True)
class Verdict:
    """`lines` sets the invoice against ours by component and zone, then in total. `cause` is null where they agree."""

    period_start: date
    period_end: date
    lines: pl.DataFrame
    notes: tuple[str, ...]

    @property
    def faults(self) -> list[str]:
        """The differences that are more than a seller's way of rounding or of counting months."""
        is_faulty = pl.col("cause").str.split(", ").list.set_difference(list(HARMLESS)).list.len() > 0
        return self.lines.filter(is_faulty).select(DIFFERENCE).to_series().to_list()

    @property
    def needs_attention(self) -> bool:
        return bool(self.faults)

    def report(self) -> Report:
        amounts = pl.col("invoice_amount").alias("invoice"), pl.col("amount").alias("ours"), "difference"
        table = tabulate(self.lines.select(ITEM, *amounts, "cause", is_total=pl.col("zone").is_null()))
        only_echoes = pl.col("component").is_in(TOTALS) & (pl.col("cause") == "lines")
        details = self.lines.drop_nulls("cause").filter(~only_echoes).select(DIFFERENCE).to_series().to_list()
        total, gap = self.lines.select("component", "difference").row(-1)
        by = f"{abs(gap):,} zł {'above' if gap > 0 else 'below'} ours ({total})" if gap else "equal to ours in total"
        why = "with differences that rounding does not explain" if self.faults else "by the seller's conventions alone"
        answer = f"The invoice is {by}, {why}." if details else "The invoice agrees to the grosz."
        lists = [("Differences", details), ("Notes", self.notes)]
        return Report("Invoice", f"{self.period_start} to {self.period_end}", [("", table)], [answer], lists)


Checked = Verdict | TaryfaError  # the error says why an invoice could not be checked


@dataclass(frozen=True)
class Verdicts:
    """Amounts are net. `overpaid` is the invoice less our bill, without the lines that are `not_understood`."""

    invoices: pl.DataFrame  # a row for each invoice and point; one that could not be checked has no amounts
    lines: pl.DataFrame  # those of each `Verdict`, with the file, the invoice and the point
    notes: tuple[str, ...]
    checked: tuple[Checked, ...] = field(repr=False)  # one for each row of `invoices`

    @property
    def needs_attention(self) -> bool:
        return bool(self.invoices["needs_attention"].any())

    def sole(self) -> Verdict:
        if len(self.checked) > 1:
            raise TaryfaError(f"There are {len(self.checked)} invoices or points; name one, or use `verify_all`.")
        if isinstance(self.checked[0], TaryfaError):
            raise self.checked[0]
        return self.checked[0]

    def report(self) -> Report:
        invoices = self.invoices.sort(pl.col("overpaid").abs(), descending=True, nulls_last=True, maintain_order=True)
        whose = (
            pl.coalesce("invoice", "file"),
            "point",
            pl.format("{} to {}", "period_start", "period_end").alias("days"),
        )
        amounts = pl.col("invoice_net").alias("its net"), pl.col("net").alias("ours"), "overpaid"
        table = tabulate(invoices.select(*whose, *amounts, "why"))
        gaps, unknown = invoices["overpaid"].drop_nulls(), invoices["not_understood"].sum()
        over, under = (abs(Decimal(gaps.filter(side).sum())) for side in (gaps > 0, gaps < 0))
        answers = [f"Overpaid: {over:,.2f} zł net. Underpaid: {under:,.2f} zł net."]
        answers += [f"{(gaps == 0).sum():,} of {len(gaps):,} agree to the grosz."]
        answers += [f"Lines for {unknown:,} zł net were not understood, and are in neither sum."] * bool(unknown)
        answers += [f"{len(invoices) - len(gaps):,} could not be checked."] * (len(gaps) < len(invoices))
        lead = f"{count(invoices['file'].n_unique(), 'file')}, {count(len(gaps), 'period')} checked"
        return Report("Invoices", lead, [("", table)], answers, [("Notes", self.notes)])
