"""Billing a month: beside the peers, and as the portfolio and its history grow."""

import shutil
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import polars as pl

from benchmarks.measure import TARYFA, Cost, Row, median, process, self_timed, taryfa
from benchmarks.portfolio import MONTH, Portfolio
from taryfa import Workspace
from taryfa.flows.warehouse.store import Store
from taryfa.sample_data.parties import SELLER
from taryfa.transforms.days import DAY, next_month

PEERS = {
    "scan": "plain scan: one column added up",
    "duckdb": "DuckDB query, deriving its calendar from the readings",
    "duckdb-tuned": "DuckDB query, told the month beforehand",
    "pandas": "pandas",
    "pysam": "PySAM Utilityrate5, 200 point-years in memory",
}
HISTORY_FROM = date(2022, 6, 1)
AFTER = next_month(MONTH)
WITH_FINDINGS = (0, 3)  # a random load has a spike now and then
LOOK_UP = """
import duckdb, statistics, sys, time
connection = duckdb.connect(sys.argv[1], read_only=True)
def seconds():
    started = time.perf_counter()
    assert connection.sql(sys.argv[2]).to_arrow_table().num_rows == 744
    return time.perf_counter() - started
print(statistics.median(seconds() for _ in range(9)))
"""


def bill(workspace: Path) -> Cost:
    return taryfa("bill", workspace, "--month", f"{MONTH:%Y-%m}")


def night(workspace: Path, day: date = AFTER) -> Cost:
    cost = taryfa("nightly", workspace, "--as-of", day, statuses=WITH_FINDINGS)
    if "cannot run" in cost.output or "0 periods held" not in cost.output:
        raise SystemExit(cost.output)
    return cost


def load(portfolio: Portfolio, workspace: Path, month: date) -> Cost:
    cost = taryfa("ingest", workspace, *portfolio.write_month(month, plain := workspace.with_name("plain")))
    shutil.rmtree(plain)
    return cost


def against_peers(folder: Path, points: int, minutes: int) -> Iterator[Row]:
    portfolio = Portfolio(points, minutes)
    workspace = portfolio.make_workspace(folder / "workspace")
    stored = taryfa("ingest", workspace.path, *portfolio.write_month(MONTH, folder / "plain"))
    first = median(lambda: bill(workspace.path), workspace.path)
    workspace.refresh()
    ours = median(lambda: bill(workspace.path), workspace.path)
    readings = points * 744 * 60 // minutes

    def speed(cost: Cost, count: int = readings) -> str:
        ratio = readings / ours.seconds / (count / cost.seconds)
        return f"{count / cost.seconds / 1e6:.1f} M readings/s" + f"; `bill` is {ratio:.2f} times as fast" * (
            cost != ours
        )

    yield f"`bill`, {points:,} points, {readings / 1e6:.0f} M readings", ours, speed(ours)
    yield (
        "the same, when it first validates the contracts and tariffs",
        first,
        f"{readings / first.seconds / 1e6:.1f} M readings/s",
    )
    for name, title in PEERS.items():
        cost = median(lambda name=name: self_timed("-m", "benchmarks.peers", name, folder / "plain"))
        yield title, cost, speed(cost, int(cost.output.split()[1]))
    bill(workspace.path)
    check_sums(workspace, folder)
    tables = Store.open(workspace.path).manifest.tables
    sizes = {table: sum(each.size for each in entries) for table, entries in tables.items()}
    ledger = sum(size for table, size in sizes.items() if table.startswith("bill"))
    on_disk = f"{sizes['readings'] / readings:.2f} bytes a reading on disk, and {ledger / points:.0f} a bill"
    yield "`ingest` of these readings, from Parquet", stored, on_disk


