"""Proposals as the documents that they would be, for a person to look at. Nothing is issued."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from taryfa.flows.arguments import today
from taryfa.flows.outputs.invoices.document import Document
from taryfa.flows.outputs.invoices.loading import load_documents
from taryfa.flows.settings import Settings
from taryfa.flows.steps.issuing import issue
from taryfa.flows.warehouse.proposals import read_as_drafted
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.review.waiting import write_ids


def load_drafts(store: Store, proposals: pl.DataFrame, settings: Settings) -> list[Document]:
    """They are issued into a scratch copy of the ledger, as of today, and read back from there."""
    day = max(today(), proposals.select(pl.max("last_day")).item())
    with TemporaryDirectory(prefix="taryfa-") as scratch:
        aside = store.continued_in(Path(scratch))
        issued = issue(aside, read_as_drafted(store, proposals), proposals["proposal_id"], settings, Request(day, day))
        return [_as_draft(each) for each in load_documents(aside, issued["document_id"], settings)]


def _as_draft(document: Document) -> Document:
    ids = write_ids(pl.Series(sorted(bill.proposal_id or 0 for bill in document.bills)))
    bills = [replace(bill, credits=()) for bill in document.bills]  # the stored credit is that of the issued bill
    return replace(document, number=ids, is_draft=True, bills=bills)
