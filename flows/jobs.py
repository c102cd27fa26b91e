"""The jobs, as wiring of steps. Each runs in place or, given Prefect's runner, as the tasks of a flow."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from taryfa.flows.outcome import Outcome, read_outcome, with_all_that_is_open
from taryfa.flows.progress import track
from taryfa.flows.readers.meters import find_files
from taryfa.flows.steps.drafting import draft_batch
from taryfa.flows.steps.inbox import file_away, take_inbox
from taryfa.flows.steps.ingest import store_files, withdraw_file
from taryfa.flows.steps.inputs import take_inputs
from taryfa.flows.steps.issuing import issue_batch, update_standing
from taryfa.flows.steps.orders import Day, Order, parse_day, parse_months
from taryfa.flows.steps.scope import note_night, plan_batches
from taryfa.flows.warehouse.database import refresh_database
from taryfa.flows.warehouse.run import Run, commit, start_run
from taryfa.transforms.days import DAY, OPEN_END

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")
BatchStep = Callable[[Run, Order, Path], Path]


class Runner:
    """Runs steps in place. They take and return paths and small values, never frames."""

    def call(self, step: Callable[Arguments, Value], *args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
        return step(*args, **kwargs)

    def map(self, step: BatchStep, run: Run, order: Order, batches: Sequence[Path]) -> Iterator[Path]:
        """A step for each batch, with the results in the batches' order."""
        return (self.call(step, run, order, batch) for batch in batches)


IN_PLACE = Runner()


def ingest(workspace: Path, files: Sequence[Path], point: str | None = None, steps: Runner = IN_PLACE) -> Outcome:
    with start_run(workspace, "ingest") as run:
        stored = steps.call(store_files, run, find_files(files), point)
        return _finish(run, read_outcome(run, stored), {"point": point}, steps)


def withdraw(workspace: Path, file: str) -> Outcome:
    with start_run(workspace, "withdraw") as run:
        name = withdraw_file(run, file)
        return _finish(run, read_outcome(run), {"file": name}, IN_PLACE)


def bill(
    workspace: Path,
    first: Day,
    last: Day | None = None,
    points: Sequence[str] | None = None,
    issue_date: Day | None = None,
    dry_run: bool = False,
    steps: Runner = IN_PLACE,
) -> Outcome:
    first_day, last_day = parse_months(first, last)
    return _carry_out(Order(parse_day(issue_date), last_day, first_day, points), workspace, "bill", dry_run, steps)


def backfill(
    workspace: Path,
    first: Day,
    last: Day | None = None,
    points: Sequence[str] | None = None,
    tariff: str | None = None,
    beyond_limits: bool = False,
    issue_date: Day | None = None,
    dry_run: bool = False,
    steps: Runner = IN_PLACE,
) -> Outcome:
    first_day, last_day = parse_months(first, last)
    order = Order(parse_day(issue_date), last_day, first_day, points, tariff, beyond_limits=beyond_limits)
    return _carry_out(replace(order, corrects=True, corrects_buyer=True), workspace, "backfill", dry_run, steps)


def release(workspace: Path, points: Sequence[str] | None, issue_date: Day | None, dry_run: bool) -> Outcome:
    order = Order(parse_day(issue_date), OPEN_END, points=points, corrects=True, releases=True)
    return _carry_out(order, workspace, "release", dry_run, IN_PLACE)


def nightly(
    workspace: Path,
    as_of: Day | None = None,
    points: Sequence[str] | None = None,
    issue_date: Day | None = None,
    dry_run: bool = False,
    steps: Runner = IN_PLACE,
) -> Outcome:
    day = parse_day(as_of)
    order = Order(parse_day(issue_date or day), day - DAY, points=points, corrects=True, is_unattended=True)
    with start_run(workspace, "nightly") as run:
        steps.call(take_inputs, run)
        inbox = steps.call(take_inbox, run)
        stored = steps.call(store_files, run, list(inbox))
        _bill_batches(run, order, steps)
        if order.is_whole_night:
            steps.call(note_night, run, order)
        outcome = with_all_that_is_open(read_outcome(run, stored), run)
        if dry_run:
            return outcome
        outcome = _finish(run, outcome, asdict(order), steps, always=True)
        file_away(run.workspace, inbox, outcome.files, day)
        return outcome


def _carry_out(order: Order, workspace: Path, command: str, dry_run: bool, steps: Runner) -> Outcome:
    with start_run(workspace, command) as run:
        steps.call(take_inputs, run)
        outcome = read_outcome(run, standing=_bill_batches(run, order, steps))
        return outcome if dry_run else _finish(run, outcome, asdict(order), steps)


def _bill_batches(run: Run, order: Order, steps: Runner) -> Path:
    batches = steps.call(plan_batches, run, order)
    drafted = steps.map(draft_batch, run, order, batches)
    folders = []
    for _, folder in zip(track(batches, "Billing"), drafted, strict=True):
        steps.call(issue_batch, run, order, folder)
        folders.append(folder)
    return steps.call(update_standing, run, order, folders)


def _finish(run: Run, outcome: Outcome, options: dict[str, Any], steps: Runner, always: bool = False) -> Outcome:
    run_id = steps.call(commit, run, options, outcome.summary(), always=always)
    steps.call(refresh_database, run.workspace)
    return replace(outcome, run_id=run_id)
