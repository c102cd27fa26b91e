"""Entering the older system's invoices that a backfill reaches, so that it can correct them."""

import polars as pl

from taryfa.flows.warehouse.ledger import Ledger, add_issue, read_counters, rows_of, with_documents
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.versions import current_versions, scan_master
from taryfa.transforms.invoicing.documents import make_legacy_documents
from taryfa.transforms.invoicing.legacy_invoices import DAYS, as_bills, find_new_rows
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.rating.contracts.supply import trace_supply
from taryfa.transforms.rating.inputs import among


def import_legacy_invoices(run: Run, request: Request) -> None:
    with run.changing() as store:
        versions = current_versions(store)
        listed = scan_master(store, versions, "older_invoices").filter(kind="invoice")
        rows = listed.filter(pl.col("period_end").is_between(request.first_day, request.due_to)).sort("line").collect()
        if rows.is_empty():
            return
        bills = Ledger(store, rows["point_id"], is_older=True).bills()
        entered = with_documents(store, bills.filter(kind="invoice"), ("number", "issue_date", "buyer_nip"))
        entered = entered.drop("net", "vat").join(rows_of(store, "bill_vat", entered), on="bill_id")
        entered = entered.with_columns(is_corrected=pl.col("bill_id").is_in(bills["corrects"].implode()))
        supply = trace_supply(scan_master(store, versions, "contracts").filter(among(rows["point_id"])).collect(), None)
        customers = scan_master(store, versions, "customers")
        if (new := find_new_rows(rows, entered, supply, customers)).is_empty():
            return
        drafted = as_bills(new, supply, customers, run.id)
        given = new.unique(DAYS, keep="first", maintain_order=True).select("number", "issue_date")
        seller = dict(run.settings.seller)
        add_issue(store, make_legacy_documents(drafted.bills, given, seller, run.id, read_counters(store)), drafted)
