"""Checking many invoices at once. One that cannot be checked is listed with the reason, and stops no other."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from taryfa.flows.progress import track
from taryfa.flows.quotes.invoices import Invoice, read_invoices
from taryfa.flows.quotes.verifying import Verdict
from taryfa.flows.readers.meters.formats import find_files
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.tariff_tables.vocabulary import COMPONENTS
from taryfa.transforms.analysis.differences import HARMLESS, TOTALS
from taryfa.transforms.analysis.verification import CHECKED
from taryfa.transforms.exact import MONEY

WHOSE = {"file": pl.String(), "invoice": pl.String(), "point": pl.String()}
INVOICES = pl.Schema(
    WHOSE
    | dict.fromkeys(("period_start", "period_end"), pl.Date())
    | dict.fromkeys(("invoice_net", "net", "overpaid", "not_understood"), MONEY)
    | {"needs_attention": pl.Boolean(), "why": pl.String()}
)


@dataclass(frozen=True)
class Verdicts:
    """Amounts are net. `overpaid` is the invoice less our bill, without the lines that are `not_understood`."""

    invoices: pl.DataFrame  # a row for each invoice and point; one that could not be checked has no amounts
    lines: pl.DataFrame  # those of each `Verdict`, with the file, the invoice and the point
    notes: tuple[str, ...]

    @property
    def needs_attention(self) -> bool:
        return bool(self.invoices["needs_attention"].any())


def verify_each(path: Path, check: Callable[[Invoice], Verdict]) -> Verdicts:
    rows: list[dict[str, Any]] = []
    lines, notes = [pl.Schema(WHOSE | dict(CHECKED)).to_frame()], dict[str, None]()
    for whose, found in _check_files(find_files([path]), check):
        if isinstance(found, str):
            rows.append(whose | {"needs_attention": True, "why": f"not checked: {found}"})
            continue
        rows.append(whose | _sum_up(found))
        lines.append(found.lines.select(*(pl.lit(whose[name], pl.String).alias(name) for name in WHOSE), pl.all()))
        notes |= dict.fromkeys(found.notes)
    if not rows:
        raise TaryfaError(f"{path} holds no invoices.")
    return Verdicts(pl.DataFrame(rows, INVOICES), pl.concat(lines), tuple(notes))


def _check_files(
    files: Sequence[Path], check: Callable[[Invoice], Verdict]
) -> Iterator[tuple[dict[str, Any], Verdict | str]]:
    seen: dict[tuple[object, ...], Path] = {}
    for file in track(files, "Checking"):
        try:
            invoices = read_invoices(file)
        except TaryfaError as error:
            yield {"file": str(file)}, str(error)
            continue
        for invoice in invoices:
            whose = {"file": str(file), "invoice": invoice.number, "point": invoice.point}
            same = (invoice.number or file, invoice.point, invoice.first_day, invoice.lines)
            if seen.setdefault(same, file) != file:  # it must not count twice
                yield whose, f"it is a copy of {seen[same]}"
                continue
            try:
                yield whose, check(invoice)
            except TaryfaError as error:
                yield whose, str(error)


def _sum_up(verdict: Verdict) -> dict[str, Any]:
    net = verdict.lines.row(by_predicate=pl.col("component") == "net", named=True)
    unknown = verdict.lines.filter(~pl.col("component").is_in([*COMPONENTS, *TOTALS]))["invoice_amount"].sum()
    faulty = (
        f"{row['component']}{'' if row['zone'] in (None, 'all') else ', ' + row['zone']}: {row['detail']}"
        for row in verdict.lines.drop_nulls("cause").iter_rows(named=True)
        if not set(row["cause"].split(", ")) <= set(HARMLESS)
    )
    return {
        "period_start": verdict.period_start,
        "period_end": verdict.period_end,
        "invoice_net": net["invoice_amount"],
        "net": net["amount"],
        "overpaid": net["difference"] - unknown,
        "not_understood": unknown,
        "needs_attention": verdict.needs_attention,
        "why": "; ".join(faulty) or ("the seller's conventions" if net["difference"] else None),
    }
