"""The jobs, as wiring of steps. Each runs in place or, given Prefect's runner, as the tasks of a flow."""

import logging
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from contextvars import copy_context
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import polars as pl

from taryfa.flows.arguments import Day, parse_day, parse_months, parse_why, request_dated, request_night
from taryfa.flows.outcome import SHOWN, Outcome, read_outcome, with_findings
from taryfa.flows.outputs.reports.review import preview
from taryfa.flows.progress import track
from taryfa.flows.readers.meters.formats import find_files
from taryfa.flows.settings import check_seller, load_settings
from taryfa.flows.steps.accounting import update_accounts
from taryfa.flows.steps.auditing import audit_all, audit_batch, find_audits, gather_findings, plan_audits
from taryfa.flows.steps.batch_files import BATCHES_AT_ONCE, handing_over
from taryfa.flows.steps.drafting import draft_batch
from taryfa.flows.steps.inbox import Stamp, file_away, take_inbox
from taryfa.flows.steps.ingest import store_files, withdraw_file
from taryfa.flows.steps.issuing import issue_batch, weigh_changes
from taryfa.flows.steps.legacy_invoices import enter_older_invoices
from taryfa.flows.steps.reissuing import refuse_a_part, request_reissue
from taryfa.flows.steps.releasing import dismiss_proposals, request_release
from taryfa.flows.steps.replay import replay_run
from taryfa.flows.steps.scope import note_night, plan_batches
from taryfa.flows.steps.taking_inputs import take_inputs
from taryfa.flows.steps.worklists import update_standing
from taryfa.flows.warehouse.queries.database import refresh_database
from taryfa.flows.warehouse.run import Run, commit, require_workspace, start_run
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.faults import InputError, TaryfaError
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.review.waiting import write_ids
from taryfa.transforms.review.worklists import as_unbilled

log = logging.getLogger("taryfa")

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")
BatchStep = Callable[[Run, Request, Path], Path]


