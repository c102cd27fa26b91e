"""From each format of the warehouse to the next.

A migration is one function that changes a pending manifest and writes new files, like any step. So it commits with the
first run that changes anything, or not at all. It names its own columns, and must never change once it is released.
What follows from the other tables, as the account does, is then worked out by today's code.
"""

from collections.abc import Callable, Mapping

import polars as pl

from taryfa.flows.warehouse.bookkeeping import revise_outdated
from taryfa.flows.warehouse.migrations import to_format_2, to_format_3
from taryfa.flows.warehouse.storage.manifest import FORMAT
from taryfa.flows.warehouse.storage.store import Store

MIGRATIONS: Mapping[int, Callable[[Store], None]] = {2: to_format_2.migrate, 3: to_format_3.migrate}


def migrate(store: Store) -> None:
    for number in range(store.manifest.format + 1, FORMAT + 1):
        MIGRATIONS[number](store)
        store.manifest.format = number
    moved = pl.concat(store.scan(table).select("customer") for table in ("documents", "postings")).drop_nulls()
    revise_outdated(store, moved.unique().collect().to_series())
