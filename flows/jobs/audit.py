"""`audit`: a second opinion on the whole ledger, or a replay of one run."""

from contextlib import closing
from pathlib import Path

import polars as pl

from taryfa.flows.arguments import request_dated
from taryfa.flows.jobs.running import call, map_batches
from taryfa.flows.progress import track
from taryfa.flows.settings import load_settings
from taryfa.flows.steps.auditing import audit_batch, find_damage, gather_findings, plan_audits, start_full_audit
from taryfa.flows.steps.replay import replay_run
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.store import read_arrow
from taryfa.transforms.invoicing.request import Request


def audit(workspace: Path, *, replay: int | None = None) -> pl.DataFrame:
    """The `audit`, `point` and `finding` of each fault; with `replay`, of that run's bills that now differ."""
    if replay is not None:
        return replay_run(open_store(workspace), replay, load_settings(workspace).run.batch_points)[1]
    if len(damaged := find_damage(workspace)):  # nothing that is read from a damaged file can be trusted
        return damaged
    with start_full_audit(workspace) as run:
        return read_arrow(audit_run(run, request_dated(None)))


def audit_run(run: Run, request: Request) -> Path:
    """Returns the path of the findings."""
    batches = call(plan_audits, run)
    with closing(map_batches(audit_batch, run, request, batches)) as auditing:
        found = [path for _, path in zip(track(batches, "Auditing"), auditing, strict=True)]
    return call(gather_findings, run, found)
