"""A night with one day's statement, `remind` and the journal, with a year of payments and without. Then the desk."""

import shutil
from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl

from benchmarks.commands import bill, load, night
from benchmarks.desk import pages_and_changes
from benchmarks.measure import Row, median, taryfa
from benchmarks.portfolio import HOMES, Kind, Portfolio
from taryfa import Workspace
from taryfa.transforms.days import DAY, month_end, next_month

YEAR_BEFORE, LATEST = date(2025, 5, 1), date(2026, 5, 1)
ONE_ZONE = (Kind(**vars(HOMES[0]) | {"share": 1}),)
SETTINGS = """
[accounts]
interest = true
[billing]
review = "none"
[run]
inbox_quiet_seconds = 0
[[bank_mapping]]
date_column = "date"
amount_column = "amount"
payer_column = "payer"
title_column = "title"
"""


def with_a_year_of_payments(folder: Path, points: int) -> Iterator[Row]:
    portfolio, after = Portfolio(points, mix=ONE_ZONE), next_month(LATEST)
    nights = []
    for title, since in (("no history", LATEST), ("a year of payments", YEAR_BEFORE)):
        workspace = portfolio.make_workspace(folder / "workspace", since)
        path, timed = workspace.path, partial(median, undoing=workspace.path, repeats=3)
        with (path / "taryfa.toml").open("a", encoding="utf-8") as settings:
            settings.write(SETTINGS)
        for month in pl.date_range(since, LATEST, "1mo", closed="left", eager=True):
            _bill_and_pay(portfolio, workspace, month)
        load(portfolio, path, LATEST)
        months_bill = timed(partial(bill, path, LATEST))
        yield f"{title}: a month's `bill`", months_bill, ""
        night(path, after)
        _transfers(workspace, after).filter(date=after + 10 * DAY).write_csv(path / "inbox" / "day.csv")
        nights.append(timed(partial(night, path, after + 11 * DAY)))
        beside = f"{nights[-1].seconds / nights[0].seconds:.2f} times the first"
        yield f"{title}: `nightly` with one day's statement", nights[-1], beside
        if since < LATEST:
            jobs = {
                "`remind`": ("remind", path, "--direct", "--as-of", after + 11 * DAY, "--format", "csv"),
                "the journal": (
                    "report",
                    path,
                    "journal",
                    "--month",
                    f"{LATEST:%Y-%m}",
                    "--out",
                    folder / "journal.csv",
                ),
            }
            for work, command in jobs.items():
                cost = timed(partial(taryfa, *command))
                yield f"{title}: {work}", cost, f"{cost.seconds / months_bill.seconds:.2f} times that `bill`"
            yield from pages_and_changes(path, portfolio.names()[points // 2], after)
        shutil.rmtree(path)


def _bill_and_pay(portfolio: Portfolio, workspace: Workspace, month: date) -> None:
    """Earlier months are billed from totals, which are quick to make."""
    file, issued = workspace.path.with_name(f"{month:%Y-%m}.csv"), next_month(month)
    used = pl.col("annual_kwh") // 12
    totals = portfolio.contracts(month).select(
        "point", period_start=month, period_end=month_end(month), import_kwh=used
    )
    totals.with_columns(zone=pl.lit("all")).write_csv(file)
    taryfa("ingest", workspace.path, file)
    taryfa("bill", workspace.path, "--month", f"{month:%Y-%m}", "--issue-date", issued)
    _transfers(workspace, issued).write_csv(file := file.with_suffix(".bank.csv"))
    taryfa("ingest", workspace.path, file)


def _transfers(workspace: Workspace, issued: date) -> pl.DataFrame:
    """Of a day's invoices, 5% are left unpaid and 15% paid late. Each transfer is for all that its invoice asks."""
    return workspace.sql(f"""
        SELECT issue_date + if(luck < 20, 15 + luck % 12, 1 + luck % 14)::INTEGER AS date, amount_due AS amount,
            buyer_name AS payer, number AS title
        FROM (SELECT *, hash(number) % 100 AS luck FROM documents)
        WHERE issue_date = '{issued}' AND luck >= 5 AND amount_due > 0 ORDER BY ALL
    """)
