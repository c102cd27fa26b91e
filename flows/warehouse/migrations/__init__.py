"""From each format of the warehouse to the next.

A migration is one function that changes a pending manifest and writes new files, like any step. So it commits with the
first run that changes anything, or not at all. It names its own columns, and must never change once it is released.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from taryfa.flows.warehouse.migrations import to_format_2
from taryfa.flows.warehouse.storage.manifest import FORMAT

if TYPE_CHECKING:
    from taryfa.flows.warehouse.storage.store import Store

MIGRATIONS: Mapping[int, Callable[["Store"], None]] = {2: to_format_2.migrate}


def migrate(store: "Store") -> None:
    for number in range(store.manifest.format + 1, FORMAT + 1):
        MIGRATIONS[number](store)
        store.manifest.format = number
