"""`refresh`: take in the master tables, and rebuild taryfa.duckdb."""

from pathlib import Path

from taryfa.flows.jobs.running import finish
from taryfa.flows.outcome import read_outcome
from taryfa.flows.steps.accounting import update_accounts
from taryfa.flows.steps.taking_inputs import take_inputs
from taryfa.flows.warehouse.queries.database import refresh_database
from taryfa.flows.warehouse.run import start_run


def refresh(workspace: Path) -> None:
    refresh_database(workspace)  # even if a master table turns out faulty
    with start_run(workspace, "refresh") as run:
        take_inputs(run)
        update_accounts(run)
        finish(run, read_outcome(run), {})
