"""Proposals as the documents that they would be, for a person to look at. Nothing is issued."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from taryfa.flows.documents.bill import Bill
from taryfa.flows.documents.loading import load_bills
from taryfa.flows.documents.tariff_facts import Terms
from taryfa.flows.orders import today
from taryfa.flows.settings import Settings
from taryfa.flows.steps.issuing import issue
from taryfa.flows.warehouse.proposals import read_as_drafted
from taryfa.flows.warehouse.store import Store
from taryfa.transforms.ledger.order import Order


def load_drafts(store: Store, proposals: pl.DataFrame, settings: Settings) -> dict[int, Bill]:
    """By `proposal_id`. They are issued into a scratch copy of the ledger, as of today, and read back from there."""
    proposals = proposals.filter("is_whole")
    if proposals.is_empty():
        return {}
    day = max(today(), proposals.select(pl.max("last_day")).item())
    with TemporaryDirectory(prefix="taryfa-") as scratch:
        aside = store.continued_in(Path(scratch))
        issued = issue(aside, read_as_drafted(store, proposals), proposals["proposal_id"], settings, Order(day, day))
        ids = dict(issued.select("bill_id", "proposal_id").rows())
        bills = load_bills(aside, issued, Terms(aside), settings.seller)
        return {ids[bill.bill_id]: replace(bill, number=str(ids[bill.bill_id]), is_draft=True) for bill in bills}
