"""Choosing what a person releases, dismisses or reissues."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.outcome import Outcome
from taryfa.flows.steps.worklists import show_what_waits
from taryfa.flows.warehouse.ledger import in_force_on
from taryfa.flows.warehouse.proposals import IS_OPEN, open_proposals
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.review.waiting import find_needed, write_ids


def request_release(run: Run, request: Request, ids: Sequence[int] | None) -> Request:
    """The request that works the chosen proposals out as on the day when they were last shown."""
    chosen = _choose(run.store(), request.points, ids, dismiss=False)
    day = chosen.select(pl.max("ended_by")).item() or request.ended_by
    return replace(request, releases=chosen["proposal_id"].to_list(), due_to=day, ended_by=day)


def dismiss_proposals(run: Run, points: Sequence[str] | None, ids: Sequence[int] | None, why: str) -> pl.DataFrame:
    """Set proposals aside until their inputs change. Returns them."""
    with run.changing() as store:
        chosen = _choose(store, points, ids, dismiss=True).with_columns(dismissed=pl.lit(why))
        store.replace("proposals", store.scan("proposals").collect().update(chosen, on="proposal_id"))
        show_what_waits(store, chosen.lazy())
    return chosen


def _choose(store: Store, points: Sequence[str] | None, ids: Sequence[int] | None, *, dismiss: bool) -> pl.DataFrame:
    """With no ids, all that are not dismissed."""
    chosen = open_proposals(store, points, ids)
    theirs, own = store.scan("proposals", chosen["point_id"]).collect(), chosen["proposal_id"].to_list()
    if needed := find_needed(theirs.filter(IS_OPEN).with_columns(has_credit=False) if dismiss else theirs, own):
        text = message(
            "These proposals can only go together with {needed}, which share their days or their prosumer's credit. "
            "Name them all: --proposal {all}"
        )
        raise Refusal(text, argument="proposals", needed=write_ids(needed), all=write_ids([*own, *needed]))
    return chosen


def request_reissue(run: Run, request: Request, number: str) -> Request:
    store = run.store()
    found = store.scan("documents").filter(~pl.col("is_older").fill_null(False), number=number).collect()
    if found.is_empty():
        text = message(
            'No document that was issued here has the number {number}. `taryfa sql "FROM documents"` lists them.'
        )
        raise Refusal(text, argument="number", number=number)
    document_id, kind = found.select("document_id", "kind").row(0)
    if kind != "invoice":
        text = message("{number} is a {kind}. Only an invoice can be reissued; its corrections are reversed with it.")
        raise Refusal(text, argument="number", number=number, kind=kind)
    if in_force_on(store, document_id).is_empty():
        raise Refusal(message("{number} has been reversed already."), argument="number", number=number)
    return replace(request, reissues=document_id)


def refuse_a_part(outcome: Outcome, number: str) -> None:
    """A period that is held would stay on the old document, while the others moved to the new one.

    One that a tariff's limit holds down would show readings that it does not bill.
    """
    stopped = (rows.select("point", "reason") for rows in (outcome.held, outcome.unbilled.filter(kind="limit")))
    for point, reason in pl.concat(stopped).head(1).rows():
        text = message("{number} cannot be issued afresh. For {point}: {reason}. Nothing was changed.")
        raise Refusal(text, number=number, point=point, reason=reason)
    doubted = outcome.proposals.filter(pl.col("code") != "linked")
    for point, reason in doubted.select(pl.coalesce("point", "customer"), "why").head(1).rows():
        text = message(
            "{number} would not come out as it stands. For {point}: {reason}. Undo a slip, or `taryfa backfill` its "
            "month and settle what waits in `taryfa review`; then reissue it. Nothing was changed."
        )
        raise Refusal(text, number=number, point=point, reason=reason)
