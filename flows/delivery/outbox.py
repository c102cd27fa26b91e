"""One command's hold on deliveries, and their record.

A commit for each mail would be too slow, so a mail's fate goes at once to a journal, and from there to the warehouse
a batch at a time. What a killed command leaves in the journal, the next one stores before it does anything else.
"""

import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import polars as pl
from filelock import FileLock, Timeout

from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.warehouse.queries.database import refresh_database
from taryfa.flows.warehouse.run import commit, require_workspace, start_run
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.schemas.delivery import DELIVERIES

Attempt = Mapping[str, Any]  # a row of DELIVERIES, as far as it is known


@dataclass(frozen=True)
class Outbox:
    """The workspace itself is held only for each commit, so a slow server never holds up billing."""

    workspace: Path
    command: str

    @property
    def journal(self) -> Path:
        return self.workspace / "warehouse" / "outbox.jsonl"

    def last(self, column: str) -> int:
        """The highest `attempt` or `print_run` so far."""
        return Store.open(self.workspace).scan("deliveries").select(pl.max(column)).collect().item() or 0

    def note(self, attempts: Sequence[Attempt]) -> None:
        """In the journal, on disk before this returns."""
        now = {"at": datetime.now(UTC).isoformat()}
        with self.journal.open("a", encoding="utf-8") as file:
            file.writelines(json.dumps({**each, **now}, default=str) + "\n" for each in attempts)
            file.flush()
            os.fsync(file.fileno())

    def store(self, attempts: Sequence[Attempt]) -> None:
        """In the warehouse, as a run of its own."""
        if not attempts:
            return
        with start_run(self.workspace, self.command) as run:
            now = datetime.now(UTC)
            rows = [{"at": now, **each, "run_id": run.id} for each in attempts]
            with run.changing() as store:
                store.append("deliveries", pl.DataFrame(rows, schema=DELIVERIES.schema))
            commit(run, {}, Counter(each["state"] for each in attempts))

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
    """One at a time, or two commands would send the same."""
    outbox = Outbox(require_workspace(workspace), command)
    Store.open(outbox.workspace)  # a lost or a newer warehouse is refused before anything is touched
    outbox.journal.parent.mkdir(exist_ok=True)
    with ExitStack() as cleanup:
        try:
            cleanup.enter_context(FileLock(outbox.journal.with_suffix(".lock"), timeout=0))
        except Timeout:
            raise Refusal(message("Another command is sending from this workspace. Nothing was done.")) from None
        cleanup.callback(refresh_database, outbox.workspace)
        outbox.store_journal()
        cleanup.callback(outbox.store_journal)
        yield outbox
