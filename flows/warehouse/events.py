"""Reading and adding to what has befallen documents."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import polars as pl

from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.invoicing.events import EVENTS, PRODUCTION, KsefState, ksef_state


@dataclass(frozen=True)
class Event:
    document_id: int
    kind: str
    ksef_number: str | None = None
    sha256: str | None = None
    content: str | None = None
    session: str | None = None


def read_ksef_state(store: Store, documents: pl.Series) -> KsefState:
    return ksef_state(store.scan("events").filter(pl.col("document_id").is_in(documents.implode())).collect())


def add_events(store: Store, events: Sequence[Event], environment: str = PRODUCTION) -> None:
    """Files are kept by month, so that compaction never merges a year of XML."""
    now = datetime.now(UTC)
    shared = {"run_id": store.manifest.version, "at": now, "environment": environment}
    rows = pl.DataFrame([vars(event) | shared for event in events], schema=EVENTS.schema)
    if environment != PRODUCTION:
        rows = rows.with_columns(trial_number="ksef_number", ksef_number=None)
    store.append("events", rows, now.date())