def check_sums(workspace: Workspace, folder: Path) -> None:
    """Every point's kWh agree. So do the zones' where the peers' one tariff is the point's, and among the peers."""
    peers = {name: pl.read_ipc(folder / f"{name}.arrow") for name in PEERS}
    ours = workspace.sql(
        """SELECT point, zone, quantity::DOUBLE AS kwh,
            "group" IN ('B23', 'C23') AND meter_clock = 'winter' AS is_alike
        FROM bill_lines JOIN contracts USING (point) WHERE component = 'network_variable'"""
    )

    def agree(some: pl.DataFrame, others: pl.DataFrame, *keys: str) -> bool:
        left, right = (rows.group_by(keys).agg(pl.sum("kwh")) for rows in (some, others))
        difference = pl.col("kwh") - pl.col("kwh_right").fill_null(0)
        return bool(len(left) and left.join(right, on=keys, how="left").select((difference.abs() < 5e-4).all()).item())

    checks = {
        "the points' kWh": agree(peers["duckdb"], ours, "point"),
        "the zones": agree(ours.filter("is_alike"), peers["duckdb"], "point", "zone"),
        "pandas": agree(peers["pandas"], peers["duckdb"], "point", "zone"),
        "PySAM": agree(peers["pysam"], peers["duckdb"], "point", "zone"),
        "the scan": abs(peers["scan"]["kwh"].item() - ours["kwh"].sum()) < 1,
    }
    if not all(checks.values()):
        raise SystemExit(f"The sums differ: {checks}")


def invoices(folder: Path, points: int) -> Iterator[Row]:
    portfolio = Portfolio(1_000)
    path = portfolio.make_workspace(folder / "workspace").path
    (path / "taryfa.toml").write_text(
        "[seller]\n" + "".join(f'{key} = "{text}"\n' for key, text in SELLER.items()), "utf-8"
    )
    load(portfolio, path, MONTH)
    bill(path)
    export = (TARYFA, "export", "-w", path, "--month", f"{MONTH:%Y-%m}", "--out", folder / "pdf")
    yield "`export` of 1,000 invoices as PDF", median(lambda: process(*export), repeats=3), ""


def growth(folder: Path, points: int) -> Iterator[Row]:
    """The same work on four workspaces."""
    usual = None
    for title, portfolio, has_history in (
        (f"{points:,} points", Portfolio(points), False),
        (f"{points // 100:,} points", Portfolio(points // 100), False),
        (f"{points:,} points, 13 billed months, 31 daily files, 1% re-sent", Portfolio(points), True),
        (f"{points * 10:,} points", Portfolio(points * 10), False),
    ):
        path = folder / f"{portfolio.points}{'-history' * has_history}"
        workspace = portfolio.make_workspace(path, HISTORY_FROM if has_history else MONTH)
        if has_history:
            _load_with_history(portfolio, workspace)
        else:
            load(portfolio, path, MONTH)
        workspace.refresh()
        cost = median(lambda path=path: bill(path), path)
        usual = usual or cost
        yield f"**{title}**: `bill`", cost, f"{cost.seconds / usual.seconds:.2f} times the first"
        yield from _nights(portfolio, workspace)


def _load_with_history(portfolio: Portfolio, workspace: Workspace) -> None:
    for month in pl.date_range(HISTORY_FROM, MONTH, "1mo", closed="left", eager=True):
        load(portfolio, workspace.path, month)
        taryfa("bill", workspace.path, "--month", f"{month:%Y-%m}")
    for day in pl.date_range(MONTH, AFTER, closed="left", eager=True):
        rows = [pl.concat(portfolio.readings(day, day + DAY))]
        if day > MONTH:  # each file sends a hundredth of the points' day before again, changed
            resent = pl.concat(portfolio.readings(day - DAY, day)).filter(
                pl.col("point").str.ends_with(f"{day.day:02}7")
            )
            rows.append(resent.with_columns(pl.col("import_kwh") * 2))
        pl.concat(rows).sort("point", "start").write_parquet(file := workspace.path.with_name("day.parquet"))
        taryfa("ingest", workspace.path, file)


def _nights(portfolio: Portfolio, workspace: Workspace) -> Iterator[Row]:
    path = workspace.path
    yield "the first `nightly`: it bills the month, and checks and audits all that is stored", night(path), ""
    yield "`nightly` with nothing new", median(lambda: night(path, AFTER + DAY), path), ""

    pl.concat(portfolio.readings(AFTER, AFTER + DAY)).write_parquet(file := path / "inbox" / "day.parquet")
    yield "`nightly` with a day of every point", median(lambda: night(path, AFTER + DAY), path), ""
    day = pl.concat(portfolio.readings(AFTER - DAY, AFTER))
    chosen = portfolio.names().gather_every(max(portfolio.points // 100, 1))
    day.filter(pl.col("point").is_in(chosen.implode())).with_columns(pl.col("import_kwh") * 2).write_parquet(file)
    cost = median(lambda: night(path, AFTER + DAY), path)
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
