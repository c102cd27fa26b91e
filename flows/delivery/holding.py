"""A command that deals with the outside holds the workspace only for each commit, so it never holds up billing."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.queries.database import refresh_database
from taryfa.flows.warehouse.run import commit, start_run
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.faults import TaryfaError


@contextmanager
def alone(workspace: Path, kind: str) -> Iterator[None]:
    """One of a kind at a time: a second would take the first one's work for what a crash has left."""
    open_store(workspace)  # a lost or a newer warehouse is refused before anything is touched
    try:
        lock = FileLock(workspace / "warehouse" / f"{kind}.lock", timeout=0).acquire()
    except Timeout:
        text = message("Another `taryfa {kind}` command is at work in this workspace. Nothing was done.")
        raise Refusal(text, kind=kind) from None
    try:
        with lock:
            yield
    finally:
        fault = refresh_database(workspace)
    if fault:
        raise TaryfaError(f"What was done is stored. {fault}")


@contextmanager
def committing(workspace: Path, command: str, outcomes: Iterable[str], **options: str) -> Iterator[Store]:
    """A run of its own, whose summary counts the `outcomes`."""
    with start_run(workspace, command) as run:
        with run.changing() as store:
            yield store
        commit(run, options, Counter(outcomes))
