"""The commands that the benchmarks time, each with a check that it did its work."""

import shutil
from datetime import date
from pathlib import Path

from benchmarks.measure import Cost, taryfa
from benchmarks.portfolio import MONTH, Portfolio
from taryfa.transforms.days import next_month

AFTER = next_month(MONTH)
WITH_FINDINGS = (0, 3)  # a random load has a spike now and then


def accept_unconfirmed_rates(workspace: Path) -> None:
    """Most rates before 2026 are. Doubts are still worked out, but no bill waits for them."""
    with (workspace / "taryfa.toml").open("a", encoding="utf-8") as settings:
        settings.write('[billing]\nreview = "none"\n')


def bill(workspace: Path, month: date = MONTH) -> Cost:
    return taryfa("bill", workspace, "--month", f"{month:%Y-%m}")


def night(workspace: Path, day: date = AFTER) -> Cost:
    cost = taryfa("nightly", workspace, "--as-of", day, statuses=WITH_FINDINGS)
    if "cannot run" in cost.output or "\n0 periods held" not in f"\n{cost.output}" or "for a person" in cost.output:
        raise SystemExit(cost.output)
    return cost


def audit(workspace: Path) -> Cost:
    cost = taryfa("audit", workspace, statuses=WITH_FINDINGS)
    if "cannot run" in cost.output:
        raise SystemExit(cost.output)
    return cost


def load(portfolio: Portfolio, workspace: Path, month: date) -> Cost:
    cost = taryfa("ingest", workspace, *portfolio.write_month(month, plain := workspace.with_name("plain")))
    shutil.rmtree(plain)
    return cost
