"""The night, as the portfolio and its history grow."""

import shutil
from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl

from benchmarks.commands import accept_unconfirmed_rates, audit, bill, load, night
from benchmarks.measure import Cost, Row, median, self_timed, taryfa
from benchmarks.portfolio import HOMES, MONTH, Portfolio
from taryfa import Workspace
from taryfa.flows.warehouse.opening import open_store
from taryfa.transforms.days import DAY, next_month

# The mixed portfolio's tariffs have no thirteen months in common, so history is measured on homes.
HISTORY_FROM, LATEST = date(2025, 4, 1), date(2026, 5, 1)
LOOK_UP = """
import duckdb, statistics, sys, time
connection = duckdb.connect(sys.argv[1], read_only=True)
def seconds():
    started = time.perf_counter()
    assert connection.sql(sys.argv[2]).to_arrow_table().num_rows >= 744
    return time.perf_counter() - started
print(statistics.median(seconds() for _ in range(9)))
"""


def growth(folder: Path, points: int) -> Iterator[Row]:
    sizes = [(f"{size:,} points", Portfolio(size), MONTH) for size in (points, points // 100, points * 10)]
    yield from _beside_the_first(folder, sizes, MONTH)


def history(folder: Path, points: int) -> Iterator[Row]:
    homes, title = Portfolio(points, mix=HOMES), f"{points:,} homes"
    ages = [(title, homes, LATEST), (f"{title}, 13 billed months, 31 daily files, 1% re-sent", homes, HISTORY_FROM)]
    yield from _beside_the_first(folder, ages, LATEST)


def _beside_the_first(folder: Path, cases: list[tuple[str, Portfolio, date]], month: date) -> Iterator[Row]:
    """The same work on each workspace, given by its title, its portfolio and its first month."""
    first: dict[str, Cost] = {}
    for title, portfolio, since in cases:
        workspace = portfolio.make_workspace(folder / "workspace", since)
        if since < month:
            yield from _load_with_history(portfolio, workspace, month)
        else:
            load(portfolio, workspace.path, month)
        workspace.refresh()
        repeats = 1 if portfolio.points > cases[0][1].points else 3
        for work, cost, remark in _nights(portfolio, workspace, month, repeats):
            beside = f"{cost.seconds / first.setdefault(work, cost).seconds:.2f} times the first"
            yield f"{title}: {work}", cost, remark or beside
        shutil.rmtree(workspace.path)


def _load_with_history(portfolio: Portfolio, workspace: Workspace, month: date) -> Iterator[Row]:
    after = next_month(month)
    accept_unconfirmed_rates(workspace.path)
    for earlier in pl.date_range(HISTORY_FROM, month, "1mo", closed="left", eager=True):
        load(portfolio, workspace.path, earlier)
        bill(workspace.path, earlier)
    yield "the first `nightly` after 13 billed months: it checks and audits them all", night(workspace.path, month), ""
    for day in pl.date_range(month, after, closed="left", eager=True):
        rows = [pl.concat(portfolio.readings(day, day + DAY))]
        if day > month:  # each file sends a hundredth of the points' day before again, changed
            resent = pl.concat(portfolio.readings(day - DAY, day)).filter(
                pl.col("point").str.ends_with(f"{day.day:02}7")
            )
            rows.append(resent.with_columns(pl.col("import_kwh") * 2))
        pl.concat(rows).sort("point", "start").write_parquet(file := workspace.path.with_name("day.parquet"))
        taryfa("ingest", workspace.path, file)


def _nights(portfolio: Portfolio, workspace: Workspace, month: date, repeats: int) -> Iterator[Row]:
    path, after = workspace.path, next_month(month)
    timed, next_night = partial(median, undoing=path, repeats=repeats), partial(night, path, after + DAY)
    yield "`bill`", timed(partial(bill, path, month)), ""
    month_end = timed(partial(night, path, after)) if repeats > 1 else None
    kept = night(path, after)
    yield "`nightly` that bills and audits the month", month_end or kept, ""
    yield "`audit` of all that is stored", audit(path), ""
    yield "`nightly` with nothing new", timed(next_night), ""

    pl.concat(portfolio.readings(after, after + DAY)).write_parquet(file := path / "inbox" / "day.parquet")
    yield "`nightly` with a day of every point", timed(next_night), ""
    day = pl.concat(portfolio.readings(after - DAY, after))
    chosen = portfolio.names().gather_every(max(portfolio.points // 100, 1))
    day.filter(pl.col("point").is_in(chosen.implode())).with_columns(pl.col("import_kwh") * 2).write_parquet(file)
    cost = timed(next_night)
    if f"{len(chosen)} corrections" not in cost.output:
        raise SystemExit(cost.output)
    yield f"`nightly` that corrects {len(chosen)} scattered points", cost, ""
    yield _look_up(workspace, month, portfolio.points // 2, portfolio.names()[portfolio.points // 2])


def _look_up(workspace: Workspace, month: date, point_id: int, point: str) -> Row:
    store = open_store(workspace.path)
    entries = [each for each in store.entries("readings", pl.Series([point_id])) if each.month_start == month]
    files = [str(store.folder / each.path) for each in entries]
    in_month = f"start >= '{month} 00:00 Europe/Warsaw' AND start < '{next_month(month)} 00:00 Europe/Warsaw'"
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
