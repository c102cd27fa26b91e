"""`ingest`, `inspect` and `withdraw`: storing files, looking into one, and taking one back."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from taryfa.flows.arguments import FilePath
from taryfa.flows.jobs.running import call, finish
from taryfa.flows.outcome import Outcome, read_outcome
from taryfa.flows.readers.banks.statements import Statement
from taryfa.flows.readers.files.given import Given, as_files
from taryfa.flows.readers.formats import find_files
from taryfa.flows.readers.inspection import inspect_file
from taryfa.flows.readers.meters.summary import Summary
from taryfa.flows.readers.tariffs import zone_names
from taryfa.flows.settings import load_settings
from taryfa.flows.steps.accounting import update_accounts
from taryfa.flows.steps.ingest import store_files, withdraw_file
from taryfa.flows.steps.taking_inputs import take_inputs
from taryfa.flows.warehouse.run import Run, start_run
from taryfa.tariff_tables.faults import InputError


def ingest(
    workspace: Path, files: Given | Iterable[Given], point: str | None = None, *, dry_run: bool = False
) -> Outcome:
    """Store meter files and bank statements, or frames of Polars, pandas or Arrow. "-" is standard input.

    A folder or a pattern stands for its files. `point` is for data that names none.
    """
    with as_files(files) as (paths, scratch), start_run(workspace, "ingest") as run:
        stored = call(store_files, run, find_files(paths), point)
        undone = _post_new_transfers(run) if run.store().written_since("transfers", run.id) else None
        outcome = read_outcome(run, stored).with_undone(undone)
        named = pl.col("file", "message").str.replace_all(f"{scratch}{os.sep}", "", literal=True)
        outcome = replace(outcome, files=outcome.files.with_columns(named))
        return outcome if dry_run else finish(run, outcome, {"point": point})


def _post_new_transfers(run: Run) -> str | None:
    """By today's customers and assignments. A fault in a master table must not cost the statement."""
    try:
        call(take_inputs, run)
        call(update_accounts, run)
    except InputError as error:
        return f"The transfers are stored, and will be matched once this is mended: {error.faults[0]}"
    return None


def inspect(workspace: Path, file: FilePath, *, point: str | None = None) -> dict[str, Any]:
    """What a meter, price or bank file holds, under the keys of `inspect --format json`. Nothing is stored."""
    return _summary(workspace, file, point).figures()


def describe(workspace: Path, file: FilePath, *, point: str | None = None) -> list[tuple[str, str]]:
    """What `inspect` finds, as labelled lines for people."""
    return list(_summary(workspace, file, point).words())


def _summary(workspace: Path, file: FilePath, point: str | None) -> Summary | Statement:
    settings = load_settings(workspace)
    return inspect_file(Path(file), point, settings.mappings, settings.bank_mappings, zone_names(workspace / "tariffs"))


def withdraw(workspace: Path, file: str | int, *, dry_run: bool = False) -> Outcome:
    """Take back a stored file, by its name or its `file_id`."""
    with start_run(workspace, "withdraw") as run:
        name = call(withdraw_file, run, str(file))
        if run.store().entries("postings"):
            call(update_accounts, run)
        return read_outcome(run) if dry_run else finish(run, read_outcome(run), {"file": name})
