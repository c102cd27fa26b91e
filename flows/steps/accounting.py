"""Bringing the customers' accounts up to date: the bank's transfers, and the interest that no bill will bear."""

import polars as pl

from taryfa.flows import arguments
from taryfa.flows.settings import Settings
from taryfa.flows.steps.posting import post_transfers
from taryfa.flows.warehouse.accounts import read_accounts
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.storage.tables import TABLES
from taryfa.flows.warehouse.versions import current_versions, read_catalog, scan_master
from taryfa.transforms.receivables.accounts import find_closing_interest, find_leavers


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
