"""A DuckDB file that stands alone: every public view, as a table."""

from contextlib import nullcontext
from pathlib import Path

import duckdb

from taryfa.flows.progress import track
from taryfa.flows.warehouse.queries.database import built_elsewhere, connect
from taryfa.flows.warehouse.queries.views import text
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.faults import TaryfaError

PUBLIC = "schema_name = 'main' AND database_name = current_database() AND NOT internal"


def write_snapshot(store: Store, target: Path) -> None:
    try:
        # A snapshot is large, so it goes through the temporary folder only where it must.
        with built_elsewhere(target) if "?" in str(target) else nullcontext(target) as path, connect(store) as database:
            views = database.sql(f"SELECT view_name, comment FROM duckdb_views() WHERE {PUBLIC}").fetchall()
            database.execute(f"SET temp_directory = {text(path.with_suffix('.spill'))}")
            database.execute(f"ATTACH {text(path)} AS copy (STORAGE_VERSION 'v1.0.0')")  # for old clients
            for view, comment in track(views, "Copying"):
                _copy(database, view, comment)
            database.execute("DETACH copy")
    except duckdb.Error as error:
        raise TaryfaError(f"Cannot write {target.name}: {error}") from None


def _copy(database: duckdb.DuckDBPyConnection, view: str, comment: str | None) -> None:
    table = f'copy.main."{view}"'
    database.execute(f'CREATE TABLE {table} AS FROM main."{view}"')
    if comment:
        database.execute(f"COMMENT ON TABLE {table} IS {text(comment)}")
    described = f"SELECT column_name, comment FROM duckdb_columns() WHERE {PUBLIC} AND table_name = ? AND comment <> ''"
    for column, about in database.execute(described, [view]).fetchall():
        database.execute(f'COMMENT ON COLUMN {table}."{column}" IS {text(about)}')
