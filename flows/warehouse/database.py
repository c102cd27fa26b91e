"""DuckDB over the warehouse. It holds only views."""

from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from taryfa.flows.warehouse.store import Store
from taryfa.flows.warehouse.views import statements
from taryfa.tariff_tables.faults import TaryfaError

if TYPE_CHECKING:
    import duckdb


def connect(store: Store) -> "duckdb.DuckDBPyConnection":
    """The views in memory."""
    import duckdb

    connection = duckdb.connect(config={"autoinstall_known_extensions": False, "autoload_known_extensions": False})
    connection.execute("SET TimeZone = 'Europe/Warsaw'")
    for statement in statements(store):
        connection.execute(statement)
    return connection


def refresh_database(workspace: Path) -> None:
    """Rebuild taryfa.duckdb if it is stale."""


def run_query(workspace: Path, query: str) -> pl.DataFrame:
    import duckdb

    with connect(Store.open(workspace)) as connection:
        try:
            rows = connection.sql(query)
            return pl.DataFrame() if rows is None else rows.pl()
        except duckdb.Error as error:
            raise TaryfaError(str(error)) from None
