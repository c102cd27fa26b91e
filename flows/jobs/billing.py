"""`bill` and `backfill`, and the steps of every job that may issue documents."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from taryfa.flows.arguments import Day, Names, listed, parse_months, parse_why, request_dated
from taryfa.flows.jobs.running import call, finish, map_batches
from taryfa.flows.outcome import Outcome, read_outcome
from taryfa.flows.outputs.reports.review import preview
from taryfa.flows.progress import track
from taryfa.flows.settings import check_seller
from taryfa.flows.steps.accounting import update_accounts
from taryfa.flows.steps.batch_files import handing_over
from taryfa.flows.steps.drafting import draft_batch
from taryfa.flows.steps.issuing import issue_batch, weigh_changes
from taryfa.flows.steps.legacy_invoices import import_legacy_invoices
from taryfa.flows.steps.scope import plan_batches
from taryfa.flows.steps.taking_inputs import take_inputs
from taryfa.flows.steps.worklists import update_worklists
from taryfa.flows.warehouse.run import Run, start_run
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.review.waiting import write_ids


def bill(
    workspace: Path,
    first: Day,
    last: Day | None = None,
    points: Names = None,
    issue_date: Day | None = None,
    dry_run: bool = False,
) -> Outcome:
    """Issue the bills of all periods that end in these months and have none yet."""
    first_day, last_day = parse_months(first, last)
    request = replace(request_dated(issue_date), due_to=last_day, first_day=first_day, points=listed(points))
    with start_billing(workspace, "bill") as run:
        return bill_and_finish(run, request, dry_run)


def backfill(
    workspace: Path,
    first: Day,
    last: Day | None = None,
    points: Names = None,
    tariff: str | None = None,
    beyond_limits: bool = False,
    issue_date: Day | None = None,
    dry_run: bool = False,
    why: str | None = None,
) -> Outcome:
    """Bill these months afresh, and issue corrections for the differences. They print `why` as their reason."""
    first_day, last_day = parse_months(first, last)
    request = replace(
        request_dated(issue_date), due_to=last_day, first_day=first_day, points=listed(points), tariff=tariff
    )
    request = replace(request, corrects=True, corrects_buyer=True, beyond_limits=beyond_limits, why=parse_why(why))
    with start_billing(workspace, "backfill") as run:
        return bill_and_finish(run, request, dry_run)


def options_of(request: Request) -> dict[str, Any]:
    return vars(request) | {"releases": write_ids(request.releases) if request.releases else None}


@contextmanager
def start_billing(workspace: Path, command: str) -> Iterator[Run]:
    with start_run(workspace, command) as run:
        check_seller(run.workspace, run.settings.seller)
        call(take_inputs, run)
        yield run


def bill_and_finish(run: Run, request: Request, dry_run: bool) -> Outcome:
    outcome = read_outcome(run, None, bill_batches(run, request))
    return with_preview(outcome, run) if dry_run else finish(run, outcome, options_of(request))


def with_preview(outcome: Outcome, run: Run) -> Outcome:
    return replace(outcome, preview=preview(run.store(), outcome.proposals["proposal_id"]))


def bill_batches(run: Run, request: Request) -> Path:
    if request.corrects_legacy:
        call(import_legacy_invoices, run, request)
    call(update_accounts, run)
    batches = call(plan_batches, run, request)
    folders: list[Path] = []
    sweeping: dict[str, int] = {}
    with handing_over(), closing(map_batches(draft_batch, run, request, batches)) as drafting:
        drafted: Iterable[Path] = (folder for _, folder in zip(track(batches, "Billing"), drafting, strict=True))
        if request.corrects and batches:  # how many bills an edit moves is known only once all are drafted
            drafted = list(drafted)
            sweeping = call(weigh_changes, run, drafted)
        for folder in drafted:
            call(issue_batch, run, request, folder, sweeping)
            folders.append(folder)
    found = call(update_worklists, run, request, folders)
    if batches:  # new bills may bear interest, or be what a waiting transfer names
        call(update_accounts, run)
    return found
