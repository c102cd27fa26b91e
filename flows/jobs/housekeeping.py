"""`refresh` and `resume`: bringing the workspace up to date, and saying what a copied or restored folder is."""

from pathlib import Path

import polars as pl

from taryfa.flows.jobs.running import finish
from taryfa.flows.outcome import read_outcome
from taryfa.flows.steps.accounting import update_accounts
from taryfa.flows.steps.taking_inputs import take_inputs
from taryfa.flows.warehouse.queries.database import refresh_database
from taryfa.flows.warehouse.run import start_run
from taryfa.flows.warehouse.storage.lineage import numbers_to_skip, settle
from taryfa.flows.warehouse.storage.manifest import latest_manifest
from taryfa.flows.warehouse.storage.safeguards import DATABASE
from taryfa.tariff_tables.faults import TaryfaError

SKIPPED = pl.Schema({"series": pl.String, "first": pl.Int64, "last": pl.Int64})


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


def resume(workspace: Path, *, trial: bool = False, dry_run: bool = False) -> pl.DataFrame:
    """Make this folder the workspace itself, or with `trial` a copy that sends nothing.

    Returns the `first` and `last` counter of each `series` that is skipped, since lost documents have those numbers.
    """
    with start_run(workspace, "resume") as run:
        with run.changing() as store:
            skipped = {} if trial else numbers_to_skip(run.workspace, store.manifest)
            numbers = store.manifest.state.get("numbers", {})
            store.manifest.state["numbers"] = numbers | skipped
        if not dry_run:
            finish(run, read_outcome(run), {"trial": trial, "skipped_to": skipped}, always=True)
            settle(run.workspace, latest_manifest(run.warehouse), is_trial=trial)
    rows = [(series, numbers.get(series, 0) + 1, last) for series, last in sorted(skipped.items())]
    return pl.DataFrame(rows, SKIPPED, orient="row")
