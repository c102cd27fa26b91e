"""The night, as the portfolio and its history grow."""

import shutil
from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl

from benchmarks.commands import AFTER, audit, bill, load, night
from benchmarks.measure import Cost, Row, median, self_timed, taryfa
from benchmarks.portfolio import MONTH, Portfolio
from taryfa import Workspace
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.days import DAY

HISTORY_FROM = date(2022, 6, 1)
LOOK_UP = """
import duckdb, statistics, sys, time
connection = duckdb.connect(sys.argv[1], read_only=True)
def seconds():
    started = time.perf_counter()
    assert connection.sql(sys.argv[2]).to_arrow_table().num_rows == 744
    return time.perf_counter() - started
print(statistics.median(seconds() for _ in range(9)))
"""


def growth(folder: Path, points: int) -> Iterator[Row]:
    """The same work on four workspaces, each beside the first."""
    first: dict[str, Cost] = {}
    for title, portfolio, has_history in (
        (f"{points:,} points", Portfolio(points), False),
        (f"{points // 100:,} points", Portfolio(points // 100), False),
        (f"{points:,} points, 13 billed months, 31 daily files, 1% re-sent", Portfolio(points), True),
        (f"{points * 10:,} points", Portfolio(points * 10), False),
    ):
        workspace = portfolio.make_workspace(folder / "workspace", HISTORY_FROM if has_history else MONTH)
        if has_history:
            yield from _load_with_history(portfolio, workspace)
        else:
            load(portfolio, workspace.path, MONTH)
        workspace.refresh()
        for work, cost, remark in _nights(portfolio, workspace, repeats=1 if portfolio.points > points else 3):
            beside = f"{cost.seconds / first.setdefault(work, cost).seconds:.2f} times the first"
            yield f"{title}: {work}", cost, remark or beside
        shutil.rmtree(workspace.path)


def _load_with_history(portfolio: Portfolio, workspace: Workspace) -> Iterator[Row]:
    for month in pl.date_range(HISTORY_FROM, MONTH, "1mo", closed="left", eager=True):
        load(portfolio, workspace.path, month)
        taryfa("bill", workspace.path, "--month", f"{month:%Y-%m}")
    yield "the first `nightly` after 13 billed months: it checks and audits them all", night(workspace.path, MONTH), ""
    for day in pl.date_range(MONTH, AFTER, closed="left", eager=True):
        rows = [pl.concat(portfolio.readings(day, day + DAY))]
        if day > MONTH:  # each file sends a hundredth of the points' day before again, changed
            resent = pl.concat(portfolio.readings(day - DAY, day)).filter(
                pl.col("point").str.ends_with(f"{day.day:02}7")
            )
            rows.append(resent.with_columns(pl.col("import_kwh") * 2))
        pl.concat(rows).sort("point", "start").write_parquet(file := workspace.path.with_name("day.parquet"))
        taryfa("ingest", workspace.path, file)


def _nights(portfolio: Portfolio, workspace: Workspace, repeats: int) -> Iterator[Row]:
    path = workspace.path
    timed, next_night = partial(median, undoing=path, repeats=repeats), partial(night, path, AFTER + DAY)
    yield "`bill`", timed(partial(bill, path)), ""
    month_end = timed(partial(night, path)) if repeats > 1 else None
    kept = night(path)
    yield "`nightly` that bills and audits the month", month_end or kept, ""
    yield "`audit` of all that is stored", audit(path), ""
    yield "`nightly` with nothing new", timed(next_night), ""

    pl.concat(portfolio.readings(AFTER, AFTER + DAY)).write_parquet(file := path / "inbox" / "day.parquet")
    yield "`nightly` with a day of every point", timed(next_night), ""
    day = pl.concat(portfolio.readings(AFTER - DAY, AFTER))
    chosen = portfolio.names().gather_every(max(portfolio.points // 100, 1))
    day.filter(pl.col("point").is_in(chosen.implode())).with_columns(pl.col("import_kwh") * 2).write_parquet(file)
    cost = timed(next_night)
    if f"{len(chosen)} corrections" not in cost.output:
        raise SystemExit(cost.output)
    yield f"`nightly` that corrects {len(chosen)} scattered points", cost, ""
    yield _look_up(workspace, portfolio.points // 2, portfolio.names()[portfolio.points // 2])


def _look_up(workspace: Workspace, point_id: int, point: str) -> Row:
    store = Store.open(workspace.path)
    entries = [each for each in store.entries("readings", pl.Series([point_id])) if each.month_start == MONTH]
    files = [str(store.folder / each.path) for each in entries]
    in_month = f"start >= '{MONTH} 00:00+02' AND start < '{AFTER} 00:00+02'"
    bare, view = (
        self_timed("-c", LOOK_UP, workspace.path / "taryfa.duckdb", query)
        for query in (
            f"FROM read_parquet({files}) WHERE point_id = {point_id}",
            f"FROM intervals WHERE point = '{point}' AND {in_month}",
        )
    )
    return (
        "a point's month in `intervals`",
        view,
        f"{view.seconds / bare.seconds:.1f} times its files' {bare.seconds:.3f} s",
    )
