"""Bringing the customers' accounts up to date: the bank's transfers, and the interest that no bill will bear."""

from dataclasses import replace
from datetime import date

import polars as pl

from taryfa.flows import arguments
from taryfa.flows.settings import Settings
from taryfa.flows.steps.posting import post_transfers
from taryfa.flows.warehouse.accounts import keeps_payments, read_accounts
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.storage.tables import TABLES
from taryfa.flows.warehouse.versions import current_versions, read_catalog, scan_master
from taryfa.transforms.receivables.accounts import carry_accounts, find_closing_interest, find_leavers, without_accounts


def update_accounts(run: Run) -> None:
    with run.changing() as store:
        bring_up_to_date(store, run.settings)


def bring_up_to_date(store: Store, settings: Settings) -> None:
    post_transfers(store, settings.seller.bank_account)
    if settings.accounts.interest:
        versions, day = current_versions(store), arguments.today()
        moved = (store.scan("documents"), scan_master(store, versions, "payments"))
        customers = pl.concat(rows.select("customer") for rows in moved)
        leavers = find_leavers(scan_master(store, versions, "contracts"), customers, day)
        closing = find_closing_interest(read_accounts(store, leavers, day), read_catalog(store, versions))
        store.replace("closing_interest", closing)
    elif store.entries("closing_interest"):
        store.replace("closing_interest", TABLES["closing_interest"].to_frame())


def add_amounts_due(store: Store, heads: pl.DataFrame, day: date, settings: Settings) -> pl.DataFrame:
    """Add `interest`, `balance_before` and `amount_due` to the documents that are about to be issued."""
    if not keeps_payments(store) and not settings.accounts.interest:
        return without_accounts(heads).drafts
    accounts = read_accounts(store, heads["customer"], day)
    just_used = accounts.documents.filter(run_id=store.manifest.version)
    deposits = pl.concat([accounts.deposits, just_used.select("customer", period_end="issue_date", amount="deposit")])
    catalog = read_catalog(store, current_versions(store))
    return carry_accounts(heads, replace(accounts, deposits=deposits), catalog, day, settings.accounts.interest).drafts


def enter_documents(store: Store, documents: pl.DataFrame) -> None:
    """Put documents that were just issued on their customers' accounts."""
