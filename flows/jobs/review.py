"""`review`, `release` and `reissue`: what waits, and issuing or setting aside on a person's word."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from taryfa.flows import messages
from taryfa.flows.arguments import Day, FilePath, Ids, Names, listed, parse_ids, parse_why, request_dated
from taryfa.flows.jobs.billing import bill_and_finish, bill_batches, options_of, start_billing, with_preview
from taryfa.flows.jobs.running import call, finish
from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.outcome import SHOWN, Outcome, read_outcome
from taryfa.flows.outputs.reports.review import describe_proposals
from taryfa.flows.settings import load_settings
from taryfa.flows.steps.releasing import dismiss_proposals, refuse_a_part, request_reissue, request_release
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.proposals import open_proposals
from taryfa.flows.warehouse.run import start_run
from taryfa.transforms.review.waiting import write_ids
from taryfa.transforms.review.worklists import as_unbilled

if TYPE_CHECKING:
    from taryfa.flows.outputs.reports.review_page import Group


def review(workspace: Path, *, points: Names = None, html: FilePath | None = None) -> pl.DataFrame:
    """The proposals that wait, each with its lines and the period before. `html` is a page to write for a clerk."""
    store = open_store(workspace)
    if html is not None:
        from taryfa.flows.outputs.reports.review_page import write_review

        write_review(store, load_settings(workspace), workspace, listed(points), Path(html))
    return describe_proposals(store, open_proposals(store, listed(points)))


def review_groups(workspace: Path, language: str = "pl", *, points: Names = None) -> list["Group"]:
    """The proposals that wait, by cause and in words, with the cells that have changed."""
    from taryfa.flows.outputs.reports.review_page import group_by_cause

    store, settings = open_store(workspace), load_settings(workspace)
    return group_by_cause(store, open_proposals(store, listed(points)), settings, messages.language(language))


def release(
    workspace: Path,
    proposals: Ids = None,
    why: str | None = None,
    issue_date: Day | None = None,
    dry_run: bool = False,
    *,
    points: Names = None,
    dismiss: bool = False,
) -> Outcome:
    """Issue the proposals that wait, exactly as they were shown. With `dismiss`, set them aside instead.

    `why` is printed on the corrections as their reason, or kept with what is dismissed.
    """
    request = replace(request_dated(issue_date), points=listed(points), corrects=True, why=parse_why(why))
    if not dismiss:
        with start_billing(workspace, "release") as run:
            return bill_and_finish(run, call(request_release, run, request, parse_ids(proposals)), dry_run)
    if not request.why:
        raise Refusal(message("Say why these proposals are dismissed."), argument="why")
    with start_run(workspace, "dismiss") as run:
        dismissed = dismiss_proposals(run, request.points, parse_ids(proposals), request.why)
        outcome = replace(read_outcome(run), unbilled=as_unbilled(dismissed).select(SHOWN["unbilled"]))
        options = {"proposals": write_ids(dismissed["proposal_id"]), "why": request.why}
        return outcome if dry_run else finish(run, outcome, options)


def reissue(workspace: Path, number: str, *, why: str, issue_date: Day | None = None, dry_run: bool = False) -> Outcome:
    """Reverse an invoice under its old parties, and issue it afresh under today's. The reversal prints `why`."""
    request = replace(request_dated(issue_date), corrects=True, why=parse_why(why or ""))
    with start_billing(workspace, "reissue") as run:
        request = request_reissue(run, request, str(number))
        outcome = read_outcome(run, None, bill_batches(run, request))
        refuse_a_part(outcome, number)
        return with_preview(outcome, run) if dry_run else finish(run, outcome, options_of(request))
