"""Running audits in DuckDB. Each is a SQL file that returns a `point` and a `finding` for each fault."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import polars as pl

from taryfa.flows.warehouse.queries.audit_scope import Scope, define_files, define_scope, narrowed_queries
from taryfa.flows.warehouse.queries.database import connect
from taryfa.flows.warehouse.queries.views import SQL, text

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

FINDINGS = pl.Schema({"audit": pl.String, "point": pl.String, "finding": pl.String})
MEMORY_MB = 600  # for each of the two that run at once. Past this, DuckDB spills to disk
MOST_SPILLED_MB = 10_000  # past this an audit fails, rather than fill the disk
BILLS_THAT_FIT = 1_000_000  # DuckDB cannot spill everything, so the audits of more get both limits in proportion
# The views that a batch works out once for all its audits. Each reads only those before it.
SHARED = ("all_invoices", "invoices", "supplied", "days", "layouts", "calendar", "blocks")


def run_audits(audits: Mapping[str, Path], scope: Scope) -> pl.DataFrame:
    """FINDINGS. An audit that cannot run is itself a finding, and stops no other."""
    import duckdb

    found = [FINDINGS.to_frame()]
    to_keep = list(SHARED) if scope.points is not None else []
    size = 1 if scope.points is not None else max(scope.count_new_bills() / BILLS_THAT_FIT, 1)
    reading = _what_is_read(audits.values(), to_keep)
    with (
        TemporaryDirectory(prefix="taryfa-") as scratch,
        connect(scope.store, comments=False, queries=narrowed_queries(scope), for_sql=reading) as connection,
    ):
        connection.execute(f"SET memory_limit = '{MEMORY_MB * size:.0f}MB'; SET temp_directory = {text(scratch)}")
        connection.execute(f"SET max_temp_directory_size = '{MOST_SPILLED_MB * size:.0f}MB'")
        connection.execute("SET preserve_insertion_order = false; SET enable_external_file_cache = false")
        connection.execute(";".join(define_scope(scope)))
        for name, path in audits.items():
            try:
                query = path.read_text(encoding="utf-8-sig")
                if "audit.listed_files" in query:
                    connection.execute(";".join(define_files(scope)))
                while to_keep:
                    _keep(connection, to_keep.pop(0))
                rows = _run_audit(connection, query)
            except (duckdb.Error, ValueError, OSError) as error:
                rows = pl.DataFrame({"finding": f"{path.name} cannot run: {str(error).splitlines()[0]}"})
            found.append(rows.with_columns(audit=pl.lit(name)))
    return pl.concat(found, how="diagonal_relaxed")


def _what_is_read(audits: Collection[Path], shared: Iterable[str]) -> str | None:
    """SQL that names all the views that are needed. A workspace's own audit may reach any view, in any way."""
    if not all(path.is_relative_to(SQL) for path in audits):
        return None
    return "\n".join(
        [*(path.read_text(encoding="utf-8") for path in audits), *(f"FROM audit.{view}" for view in shared)]
    )


def _keep(connection: "DuckDBPyConnection", view: str) -> None:
    """Work the view out into a table. Views are bound when they are used, so the others then read the table."""
    # DuckDB guesses the files' size badly, and might put the readings into a hash table.
    as_written = "join_order,build_side_probe_side" if view == "blocks" else ""
    connection.execute(f"SET disabled_optimizers = '{as_written}'; CREATE TABLE audit.kept_{view} AS FROM audit.{view}")
    connection.execute(f"RESET disabled_optimizers; CREATE OR REPLACE VIEW audit.{view} AS FROM audit.kept_{view}")


def _run_audit(connection: "DuckDBPyConnection", query: str) -> pl.DataFrame:
    """A file of nothing but comments turns its audit off. With no column `finding`, all other columns make it up.

    An audit that sets the variable `suspects` to null has found nothing to look into, and its rest is not even planned.
    """
    statements = connection.extract_statements(query)
    connection.execute("SET VARIABLE suspects = true")
    for step in statements[:-1]:
        connection.execute(step)
    if not statements or connection.sql("SELECT getvariable('suspects') ISNULL").fetchall() == [(True,)]:
        return FINDINGS.to_frame()
    if (result := connection.sql(statements[-1])) is None:
        raise ValueError("it does not end in a query")
    rows = pl.DataFrame(result.select("COLUMNS(*)::VARCHAR").pl())
    rows.columns = result.columns
    details = [pl.format("{} {}", pl.lit(name), name) for name in rows.columns if name != "point"] or [pl.lit("found")]
    return rows.select(
        point="point" if "point" in rows.columns else pl.lit(None, pl.String),
        finding="finding" if "finding" in rows.columns else pl.concat_str(details, separator=", ", ignore_nulls=True),
    )
