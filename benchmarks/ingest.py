"""Ingest: a large plain CSV beside DuckDB's bare COPY, and many small downloads."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import polars as pl

from benchmarks.measure import Row, in_turn, median, self_timed, taryfa
from benchmarks.portfolio import MONTH, Portfolio
from taryfa import Workspace
from taryfa.transforms.days import next_month

STAMP = "%Y-%m-%dT%H:%M:%S%:z"
COPY = """
import duckdb, sys, time
duckdb.execute("SET enable_progress_bar = false")
started = time.perf_counter()
duckdb.execute(f"COPY (FROM '{sys.argv[1]}') TO '{sys.argv[1]}.parquet' (COMPRESSION zstd)")
print(time.perf_counter() - started)
"""
SMALL_FILES = 2_000
HUGE_BYTES = 10 * 10**9


def local_readings(points: int) -> Iterator[pl.DataFrame]:
    for rows in Portfolio(points).readings(MONTH, next_month(MONTH)):
        yield rows.with_columns(pl.col("start").dt.convert_time_zone("Europe/Warsaw"))


def empty_workspace(folder: Path) -> Path:
    return Workspace.init(folder / "workspace").refresh().parent


def plain_csv(folder: Path, points: int) -> Iterator[Row]:
    workspace = empty_workspace(folder)
    for size in (points // 10, points * 2 // 5):
        rows = pl.concat(local_readings(size))
        for order in ("point", "start"):
            rows.sort(order, maintain_order=True).write_csv(file := folder / f"{order}.csv", datetime_format=STAMP)
            bare, ours = in_turn(
                [partial(self_timed, "-c", COPY, file), partial(taryfa, "ingest", workspace, file)], workspace, 3
            )
            title = f"`ingest` of {len(rows) / 1e6:.1f} M rows of CSV, ordered by `{order}`"
            yield title, ours, f"{ours.seconds / bare.seconds:.2f} times DuckDB's bare COPY ({bare.seconds:.2f} s)"


def small_files(folder: Path, points: int) -> Iterator[Row]:
    """A month of one point each, in PGE's wide CSV, with a row a day."""
    workspace = empty_workspace(folder)
    (downloads := folder / "downloads").mkdir()
    taken = pl.concat(local_readings(SMALL_FILES)).select(
        "import_kwh",
        KodPP="point",
        DataOdczytu=pl.col("start").dt.strftime("%Y%m%d"),
        Kierunek=pl.lit("En.Czynna Pobrana"),
        hour=pl.format("H{}", (pl.col("start").dt.hour() + 1).cast(pl.String).str.zfill(2)),
    )
    for (point,), rows in taken.pivot("hour", values="import_kwh").group_by("KodPP"):
        rows.write_csv(downloads / f"{point}.csv", separator=";", decimal_comma=True)
    cost = median(lambda: taryfa("ingest", workspace, downloads), workspace)
    yield f"`ingest` of {SMALL_FILES:,} files", cost, f"{cost.seconds / SMALL_FILES * 1000:.1f} ms a file"


def huge_csv(folder: Path, points: int) -> Iterator[Row]:
    workspace, count = empty_workspace(folder), 0
    with (path := folder / "huge.csv").open("wb") as file:
        for rows in local_readings(10**6):
            rows.write_csv(file, include_header=not count, datetime_format=STAMP)
            count += len(rows)
            if file.tell() >= HUGE_BYTES:
                break
    title = f"`ingest` of a {path.stat().st_size / 1e9:.1f} GB CSV, {count / 1e6:.0f} M rows"
    yield title, taryfa("ingest", workspace, path), ""
