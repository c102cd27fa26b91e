"""Billing a month, and the night that audits it too, beside the peers."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import polars as pl

from benchmarks.commands import bill, night
from benchmarks.measure import Cost, Row, in_turn, median, self_timed, taryfa
from benchmarks.portfolio import HOURS, MONTH, Portfolio
from taryfa import Workspace
from taryfa.flows.warehouse.opening import open_store

PEERS = {
    "scan": "plain scan: one column added up",
    "duckdb": "DuckDB query, deriving its calendar from the readings",
    "duckdb-tuned": "DuckDB query, told the month beforehand",
    "pandas": "pandas",
    "pysam": "PySAM Utilityrate5, 200 point-years in memory",
}


def against_peers(folder: Path, points: int, minutes: int) -> Iterator[Row]:
    portfolio = Portfolio(points, minutes)
    workspace = portfolio.make_workspace(folder / "workspace")
    stored = taryfa("ingest", workspace.path, *portfolio.write_month(MONTH, folder / "plain"))
    first = median(partial(bill, workspace.path), workspace.path, repeats=3)
    workspace.refresh()
    peers = {name: partial(self_timed, "-m", "benchmarks.peers", name, folder / "plain") for name in PEERS}
    ours, whole_night, query = in_turn(
        [partial(bill, workspace.path), partial(night, workspace.path), peers["duckdb"]], workspace.path
    )
    readings = points * HOURS * 60 // minutes

    def speed(cost: Cost, count: int = readings) -> str:
        ratio = f"; {cost.seconds / query.seconds:.2f} times the query" if count == readings else ""
        return f"{count / cost.seconds / 1e6:.1f} M readings/s{ratio}"

    yield f"`bill`, {points:,} points, {readings / 1e6:.0f} M readings", ours, speed(ours)
    yield "the same, when it first validates the contracts and tariffs", first, speed(first)
    yield "`nightly` that bills and audits them", whole_night, speed(whole_night)
    for name, title in PEERS.items():
        cost = query if name == "duckdb" else median(peers[name], repeats=1 if name == "pandas" else 3)
        yield title, cost, speed(cost, int(cost.output.split()[1]))
    bill(workspace.path)
    check_sums(workspace, folder)
    tables = open_store(workspace.path).manifest.tables
    sizes = {table: sum(each.size for each in entries) for table, entries in tables.items()}
    ledger = sum(size for table, size in sizes.items() if table.startswith(("bill", "documents")))
    metered = sizes["readings"]
    on_disk = f"{metered / readings:.2f} bytes a reading on disk, and {ledger / points:.0f} a bill"
    yield "`ingest` of these readings, from Parquet", stored, on_disk


def check_sums(workspace: Workspace, folder: Path) -> None:
    """Every point's kWh agree with the peers', and the peers agree on the zones of their one tariff."""
    peers = {name: pl.read_ipc(folder / f"{name}.arrow") for name in PEERS}
    ours = workspace.sql("SELECT point, quantity::DOUBLE AS kwh FROM bill_lines WHERE component = 'network_variable'")

    def agree(some: pl.DataFrame, others: pl.DataFrame, *keys: str) -> bool:
        left, right = (rows.group_by(keys).agg(pl.sum("kwh")) for rows in (some, others))
        difference = pl.col("kwh") - pl.col("kwh_right").fill_null(0)
        return bool(len(left) and left.join(right, on=keys, how="left").select((difference.abs() < 5e-4).all()).item())

    checks = {
        "the points' kWh": agree(peers["duckdb"], ours, "point"),
        "pandas": agree(peers["pandas"], peers["duckdb"], "point", "zone"),
        "PySAM": agree(peers["pysam"], peers["duckdb"], "point", "zone"),
        "the scan": abs(peers["scan"]["kwh"].item() - ours["kwh"].sum()) < 1,
    }
    if not all(checks.values()):
        raise SystemExit(f"The sums differ: {checks}")
