"""`audit`: a second opinion on the whole ledger, or a replay of one run."""

from pathlib import Path

import polars as pl

from taryfa.flows.settings import load_settings
from taryfa.flows.steps.auditing import audit_all, find_audits
from taryfa.flows.steps.replay import replay_run
from taryfa.flows.warehouse.run import require_workspace
from taryfa.flows.warehouse.storage.store import Store


def audit(workspace: Path) -> tuple[int, pl.DataFrame]:
    """How many audits there are, and their findings. The master tables and tariffs count as they stand today."""
    workspace = require_workspace(workspace)
    return len(find_audits(workspace)), audit_all(workspace)


def replay(workspace: Path, run_id: int) -> tuple[int, pl.DataFrame]:
    """How many bills the run issued, and the findings."""
    workspace = require_workspace(workspace)
    return replay_run(Store.open(workspace), run_id, load_settings(workspace).run.batch_points)
