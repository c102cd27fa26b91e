"""Merging small files. No row changes, and the old files stay a while for whoever is reading them."""

from collections import defaultdict
from collections.abc import Sequence

import polars as pl

from taryfa.flows.warehouse.readings.stored import schema_of, write_readings
from taryfa.flows.warehouse.storage.manifest import Entry
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.storage.tables import TABLES
from taryfa.transforms.rating.metering.readings import merge_sums

SMALL_ROWS = 250_000
MOST_SMALL_FILES = 12
MOST_MERGED = 32  # at once, which bounds the memory
MOST_SUMS = 4  # files of one point's month. Every bill reads a year of them


def compact(store: Store) -> None:
    for table in TABLES:
        groups: dict[object, list[Entry]] = defaultdict(list)
        for entry in store.manifest.entries(table):
            if table == "sums" or entry.rows < SMALL_ROWS:
                groups[entry.month, entry.series].append(entry)
        for entries in groups.values():
            if len(entries) >= MOST_SMALL_FILES or (table == "sums" and _most_for_a_point(entries) >= MOST_SUMS):
                _merge(store, table, entries[:MOST_MERGED])


def _most_for_a_point(entries: Sequence[Entry]) -> int:
    """Files of different points gain nothing by being merged."""
    spans = [range(entry.first_point or 0, (entry.last_point or 0) + 1) for entry in entries]
    return max(sum(span.start in other for other in spans) for span in spans)


def _merge(store: Store, table: str, entries: Sequence[Entry]) -> None:
    month = entries[0].month_start if entries[0].month else None
    if month and entries[0].series:
        readings = store.scan_entries(entries, schema_of(entries[0].series)).sort("point_id", "start").collect()
        merged = write_readings(store, table, readings, month)
    else:
        rows: pl.LazyFrame = store.scan_entries(entries, TABLES[table])
        rows = merge_sums(rows).sort("point_id") if table == "sums" else rows
        merged = store.write(table, rows.select(*TABLES[table]).collect(), month)
    store.retire(table, entries)
    store.manifest.add(table, [merged])