class Runner:
    """Runs steps in place. They take and return paths and small values, never frames."""

    def call(self, step: Callable[Arguments, Value], *args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
        return step(*args, **kwargs)

    def map(self, step: BatchStep, run: Run, request: Request, batches: Sequence[Path]) -> Generator[Path, None, None]:
        """A step for each batch, with the results in the batches' order."""

        def work_on(batch: Path) -> Path:
            return self.call(step, run, request, batch)

        pool = ThreadPoolExecutor(BATCHES_AT_ONCE)
        try:
            futures = [pool.submit(copy_context().run, work_on, batch) for batch in batches]
            for future in futures:
                yield future.result()
        finally:
            pool.shutdown(cancel_futures=True)


IN_PLACE = Runner()


def ingest(workspace: Path, files: Sequence[Path], point: str | None = None, steps: Runner = IN_PLACE) -> Outcome:
    with start_run(workspace, "ingest") as run:
        stored = steps.call(store_files, run, find_files(files), point)
        if run.store().written_since("transfers", run.id):
            _post_new_transfers(run, steps)
        return _finish(run, read_outcome(run, stored), {"point": point}, steps)


def _post_new_transfers(run: Run, steps: Runner) -> None:
    """By today's customers and assignments. A fault in a master table must not cost the statement."""
    try:
        steps.call(take_inputs, run)
    except InputError as error:
        log.warning("The transfers are stored, and will be matched once this is mended: %s", error.faults[0])
    else:
        steps.call(update_accounts, run)


def withdraw(workspace: Path, file: str) -> Outcome:
    with start_run(workspace, "withdraw") as run:
        name = withdraw_file(run, file)
        if run.store().entries("postings"):
            update_accounts(run)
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
    request = replace(request_dated(issue_date), due_to=last_day, first_day=first_day, points=points)
    return _carry_out(request, workspace, "bill", dry_run, steps)


def backfill(
    workspace: Path,
    first: Day,
    last: Day | None = None,
    points: Sequence[str] | None = None,
    tariff: str | None = None,
    beyond_limits: bool = False,
    issue_date: Day | None = None,
    dry_run: bool = False,
    why: str | None = None,
    steps: Runner = IN_PLACE,
) -> Outcome:
    first_day, last_day = parse_months(first, last)
    request = replace(request_dated(issue_date), due_to=last_day, first_day=first_day, points=points, tariff=tariff)
    request = replace(request, corrects=True, corrects_buyer=True, beyond_limits=beyond_limits, why=parse_why(why))
    return _carry_out(request, workspace, "backfill", dry_run, steps)


def release(
    workspace: Path,
    points: Sequence[str] | None = None,
    proposals: Sequence[int] | None = None,
    issue_date: Day | None = None,
    dry_run: bool = False,
    why: str | None = None,
    steps: Runner = IN_PLACE,
) -> Outcome:
    """Each is worked out once more, only to make sure: one that no longer comes out as shown is not issued."""
    request = replace(request_dated(issue_date), points=points, corrects=True, why=parse_why(why))
    with _start_billing(workspace, "release", steps) as run:
        return _bill_and_finish(run, steps.call(request_release, run, request, proposals), dry_run, steps)


def reissue(workspace: Path, number: str, why: str | None, issue_date: Day | None, dry_run: bool) -> Outcome:
    if not (why := parse_why(why)):
        raise TaryfaError("Say why the document is reversed, with --why TEXT.")
    with _start_billing(workspace, "reissue", IN_PLACE) as run:
        request = request_reissue(run, replace(request_dated(issue_date), corrects=True, why=why), number)
        outcome = read_outcome(run, standing=_bill_batches(run, request, IN_PLACE))
        refuse_a_part(outcome, number)
        return _with_preview(outcome, run) if dry_run else _finish(run, outcome, _options(request), IN_PLACE)


def dismiss(
    workspace: Path, points: Sequence[str] | None, proposals: Sequence[int] | None, why: str | None, dry_run: bool
) -> Outcome:
    if not (why := parse_why(why)):
        raise TaryfaError("Say why these proposals are dismissed, with --why TEXT.")
    with start_run(workspace, "dismiss") as run:
        dismissed = dismiss_proposals(run, points, proposals, why)
        outcome = replace(read_outcome(run), unbilled=as_unbilled(dismissed).select(SHOWN["unbilled"]))
        options = {"proposals": write_ids(dismissed["proposal_id"]), "why": why}
        return outcome if dry_run else _finish(run, outcome, options, IN_PLACE)


def nightly(
    workspace: Path,
    as_of: Day | None = None,
    points: Sequence[str] | None = None,
    issue_date: Day | None = None,
    dry_run: bool = False,
    steps: Runner = IN_PLACE,
) -> Outcome:
    day = parse_day(as_of)
    request = request_night(day, issue_date, points)
    with _start_billing(workspace, "nightly", steps) as run:
        inbox = steps.call(take_inbox, run)
        stored = steps.call(store_files, run, list(inbox))
        outcome = read_outcome(run, stored, _bill_batches(run, request, steps), whole=True)
        if dry_run:
            return _with_preview(outcome, run)
        outcome = with_findings(outcome, _audit_night(run, request, steps))
        if request.is_whole_night:
            steps.call(note_night, run, request)
        outcome = _finish(run, outcome, _options(request), steps, always=True)
        return _tidy_up(run, inbox, outcome, day)


def refresh(workspace: Path) -> None:
    refresh_database(workspace)  # even if a master table turns out faulty
    with start_run(workspace, "refresh") as run:
        take_inputs(run)
        update_accounts(run)
        _finish(run, read_outcome(run), {}, IN_PLACE)


def audit(workspace: Path) -> tuple[int, pl.DataFrame]:
    """How many audits there are, and their findings. The master tables and tariffs count as they stand today."""
    workspace = require_workspace(workspace)
    return len(find_audits(workspace)), audit_all(workspace)


def replay(workspace: Path, run_id: int) -> tuple[int, pl.DataFrame]:
    """How many bills the run issued, and the findings."""
    workspace = require_workspace(workspace)
    return replay_run(Store.open(workspace), run_id, load_settings(workspace).run.batch_points)


def _tidy_up(run: Run, inbox: Mapping[Path, Stamp], outcome: Outcome, day: date) -> Outcome:
    """The bills are issued by now, so nothing here may fail the night."""
    from taryfa.flows.outputs.reports.night import write_report

    try:
        file_away(run.workspace, inbox, outcome.files, day)
    except OSError as error:
        log.warning("The inbox could not be filed, and the next night will do it: %s", error)
    try:
        return replace(outcome, report=write_report(run.workspace, outcome, day))
    except OSError as error:
        log.warning("The report could not be written: %s", error)
        return outcome


def _options(request: Request) -> dict[str, Any]:
    return vars(request) | {"releases": write_ids(request.releases) if request.releases else None}


@contextmanager
def _start_billing(workspace: Path, command: str, steps: Runner) -> Iterator[Run]:
    with start_run(workspace, command) as run:
        check_seller(run.workspace, run.settings.seller)
        steps.call(take_inputs, run)
        yield run


def _carry_out(request: Request, workspace: Path, command: str, dry_run: bool, steps: Runner) -> Outcome:
    with _start_billing(workspace, command, steps) as run:
        return _bill_and_finish(run, request, dry_run, steps)


def _bill_and_finish(run: Run, request: Request, dry_run: bool, steps: Runner) -> Outcome:
    outcome = read_outcome(run, standing=_bill_batches(run, request, steps))
    return _with_preview(outcome, run) if dry_run else _finish(run, outcome, _options(request), steps)


def _with_preview(outcome: Outcome, run: Run) -> Outcome:
    return replace(outcome, preview=preview(run.store(), outcome.proposals["proposal_id"]))


def _bill_batches(run: Run, request: Request, steps: Runner) -> Path:
    if request.corrects_older:
        steps.call(enter_older_invoices, run, request)
    has_accounts = run.settings.accounts.interest or any(map(run.store().entries, ("transfers", "closing_interest")))
    if has_accounts:
        steps.call(update_accounts, run)
    batches = steps.call(plan_batches, run, request)
    folders: list[Path] = []
    sweeping: dict[str, int] = {}
    with handing_over(), closing(steps.map(draft_batch, run, request, batches)) as drafting:
        drafted: Iterable[Path] = (folder for _, folder in zip(track(batches, "Billing"), drafting, strict=True))
        if request.is_unattended and batches:  # how many bills an edit moves is known only once all are drafted
            drafted = list(drafted)
            sweeping = steps.call(weigh_changes, run, drafted)
        for folder in drafted:
            steps.call(issue_batch, run, request, folder, sweeping)
            folders.append(folder)
    standing = steps.call(update_standing, run, request, folders)
    if has_accounts and batches:  # new bills may bear interest, or be what a waiting transfer names
        steps.call(update_accounts, run)
    return standing


def _audit_night(run: Run, request: Request, steps: Runner) -> Path:
    batches = steps.call(plan_audits, run)
    with closing(steps.map(audit_batch, run, request, batches)) as auditing:
        found = [path for _, path in zip(track(batches, "Auditing"), auditing, strict=True)]
    return steps.call(gather_findings, run, found)


def _finish(run: Run, outcome: Outcome, options: dict[str, Any], steps: Runner, always: bool = False) -> Outcome:
    run_id = steps.call(commit, run, options, outcome.summary(), always=always)
    steps.call(refresh_database, run.workspace)
    return replace(outcome, run_id=run_id)
