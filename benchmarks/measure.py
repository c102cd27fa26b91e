"""Timing whole processes, on a workspace that is put back as it was after each."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

TARYFA = Path(sys.executable).with_name("taryfa")
REPEATS = 5
WORK = Path(__file__).parent / "work"
# taryfa notes the last numbers outside a workspace too. Those notes are put back with it, or it would issue nothing.
STATE = WORK / "state"
os.environ["XDG_STATE_HOME"] = str(STATE)
# A child's peak memory counts its parent's at the fork, so a small process starts it.
LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
status = subprocess.call(sys.argv[1:])
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mib: int
    output: str = ""


Row = tuple[str, Cost, str]  # the work, its cost, and a remark


def process(*command: object, statuses: tuple[int, ...] = (0,)) -> Cost:
    done = subprocess.run([sys.executable, "-c", LAUNCHER, *map(str, command)], capture_output=True, text=True)
    if done.returncode not in statuses:
        raise SystemExit(f"{command[:3]} ended with {done.returncode}:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    *output, last = done.stdout.splitlines()
    seconds, peak = last.split()
    return Cost(float(seconds), int(peak) >> (20 if sys.platform == "darwin" else 10), "\n".join(output))


def taryfa(command: str, workspace: Path, *arguments: object, statuses: tuple[int, ...] = (0,)) -> Cost:
    in_place = ["--direct"] if command in ("ingest", "bill", "nightly") else []
    return process(TARYFA, command, *in_place, "-w", workspace, *arguments, statuses=statuses)


def self_timed(*command: object) -> Cost:
    """A peer prints its own seconds first, so that its imports do not count."""
    cost = process(sys.executable, *command)
    return replace(cost, seconds=float(cost.output.split()[0]))


def median(measure: Callable[[], Cost], undoing: Path | None = None, repeats: int = REPEATS) -> Cost:
    return in_turn([measure], undoing, repeats)[0]


def in_turn(measures: Sequence[Callable[[], Cost]], undoing: Path | None = None, repeats: int = REPEATS) -> list[Cost]:
    """Each one's median time and highest peak. They take turns, so that a slow minute of the machine meets them all."""
    costs: list[list[Cost]] = [[] for _ in measures]
    for _ in range(repeats):
        for measure, own in zip(measures, costs, strict=True):
            with undone(undoing):
                own.append(measure())
    return [
        replace(sorted(own, key=lambda cost: cost.seconds)[repeats // 2], peak_mib=max(cost.peak_mib for cost in own))
        for own in costs
    ]


@contextmanager
def undone(workspace: Path | None) -> Iterator[None]:
    if workspace is None:
        yield
        return

    def keep(source: str, target: str) -> None:  # these are never written in place, so a link is a copy
        (os.link if source.endswith((".parquet", ".duckdb")) else shutil.copy2)(source, target)

    STATE.mkdir(parents=True, exist_ok=True)
    saved = {
        each: shutil.copytree(each, each.with_suffix(".before"), copy_function=keep) for each in (workspace, STATE)
    }
    try:
        yield
    finally:
        for folder, before in saved.items():
            shutil.rmtree(folder)
            before.rename(folder)
