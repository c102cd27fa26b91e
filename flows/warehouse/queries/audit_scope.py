"""What an audit sees: the files, points and months in its scope, as the variables and views that its SQL reads."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from taryfa.flows.warehouse.queries.views import select_files, stored_queries, text
from taryfa.flows.warehouse.readings.stored import SIGNS
from taryfa.flows.warehouse.storage.manifest import Entry
from taryfa.flows.warehouse.storage.store import Store, checksum
from taryfa.flows.warehouse.storage.tables import READINGS
from taryfa.transforms.calendar import HOUR_US, month_start
from taryfa.transforms.rating.metering.readings import IMPORT

# A batch sees only its own points' rows of these tables, and of these views of `stored`.
OF_BILLS = ("bill_lines", "bill_vat")
OF_POINTS = ("bills", *OF_BILLS, "readings", "replaced", "totals", "indexes")
NARROWED = ("calculations", *OF_BILLS, "whole_readings", "part_readings", *OF_POINTS[4:], "zoning", "points")
MOST_LISTED = 2_000  # more ids than this are given as a range


@dataclass(frozen=True)
class Scope:
    store: Store
    billing_start: date | None
    since_run: int | None  # a night looks at what is new from this run on; None is everything
    points: pl.Series | None = None  # of a batch, in order

    def new_bills(self) -> pl.LazyFrame:
        return self.store.scan_since("bills", self.since_run or 0)

    def count_new_bills(self) -> int:
        """At most, by the manifest."""
        return sum(entry.rows for entry in self.store.written_since("bills", self.since_run or 0))


def narrowed_queries(scope: Scope) -> Mapping[str, str]:
    """The views of `stored`. A batch keeps the contracts of its points' sub-meters too."""
    store, points = scope.store, scope.points
    if points is None:
        return stored_queries(store)
    documents = store.scan("bills", points).select(pl.col("document_id").unique().sort()).collect().to_series()
    tables = {table: store.entries(table, points) for table in OF_POINTS}
    tables["documents"] = store.holding("documents", documents)
    if scope.since_run is not None:  # a correction is filed with its invoice
        months = {entry.month for entry in store.written_since("bills", scope.since_run)}
        tables |= {table: [entry for entry in tables[table] if entry.month in months] for table in OF_BILLS}
    queries = stored_queries(replace(store, manifest=replace(store.manifest, tables=store.manifest.tables | tables)))
    conditions = dict.fromkeys(NARROWED, is_ours := _is_among("point_id", points))
    conditions["contracts"] = f"{is_ours} OR {_is_among('parent_point_id', points)}"
    conditions["documents"] = _is_among("document_id", documents) if len(documents) else "false"
    return queries | {name: f"FROM ({queries[name]}) WHERE {condition}" for name, condition in conditions.items()}


def _is_among(column: str, ids: pl.Series) -> str:
    if len(ids) <= MOST_LISTED and ids[-1] - ids[0] >= len(ids):
        return f"{column} IN ({', '.join(map(str, ids))})"
    return f"{column} BETWEEN {ids[0]} AND {ids[-1]}"


def define_scope(scope: Scope) -> Iterator[str]:
    store, first, last = scope.store, date.min, date.max
    if scope.billing_start:
        yield f"SET VARIABLE billing_start = DATE '{scope.billing_start}'"
    if scope.since_run is not None:
        first, last = scope.new_bills().select(pl.min("covered_from"), pl.max("covered_to")).collect().row(0)
        read = [entry.month_start for entry in store.written_since("sums", scope.since_run)]
        since = month_start(min(months).replace(day=1)) if (months := read + [first] * bool(first)) else "infinity"
        yield f"SET VARIABLE since_run = {scope.since_run}; SET VARIABLE since = TIMESTAMPTZ '{since}'"
    yield from _define_imports(scope, first or date.max, last or date.min)


def _define_imports(scope: Scope, first: date, last: date) -> Iterator[str]:
    """Every stored import, with one whole number for its point and month, and one for its hour."""
    store, files = scope.store, defaultdict(list)
    for table, sign in SIGNS.items():
        for entry in store.entries(table, scope.points, (first, last)):
            if IMPORT in entry.series:
                files[entry.month_start, sign].append(entry)
    months = sorted({month for month, _ in files})
    yield (
        "CREATE VIEW audit.months AS SELECT (place - 1)::INTEGER AS month_no, month, "
        f"epoch_us(timezone('Europe/Warsaw', month::TIMESTAMP)) // {HOUR_US} AS first_hour "
        f"FROM unnest({list(map(str, months))}::DATE[]) WITH ORDINALITY t(month, place)"
    )
    is_ours = "true" if scope.points is None else _is_among("point_id", scope.points)
    ids = store.manifest.count_rows("points") if scope.points is None else scope.points[-1] - scope.points[0] + 1
    yield f"SET VARIABLE ids = {ids}"

    def select(entries: Sequence[Entry], number: int, sign: int) -> str:
        keys = f"point_id, point_id + {number * ids} AS place, epoch_us(start) // {HOUR_US} AS epoch_hour"
        rows = f"({select_files(store, entries, READINGS)}) WHERE {IMPORT} NOTNULL AND {is_ours}"
        return f"SELECT {keys}, minutes, {sign}::SMALLINT AS sign, {IMPORT} FROM {rows}"

    parts = [select(entries, months.index(month), sign) for (month, sign), entries in files.items()]
    yield f"CREATE VIEW audit.stored_imports WITH (defer_binding) AS {' UNION ALL '.join(parts) or select([], 0, 1)}"


def define_files(scope: Scope) -> Iterator[str]:
    """The files as the manifest lists them, and as they are. One that this run has read is not hashed again."""
    store = scope.store
    entries = (entry for table in store.manifest.tables for entry in store.written_since(table, scope.since_run or 0))
    listed = {store.folder / entry.path: entry.sha256 for entry in entries}
    found = {path: checksum(path, store.manifest.version) for path in listed if path.exists()}
    for view, column, hashes in (("listed_files", "sha256", listed), ("file_hashes", "found", found)):
        rows = ", ".join(["(NULL, NULL)", *(f"({text(path)}, {text(sha256)})" for path, sha256 in hashes.items())])
        query = f"FROM (VALUES {rows}) t(filename, {column}) WHERE filename NOTNULL"
        yield f"CREATE OR REPLACE VIEW audit.{view} AS {query}"
