"""`ingest` and `withdraw`: storing files, and taking one back."""

import logging
from collections.abc import Sequence
from pathlib import Path

from taryfa.flows.jobs.running import call, finish
from taryfa.flows.outcome import Outcome, read_outcome
from taryfa.flows.readers.meters.formats import find_files
from taryfa.flows.steps.accounting import update_accounts
from taryfa.flows.steps.ingest import store_files, withdraw_file
from taryfa.flows.steps.taking_inputs import take_inputs
from taryfa.flows.warehouse.run import Run, start_run
from taryfa.tariff_tables.faults import InputError

log = logging.getLogger("taryfa")


def ingest(workspace: Path, files: Sequence[Path], point: str | None = None) -> Outcome:
    with start_run(workspace, "ingest") as run:
        stored = call(store_files, run, find_files(files), point)
        if run.store().written_since("transfers", run.id):
            _post_new_transfers(run)
        return finish(run, read_outcome(run, stored), {"point": point})


def _post_new_transfers(run: Run) -> None:
    """By today's customers and assignments. A fault in a master table must not cost the statement."""
    try:
        call(take_inputs, run)
    except InputError as error:
        log.warning("The transfers are stored, and will be matched once this is mended: %s", error.faults[0])
    else:
        call(update_accounts, run)


def withdraw(workspace: Path, file: str) -> Outcome:
    with start_run(workspace, "withdraw") as run:
        name = withdraw_file(run, file)
        if run.store().entries("postings"):
            update_accounts(run)
        return finish(run, read_outcome(run), {"file": name})
