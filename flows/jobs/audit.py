"""`audit`: a second opinion on the whole ledger, or a replay of one run."""

from pathlib import Path

import polars as pl

from taryfa.flows.settings import load_settings
from taryfa.flows.steps.auditing import audit_all
from taryfa.flows.steps.replay import replay_run
from taryfa.flows.warehouse.storage.store import Store


def audit(workspace: Path, *, replay: int | None = None) -> pl.DataFrame:
    """The `audit`, `point` and `finding` of each fault; with `replay`, of that run's bills that now differ."""
    if replay is None:
        return audit_all(workspace)
    return replay_run(Store.open(workspace), replay, load_settings(workspace).run.batch_points)[1]
