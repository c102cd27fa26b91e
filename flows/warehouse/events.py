"""Reading what has befallen documents."""

import polars as pl

from taryfa.flows.warehouse.store import Store
from taryfa.transforms.ledger.events import KsefState, ksef_state


def uses_ksef(store: Store) -> bool:
    return bool(store.entries("events"))


def read_ksef_state(store: Store, documents: pl.Series) -> KsefState:
    return ksef_state(store.scan("events").filter(pl.col("document_id").is_in(documents.implode())).collect())
