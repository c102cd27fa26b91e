"""The SQL that shows a manifest's files as the schema `stored`. The views in sql/views/ are built on it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from taryfa.flows.warehouse.manifest import Entry
from taryfa.flows.warehouse.store import Store
from taryfa.flows.warehouse.tables import TABLES

SQL = Path(__file__).parent / "sql"
TYPES = {
    pl.Int8: "TINYINT",
    pl.Int16: "SMALLINT",
    pl.Int32: "INTEGER",
    pl.Int64: "BIGINT",
    pl.UInt32: "UINTEGER",
    pl.Boolean: "BOOLEAN",
    pl.Date: "DATE",
    pl.Datetime: "TIMESTAMPTZ",
}


def text(value: object) -> str:
    return "'" + str(value).replace("'", "''") + "'"


def sql_type(kind: pl.DataType) -> str:
    if isinstance(kind, pl.Decimal):
        return f"DECIMAL({kind.precision}, {kind.scale})"
    return TYPES.get(type(kind), "VARCHAR")


def select_files(store: Store, entries: Sequence[Entry], schema: pl.Schema) -> str:
    nulls = ", ".join(f'NULL::{sql_type(kind)} AS "{name}"' for name, kind in schema.items())
    rows = f"SELECT {nulls} WHERE false"
    if entries:
        paths = ", ".join(text(store.folder / entry.path) for entry in entries)
        rows += f" UNION ALL BY NAME FROM read_parquet([{paths}], union_by_name = true, hive_partitioning = false)"
    return rows


def statements(store: Store) -> Iterator[str]:
    yield "CREATE SCHEMA stored"
    for table, schema in TABLES.items():
        yield f"CREATE VIEW stored.{table} AS {select_files(store, store.entries(table), schema)}"
    for path in sorted((SQL / "views").glob("*.sql")):
        yield path.read_text(encoding="utf-8")
