"""Reversing a document and issuing its periods afresh: all of it, or nothing."""

from dataclasses import replace

import polars as pl

from taryfa.flows.outcome import Outcome
from taryfa.flows.warehouse.ledger import in_force_on
from taryfa.flows.warehouse.run import Run
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.invoicing.request import Request


def request_reissue(run: Run, request: Request, number: str) -> Request:
    store = run.store()
    found = store.scan("documents").filter(~pl.col("is_older").fill_null(False), number=number).collect()
    if found.is_empty():
        raise TaryfaError(
            f'No document that was issued here has the number {number}. `taryfa sql "FROM documents"` lists them.'
        )
    document_id, kind = found.select("document_id", "kind").row(0)
    if kind != "invoice":
        raise TaryfaError(
            f"{number} is a {kind}. Only an invoice can be reissued; its corrections are reversed with it."
        )
    if in_force_on(store, document_id).is_empty():
        raise TaryfaError(f"{number} has been reversed already.")
    return replace(request, reissues=document_id)


def refuse_a_part(outcome: Outcome, number: str) -> None:
    """A period that is held would stay on the old document, while the others moved to the new one."""
    for point, reason in outcome.held.select("point", "reason").head(1).rows():
        raise TaryfaError(f"{number} cannot be issued afresh. For {point}: {reason}. Nothing was changed.")
    doubted = outcome.proposals.filter(pl.col("code") != "linked")
    for point, reason in doubted.select(pl.coalesce("point", "customer"), "why").head(1).rows():
        raise TaryfaError(
            f"{number} would not come out as it stands. For {point}: {reason}. Undo a slip, or `taryfa backfill` its "
            "month and settle what waits in `taryfa review`; then reissue it. Nothing was changed."
        )
