"""Reading what moves some customers' accounts."""

from datetime import date

import polars as pl

from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import current_versions, scan_master
from taryfa.transforms.receivables.accounts import Accounts
from taryfa.transforms.receivables.transfers import as_payments
from taryfa.transforms.schemas.invoicing import BUYER, SELLER


def keeps_payments(store: Store) -> bool:
    return "payments" in current_versions(store) or bool(store.entries("postings"))


def read_accounts(store: Store, customers: pl.Series, day: date) -> Accounts:
    """With the payments up to `day`."""
    versions = current_versions(store)
    is_theirs = pl.col("customer").is_in(customers.unique().implode())
    terms = store.scan("bills").select("group", "distribution_tariff", "sale_tariff", first_bill_id="bill_id")
    documents = store.scan("documents").filter(is_theirs, ~pl.col("is_older").fill_null(False))
    bills = documents.drop(*BUYER, *SELLER, "note").join(terms, on="first_bill_id").collect()
    used = store.scan("credits").filter(is_theirs, pl.col("kind").is_in(["used", "refunded"]))
    payments = [scan_master(store, versions, "payments"), as_payments(store.scan("postings"))]
    return Accounts(
        bills,
        pl.concat(payments, how="diagonal_relaxed").filter(is_theirs, pl.col("date") <= day).collect(),
        used.select("customer", "period_end", "amount").collect(),
        store.scan("closing_interest").filter(is_theirs, pl.col("date") <= day).collect(),
        scan_master(store, versions, "customers").filter(is_theirs).select("customer", "interest_rate").collect(),
    )
