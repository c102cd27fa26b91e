"""The night, as the portfolio and its history grow."""

from datetime import date
from pathlib import Path

from benchmarks.measure import Cost, taryfa
from benchmarks.portfolio import MONTH
from taryfa.transforms.days import next_month

AFTER = next_month(MONTH)
WITH_FINDINGS = (0, 3)  # a random load has a spike now and then


def night(workspace: Path, day: date = AFTER) -> Cost:
    cost = taryfa("nightly", workspace, "--as-of", day, statuses=WITH_FINDINGS)
    if "cannot run" in cost.output or "\n0 periods held" not in cost.output or "for a person" in cost.output:
        raise SystemExit(cost.output)
    return cost
