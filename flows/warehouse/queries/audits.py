"""Running audits in DuckDB. Each is a SQL file that returns a `point` and a `finding` for each fault."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import polars as pl

from taryfa.flows.warehouse.queries.audit_scope import Scope, define_files, define_scope, narrowed_queries
from taryfa.flows.warehouse.queries.database import connect
from taryfa.flows.warehouse.queries.views import SQL, public_views, text

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

FINDINGS = pl.Schema({"audit": pl.String, "point": pl.String, "finding": pl.String})
MEMORY = "600MB"  # for each of the two that run at once. Past this, DuckDB spills to disk
MOST_SPILLED = "10GB"  # past this an audit fails, rather than fill the disk
# The views that a batch works out once for all its audits, each with those that it reads.
SHARED = {
    "all_invoices": (),
    "invoices": ("all_invoices",),
    "lines": ("invoices",),
    "supplied": ("invoices",),
    "days": ("invoices",),
    "layouts": ("supplied", "days"),
    "calendar": ("layouts",),
    "blocks": ("calendar",),
}
TOO_WIDE_TO_KEEP = ("lines",)
OF_FILES = re.compile(r"\baudit\.(listed_files|file_hashes)\b")
# A workspace's own audits that go through the readings run on a few points at a time, so that their memory is flat.
OF_READINGS = re.compile(r"\baudit\.(readings|intervals)\b")
POINTS_AT_ONCE = 10_000


def run_audits(audits: Mapping[str, Path], scope: Scope) -> pl.DataFrame:
    """FINDINGS. An audit that cannot run is itself a finding, and stops no other."""
    import duckdb

    found = [FINDINGS.to_frame()]
    kept: set[str] = set()
    texts = None if any(not path.is_relative_to(SQL) for path in audits.values()) else map(_text_of, audits.values())
    with (
        TemporaryDirectory(prefix="taryfa-") as scratch,
        connect(scope.store, comments=False, queries=narrowed_queries(scope), read_by=texts) as connection,
    ):
        connection.execute(f"SET memory_limit = '{MEMORY}'; SET temp_directory = {text(scratch)}")
        connection.execute(f"SET max_temp_directory_size = '{MOST_SPILLED}'")
        connection.execute("SET preserve_insertion_order = false; SET enable_external_file_cache = false")
        connection.execute(";".join(define_scope(scope)))
        for name, path in audits.items():
            try:
                query = _text_of(path)
                if OF_FILES.search(query):
                    connection.execute(";".join(define_files(scope)))
                for view in re.findall(r"\baudit\.(\w+)", query):
                    if view in SHARED and scope.points is not None:
                        _keep(connection, view, kept)
                slices = _slices(scope) if OF_READINGS.search(query) else ["NULL"]
                rows = pl.concat([_run_audit(connection, query, points) for points in slices], how="diagonal")
            except (duckdb.Error, ValueError, OSError) as error:
                rows = pl.DataFrame({"finding": f"{path.name} cannot run: {str(error).splitlines()[0]}"})
            found.append(rows.with_columns(audit=pl.lit(name)))
    return pl.concat(found, how="diagonal_relaxed")


def _text_of(path: Path) -> str:
    return path.read_text(encoding="utf-8-sig")


def _keep(connection: "DuckDBPyConnection", view: str, kept: set[str]) -> None:
    """Work the view out into a table. Views are bound when they are used, so the others then read the table."""
    if view in kept:
        return
    for earlier in SHARED[view]:
        _keep(connection, earlier, kept)
    if view not in TOO_WIDE_TO_KEEP:
        query = next(each["query"] for each in public_views() if each["name"] == f"audit.{view}")
        # DuckDB guesses the files' size badly, and might put the readings into a hash table.
        as_written = "join_order,build_side_probe_side" if view == "blocks" else ""
        connection.execute(f"SET disabled_optimizers = '{as_written}'; CREATE TABLE audit.kept_{view} AS {query}")
        connection.execute("RESET disabled_optimizers")
        connection.execute(f"CREATE OR REPLACE VIEW audit.{view} AS FROM audit.kept_{view}")
    kept.add(view)


def _slices(scope: Scope) -> Iterator[str]:
    """SQL lists of all points, or of those that a night has billed. Neighbours in the files go together."""
    rows = scope.store.scan("points") if scope.since_run is None else scope.new_bills()
    points = rows.select("point_id", "point").unique("point_id").sort("point_id").collect()["point"]
    for first in range(0, max(len(points), 1), POINTS_AT_ONCE):
        yield f"[{', '.join(map(text, points.slice(first, POINTS_AT_ONCE)))}]"


def _run_audit(connection: "DuckDBPyConnection", query: str, points: str) -> pl.DataFrame:
    """A file of nothing but comments turns its audit off. With no column `finding`, all other columns make it up.

    An audit that sets the variable `suspects` to null has found nothing to look into, and its rest is not even planned.
    """
    *steps, last = connection.extract_statements(query) or [None]
    connection.execute(f"SET VARIABLE points = {points}; SET VARIABLE suspects = true")
    for step in steps:
        connection.execute(step)
    if last is None or connection.sql("SELECT getvariable('suspects') ISNULL").fetchall() == [(True,)]:
        return FINDINGS.to_frame()
    if (result := connection.sql(last)) is None:
        raise ValueError("it does not end in a query")
    rows = pl.DataFrame(result.select("COLUMNS(*)::VARCHAR").pl())
    rows.columns = result.columns
    details = [pl.format("{} {}", pl.lit(name), name) for name in rows.columns if name != "point"] or [pl.lit("found")]
    return rows.select(
        point="point" if "point" in rows.columns else pl.lit(None, pl.String),
        finding="finding" if "finding" in rows.columns else pl.concat_str(details, separator=", ", ignore_nulls=True),
    )
