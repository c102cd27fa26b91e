"""The reports. Each is a file of SQL in reports/, but for the accrual, which takes the engine."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from taryfa.flows import arguments
from taryfa.flows.arguments import Day, WrongCall, parse_day, parse_months
from taryfa.flows.outputs.reports.accrual import find_accrual
from taryfa.flows.outputs.reports.user_sql import run_query
from taryfa.tariff_tables.faults import TaryfaError, suggest
from taryfa.transforms.days import DAY

REPORTS = Path(__file__).parent / "sql"
OF_MONTHS = ("sales", "vat", "excise", "levies")
OF_A_DAY = ("accrual", "ageing")


@dataclass(frozen=True)
class Report:
    name: str
    first_day: date
    last_day: date
    rows: pl.DataFrame


def make_report(workspace: Path, name: str, first: Day | None, last: Day | None, as_of: Day | None) -> Report:
    if name in OF_MONTHS:
        if first is None or as_of is not None:
            raise WrongCall(f"the report {name} takes --month, or --from and --to, and no --as-of")
        first_day, last_day = parse_months(first, last)
        return Report(name, first_day, last_day, _query(workspace, name, first_day=first_day, last_day=last_day))
    if name not in OF_A_DAY:
        names = (*OF_MONTHS, *OF_A_DAY)
        raise WrongCall(f"{name!r} is not one of {', '.join(names)}{suggest(name, names)}")
    if first is not None or last is not None:
        raise WrongCall(f"the report {name} is of one day, so it takes --as-of and no months")
    if name == "ageing":
        return Report(name, day := parse_day(as_of), day, _query(workspace, name, as_of=day))
    if (day := parse_day(as_of or arguments.today() - DAY)) >= arguments.today():
        raise TaryfaError(f"{day} has not ended, and days that have not happened are never estimated.")
    return Report(name, day, day, find_accrual(workspace, day))


def _query(workspace: Path, name: str, **days: date) -> pl.DataFrame:
    variables = "".join(f"SET VARIABLE {variable} = DATE '{day}';\n" for variable, day in days.items())
    return run_query(workspace, variables + (REPORTS / f"{name}.sql").read_text(encoding="utf-8"))
