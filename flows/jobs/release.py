"""`release` and `reissue`: issuing, or setting aside, on a person's word."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from taryfa.flows.arguments import Day, parse_why, request_dated
from taryfa.flows.jobs.billing import bill_and_finish, bill_batches, options_of, start_billing, with_preview
from taryfa.flows.jobs.running import call, finish
from taryfa.flows.outcome import SHOWN, Outcome, read_outcome
from taryfa.flows.steps.reissuing import refuse_a_part, request_reissue
from taryfa.flows.steps.releasing import dismiss_proposals, request_release
from taryfa.flows.warehouse.run import start_run
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.review.waiting import write_ids
from taryfa.transforms.review.worklists import as_unbilled


def release(
    workspace: Path,
    points: Sequence[str] | None = None,
    proposals: Sequence[int] | None = None,
    issue_date: Day | None = None,
    dry_run: bool = False,
    why: str | None = None,
) -> Outcome:
    """Each is worked out once more, only to make sure: one that no longer comes out as shown is not issued."""
    request = replace(request_dated(issue_date), points=points, corrects=True, why=parse_why(why))
    with start_billing(workspace, "release") as run:
        return bill_and_finish(run, call(request_release, run, request, proposals), dry_run)


def dismiss(
    workspace: Path, points: Sequence[str] | None, proposals: Sequence[int] | None, why: str | None, dry_run: bool
) -> Outcome:
    if not (why := parse_why(why)):
        raise TaryfaError("Say why these proposals are dismissed, with --why TEXT.")
    with start_run(workspace, "dismiss") as run:
        dismissed = dismiss_proposals(run, points, proposals, why)
        outcome = replace(read_outcome(run), unbilled=as_unbilled(dismissed).select(SHOWN["unbilled"]))
        options = {"proposals": write_ids(dismissed["proposal_id"]), "why": why}
        return outcome if dry_run else finish(run, outcome, options)


def reissue(workspace: Path, number: str, why: str | None, issue_date: Day | None, dry_run: bool) -> Outcome:
    if not (why := parse_why(why)):
        raise TaryfaError("Say why the document is reversed, with --why TEXT.")
    with start_billing(workspace, "reissue") as run:
        request = request_reissue(run, replace(request_dated(issue_date), corrects=True, why=why), number)
        outcome = read_outcome(run, None, bill_batches(run, request))
        refuse_a_part(outcome, number)
        return with_preview(outcome, run) if dry_run else finish(run, outcome, options_of(request))
