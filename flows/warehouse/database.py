"""DuckDB over the warehouse. It holds only views."""

from pathlib import Path

import duckdb
import polars as pl

from taryfa.flows.warehouse.store import Store


def connect(store: Store) -> duckdb.DuckDBPyConnection:
    """The views in memory."""
    connection = duckdb.connect(config={"autoinstall_known_extensions": False, "autoload_known_extensions": False})
    connection.execute("SET TimeZone = 'Europe/Warsaw'; CREATE SCHEMA stored")
    for table in (
        "points",
        "bills",
        "bill_lines",
        "bill_vat",
        "held",
        "unbilled",
        "credits",
        "warnings",
        "runs",
        "files",
    ):
        connection.register(f"_{table}", store.scan(table).collect().to_arrow())
        rows = f"_{table} JOIN _points USING (point_id)" if table == "bill_lines" else f"_{table}"
        connection.execute(f"CREATE VIEW {table} AS FROM {rows}")
    connection.execute("CREATE VIEW estimates AS FROM bills WHERE estimate_method IS NOT NULL")
    return connection


def refresh_database(workspace: Path) -> None:
    """Rebuild taryfa.duckdb if it is stale."""


def run_query(workspace: Path, query: str) -> pl.DataFrame:
    with connect(Store.open(workspace)) as connection:
        return connection.sql(query).pl()
