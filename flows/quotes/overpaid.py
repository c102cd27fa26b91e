"""Checking many invoices at once. One that cannot be checked is listed with the reason, and stops no other."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from taryfa.flows.arguments import Day, FilePath, WrongCall, parse_day
from taryfa.flows.progress import track
from taryfa.flows.quotes.invoices import Invoice, read_invoices
from taryfa.flows.quotes.load import Sources
from taryfa.flows.quotes.terms import Tariffs, read_terms
from taryfa.flows.quotes.verdicts import Checked, Verdict, Verdicts
from taryfa.flows.quotes.verifying import check_on_terms
from taryfa.flows.readers.formats import find_files
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.tariff_tables.vocabulary import COMPONENTS
from taryfa.transforms.analysis.differences import TOTALS
from taryfa.transforms.analysis.verification import CHECKED
from taryfa.transforms.exact import MONEY

Gathered = list[tuple[dict[str, Any], Invoice | TaryfaError]]  # each with its WHOSE

WHOSE = {"file": pl.String(), "invoice": pl.String(), "point": pl.String()}
INVOICES = pl.Schema(
    WHOSE
    | dict.fromkeys(("period_start", "period_end"), pl.Date())
    | dict.fromkeys(("invoice_net", "net", "overpaid", "not_understood"), MONEY)
    | {"needs_attention": pl.Boolean(), "why": pl.String()}
)


def verify(
    file: FilePath,
    tariff: Tariffs,
    readings: Sources | None = None,
    *,
    first_day: Day | None = None,
    last_day: Day | None = None,
    point: str | None = None,
    invoice: str | None = None,
    workspace: FilePath | None = None,
    **terms: Any,
) -> Verdicts:
    """Check the invoices of a file or a folder under `quote`'s terms. With no `readings`, their own kWh are trusted."""
    said = read_terms(tariff, **terms)
    readings = list(readings) if isinstance(readings, Iterator) else readings  # each invoice reads them anew

    def check(invoices: Sequence[Invoice]) -> Iterator[Checked]:
        for each in invoices:
            try:
                yield check_on_terms(each, readings, said, each.point if len(invoices) > 1 else point, workspace)
            except TaryfaError as error:
                yield error

    return judge(gather_invoices(Path(file), invoice, point, first_day, last_day), check)


def gather_invoices(path: Path, number: str | None, point: str | None, first: Day | None, last: Day | None) -> Gathered:
    """The point and the days replace a sole invoice's own. Among several, they are for those that name none."""
    if number and path.is_dir():
        raise WrongCall("--invoice chooses within one file, and cannot go with a folder")
    given = {"point": point, "first_day": first and parse_day(first), "last_day": last and parse_day(last)}
    found: Gathered = []
    seen: dict[tuple[object, ...], Path] = {}
    for file in track(find_files([path]), "Reading"):
        try:
            invoices = read_invoices(file, number)
        except TaryfaError as error:
            found.append(({"file": str(file)}, error))
            continue
        is_sole = len(invoices) == 1 and not path.is_dir()
        for read in invoices:
            taken: dict[str, Any] = {key: new for key, new in given.items() if new and (is_sole or not vars(read)[key])}
            invoice = replace(read, **taken)
            whose = {"file": str(file), "invoice": invoice.number, "point": invoice.point}
            try:
                original = seen.setdefault((invoice.number or file, invoice.point, invoice.days, invoice.lines), file)
                found.append((whose, invoice if original == file else TaryfaError(f"it is a copy of {original}")))
            except TaryfaError as error:
                found.append((whose, error))
    if not found:
        raise TaryfaError(f"{path} holds no invoices.")
    return found


def judge(gathered: Gathered, check: Callable[[Sequence[Invoice]], Iterable[Checked]]) -> Verdicts:
    verdicts = iter(check([each for _, each in gathered if isinstance(each, Invoice)]))
    checked = [(whose, next(verdicts) if isinstance(each, Invoice) else each) for whose, each in gathered]
    sound = [(whose, each) for whose, each in checked if isinstance(each, Verdict)]
    lines = [whose | line for whose, each in sound for line in each.lines.iter_rows(named=True)]
    return Verdicts(
        pl.DataFrame([whose | _sum_up(each) for whose, each in checked], INVOICES),
        pl.DataFrame(lines, WHOSE | dict(CHECKED)),
        tuple(dict.fromkeys(note for _, each in sound for note in each.notes)),
        tuple(each for _, each in checked),
    )


def _sum_up(verdict: Checked) -> dict[str, Any]:
    if isinstance(verdict, TaryfaError):
        return {"needs_attention": True, "why": f"not checked: {verdict}"}
    net = verdict.lines.row(by_predicate=pl.col("component") == "net", named=True)
    unknown = verdict.lines.filter(~pl.col("component").is_in([*COMPONENTS, *TOTALS]))["invoice_amount"].sum()
    return {
        "period_start": verdict.period_start,
        "period_end": verdict.period_end,
        "invoice_net": net["invoice_amount"],
        "net": net["amount"],
        "overpaid": net["difference"] - unknown,
        "not_understood": unknown,
        "needs_attention": verdict.needs_attention,
        "why": "; ".join(verdict.faults) or ("the seller's conventions" if net["difference"] else None),
    }
