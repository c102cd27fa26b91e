"""The SQL that shows a manifest's files as the schema `stored`. The views in sql/views/ are built on it."""

import glob
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from functools import cache
from itertools import groupby
from pathlib import Path

import polars as pl

from taryfa.flows.warehouse.storage.manifest import Entry
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.storage.tables import READINGS, TABLES
from taryfa.flows.warehouse.versions import current_versions, input_entry, master_schema
from taryfa.tariff_tables.catalog.rows import ALL_RATES
from taryfa.tariff_tables.tables.columns import Column, Table
from taryfa.tariff_tables.tables.master import MASTER
from taryfa.transforms.calendar import month_start
from taryfa.transforms.days import GAS_DAY_STARTS, next_month
from taryfa.transforms.rating.metering.readings import GAS, IMPORT

SQL = Path(__file__).parents[1] / "sql"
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
# In sql/views/, the comment above a view and the one after each of its columns become their comments in DuckDB.
VIEW = re.compile(r"(?P<about>(?:^-- .*\n)*)^CREATE VIEW (?P<name>[\w.]+) AS(?P<query>(?s:.*?));$", re.MULTILINE)
COLUMN = re.compile(r'^    (?:\S.*?[ .])?"?(?P<name>\w+)"?,?  +-- (?P<about>.*)$', re.MULTILINE)
SOURCE = re.compile(r"(?:FROM|JOIN|,)\s+([\w.]+)")  # what may be a view that a query reads
View = re.Match[str]


def text(value: object) -> str:
    return "'" + str(value).replace("'", "''") + "'"


def sql_type(kind: pl.DataType) -> str:
    if isinstance(kind, pl.Decimal):
        return f"DECIMAL({kind.precision}, {kind.scale})"
    if isinstance(kind, pl.List):
        return "VARCHAR[]"
    return TYPES.get(type(kind), "VARCHAR")


def select_files(store: Store, entries: Sequence[Entry], schema: pl.Schema) -> str:
    """Given the schema, DuckDB need not open each file to plan a query, and reads a missing column as null."""
    types = {name: sql_type(kind) for name, kind in schema.items()}
    if not entries:
        return "SELECT " + ", ".join(f'NULL::{kind} AS "{name}"' for name, kind in types.items()) + " WHERE false"
    columns = (f"'{name}': {{name: '{name}', type: '{kind}', default_value: NULL}}" for name, kind in types.items())
    options = f"schema = MAP {{{', '.join(columns)}}}, hive_partitioning = false"
    paths = (text(glob.escape(str(store.folder / entry.path))) for entry in entries)
    return f"FROM read_parquet([{', '.join(paths)}], {options})"


def select_readings(store: Store, entries: Sequence[Entry]) -> str:
    """Each month states its bounds, so a query of one month opens no other month's files."""
    months = []
    for month, files in groupby(sorted(entries, key=lambda entry: entry.month_start), lambda entry: entry.month_start):
        first, end = month_start(month), month_start(next_month(month)) + timedelta(hours=GAS_DAY_STARTS)
        bounds = f"start >= TIMESTAMPTZ '{first}' AND start < TIMESTAMPTZ '{end}'"
        months.append(f"{select_files(store, list(files), READINGS)} WHERE {bounds}")
    return " UNION ALL ".join(months) or select_files(store, [], READINGS)


def stored_queries(store: Store) -> dict[str, str]:
    """The query of each view of `stored`."""

    def is_whole(entry: Entry) -> bool:
        return entry.step is not None and (IMPORT in entry.series or GAS in entry.series)

    readings, versions = store.entries("readings"), current_versions(store)
    queries = {
        "calculations" if table == "bills" else table: select_files(store, store.entries(table), schema)
        for table, schema in TABLES.items()
        if schema is not READINGS
    }
    queries["whole_readings"] = select_readings(store, [entry for entry in readings if is_whole(entry)])
    queries["part_readings"] = select_readings(store, [entry for entry in readings if not is_whole(entry)])
    queries["replaced"] = select_readings(store, store.entries("replaced"))
    for name in MASTER:
        entry = input_entry(store, name, versions.get(name))
        queries[name] = select_files(store, [entry] if entry else [], master_schema(name))
    return queries


def view_of(table: Table) -> str:
    """A table that users write, as sql/views/ would have it."""

    def shown(column: Column) -> str:
        value = f'"{column.name}"'
        if column.default_from:
            value = f'coalesce({value}, "{column.default_from}")'
        elif column.default is not None:  # the stored table may be older than the column
            value = f"coalesce({value}, {column.default == 'yes' if column.kind == 'flag' else text(column.default)})"
        is_number = column.choices and all(map(str.isdigit, column.choices))
        return f'    {value}{"::INTEGER" if is_number else ""} AS "{column.name}",  -- {column.meaning}\n'

    columns = "".join(map(shown, table.columns)) + "    file,  -- that holds the row\n    line  -- in that file\n"
    return f"-- {table.about}\nCREATE VIEW {table.name} AS\nSELECT\n{columns}FROM stored.{table.name};"


@cache
def public_views() -> list[View]:
    tables = (ALL_RATES, *(table for table in MASTER.values() if table.has_view))
    files = (path.read_text(encoding="utf-8") for path in sorted((SQL / "views").glob("*.sql")))
    return [view for source in (*map(view_of, tables), *files) for view in VIEW.finditer(source)]


def views_behind(sql: str, stored: Mapping[str, str]) -> set[str]:
    """The views that some SQL names, and those that they name in turn."""
    queries = {f"stored.{name}": query for name, query in stored.items()}
    queries |= {view["name"]: view["query"] for view in public_views()}
    found: set[str] = set()
    while named := queries.keys() & set(SOURCE.findall(sql)) - found:
        found, sql = found | named, "\n".join(queries[name] for name in named)
    return found


def comments_of(view: View) -> Iterator[str]:
    about = " ".join(line.removeprefix("-- ") for line in view["about"].splitlines())
    yield f"COMMENT ON VIEW {view['name']} IS {text(about)}"
    for column in COLUMN.finditer(view["query"]):
        yield f"""COMMENT ON COLUMN {view["name"]}."{column["name"]}" IS {text(column["about"])}"""
