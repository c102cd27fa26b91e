"""`refresh`: take in the master tables, and rebuild taryfa.duckdb."""

from pathlib import Path

from taryfa.flows.jobs.running import finish
from taryfa.flows.outcome import read_outcome
from taryfa.flows.steps.accounting import update_accounts
from taryfa.flows.steps.taking_inputs import take_inputs
from taryfa.flows.warehouse.queries.database import refresh_database
from taryfa.flows.warehouse.run import start_run
from taryfa.flows.warehouse.storage.safeguards import DATABASE
from taryfa.tariff_tables.faults import TaryfaError


def refresh(workspace: Path, *, dry_run: bool = False) -> Path:
    """Check master/ and tariffs/, bring taryfa.duckdb up to date, and return its path. A dry run only checks."""
    refresh_database(workspace)  # even if a master table turns out faulty
    with start_run(workspace, "refresh") as run:
        take_inputs(run)
        update_accounts(run)
        outcome = read_outcome(run) if dry_run else finish(run, read_outcome(run), {})
    if outcome.undone:
        raise TaryfaError(outcome.undone[0])
    return workspace / DATABASE
