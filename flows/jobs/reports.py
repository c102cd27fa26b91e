"""`report`. Most reports are a file of SQL in outputs/reports/sql/, which reads its days from variables."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

import polars as pl

from taryfa.flows.arguments import Day, FilePath, WrongCall, parse_day, parse_months
from taryfa.flows.jobs.journal import make_journal
from taryfa.flows.outputs import reports
from taryfa.flows.outputs.files import check_place, staged
from taryfa.flows.outputs.reports.accrual import find_accrual
from taryfa.flows.outputs.reports.disconnections import find_disconnections
from taryfa.flows.outputs.reports.user_sql import run_query
from taryfa.flows.outputs.tables.table_files import WRITERS
from taryfa.flows.outputs.tables.workbook import write_workbook
from taryfa.flows.outputs.tax.jpk import write_jpk
from taryfa.flows.settings import load_settings
from taryfa.flows.steps.taking_inputs import with_todays_inputs
from taryfa.tariff_tables.faults import suggest
from taryfa.transforms.days import month_end

QUERIES = {path.stem: path for path in sorted(Path(reports.__file__).with_name("sql").glob("*.sql"))}
OF_MONTHS = ("sales", "vat", "excise", "levies", "journal")
WORKED_OUT: dict[str, Callable[[Path, date | None], pl.DataFrame]] = {
    "accrual": find_accrual,
    "disconnections": find_disconnections,
}


def report(
    workspace: Path,
    name: str,
    first: Day | None = None,
    last: Day | None = None,
    *,
    as_of: Day | None = None,
    out: FilePath | None = None,
    tax_office: str | None = None,
    email: str | None = None,
    summary: bool = False,
    dry_run: bool = False,
) -> pl.DataFrame:
    """`sales`, `vat`, `excise`, `levies` or `journal` of these months; any other report at the end of the day `as_of`.

    The journal hands over each month that has ended, unless in a `dry_run`. Its `summary` has one document a month.
    `out` is a file to write too: .xlsx, .csv, .parquet or, with `tax_office` and `email`, JPK_V7M as .xml.
    """
    months = _check_call(name, first, last, as_of)
    if name != "journal" and (summary or dry_run):
        raise WrongCall("--summary and --dry-run are for the journal; no other report changes anything")
    if out is None and (tax_office or email):
        raise WrongCall("--tax-office and --email are for --format jpk")
    if out is not None:
        _check_file(Path(out), name, months, tax_office, email)
        check_place(Path(out), workspace, "report")
    if months and name == "journal":
        rows = make_journal(workspace, *months, summary=summary, dry_run=dry_run)
    elif months:
        rows = _query(workspace, name, first_day=months[0], last_day=months[1])
    elif name in WORKED_OUT:
        rows = WORKED_OUT[name](workspace, None if as_of is None else parse_day(as_of))
    else:
        rows = _query(workspace, name, as_of=parse_day(as_of))
    if out is not None:
        with staged(Path(out).parent) as folder:
            path = folder / Path(out).name
            if months and tax_office and email:
                settings = load_settings(workspace)
                with with_todays_inputs(workspace) as store:
                    path.write_bytes(write_jpk(store, settings, rows, months[0], tax_office, email))
            elif _format_of(path) == "xlsx":
                write_workbook({name: [rows]}, path)
            else:
                WRITERS[_format_of(path)]([rows], path)
    return rows


def _check_call(name: str, first: Day | None, last: Day | None, as_of: Day | None) -> tuple[date, date] | None:
    """The first and the last day, for a report of months."""
    if name not in (names := dict.fromkeys((*OF_MONTHS, *WORKED_OUT, *QUERIES))):
        raise WrongCall(f"{name!r} is not one of {', '.join(names)}{suggest(name, names)}")
    if name not in OF_MONTHS:
        if first or last:
            raise WrongCall(f"the report {name} is of one day, so it takes --as-of and no months")
        return None
    if first is None or as_of is not None:
        raise WrongCall(f"the report {name} takes --month, or --from and --to, and no --as-of")
    return parse_months(first, last)


def _format_of(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")


def _check_file(
    path: Path, name: str, months: tuple[date, date] | None, tax_office: str | None, email: str | None
) -> None:
    if _format_of(path) not in (*WRITERS, "xlsx", "xml"):
        raise WrongCall(f"{path.name} must end in .xlsx, .csv or .parquet, or for JPK in .xml")
    if _format_of(path) != "xml":
        if tax_office or email:
            raise WrongCall("--tax-office and --email are for a JPK file, whose name ends in .xml")
    elif name != "vat" or not months or months[1] != month_end(months[0]):
        raise WrongCall("a JPK file holds the report vat of one --month")
    elif not (tax_office and email):
        raise WrongCall("a JPK file needs --tax-office CODE and --email ADDRESS")


def _query(workspace: Path, name: str, **days: date) -> pl.DataFrame:
    variables = "".join(f"SET VARIABLE {variable} = DATE '{day}';\n" for variable, day in days.items())
    return run_query(workspace, variables + QUERIES[name].read_text(encoding="utf-8"))
