"""One command's hold on deliveries, and their record.

A commit for each mail would be too slow, so a mail's fate goes at once to a journal, and from there to the warehouse
a batch at a time. What a killed command leaves in the journal, the next one stores before it does anything else.
"""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import polars as pl

from taryfa.flows.delivery.holding import alone, committing
from taryfa.flows.warehouse.opening import open_store
from taryfa.transforms.schemas.delivery import DELIVERIES

Attempt = Mapping[str, Any]  # a row of DELIVERIES, as far as it is known


@dataclass(frozen=True)
class Outbox:
    workspace: Path
    command: str

    @property
    def journal(self) -> Path:
        return self.workspace / "warehouse" / "outbox.jsonl"

    def last(self, column: str) -> int:
        """The highest `attempt` or `print_run` so far."""
        return open_store(self.workspace).scan("deliveries").select(pl.max(column)).collect().item() or 0

    def note(self, attempts: Sequence[Attempt]) -> None:
        """In the journal, on disk before this returns."""
        now = {"at": datetime.now(UTC).isoformat()}
        with self.journal.open("a", encoding="utf-8") as file:
            file.writelines(json.dumps({**each, **now}, default=str) + "\n" for each in attempts)
            file.flush()
            os.fsync(file.fileno())

    def store(self, attempts: Sequence[Attempt]) -> None:
        if attempts:
            with committing(self.workspace, self.command, [each["state"] for each in attempts]) as store:
                rows = [{"at": datetime.now(UTC), **each, "run_id": store.manifest.version} for each in attempts]
                store.append("deliveries", pl.DataFrame(rows, schema=DELIVERIES.schema))

    def store_journal(self) -> None:
        if not self.journal.exists():
            return
        latest = {}
        for line in self.journal.read_text(encoding="utf-8").splitlines():
            with suppress(ValueError):  # a last line that was cut short
                row = json.loads(line)
                latest[row["attempt"]] = row | {"at": datetime.fromisoformat(row["at"])}
        self.store(list(latest.values()))
        self.journal.unlink()


@contextmanager
def open_outbox(workspace: Path, command: str) -> Iterator[Outbox]:
    outbox = Outbox(workspace, command)
    with alone(workspace, "send"):
        outbox.store_journal()
        try:
            yield outbox
        finally:
            outbox.store_journal()
