"""Bringing the customers' accounts up to date, and putting their state on the documents that are issued."""

from datetime import date

import polars as pl

from taryfa.flows.settings import Settings
from taryfa.flows.steps.posting import post_transfers
from taryfa.flows.warehouse import accounts
from taryfa.flows.warehouse.bookkeeping import revise_accounts, revise_outdated
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.storage.tables import TABLES
from taryfa.transforms.receivables.account import IS_CLOSING_INTEREST
from taryfa.transforms.receivables.amount_due import add_interest, ask_for_own_amounts, carry, find_carried
from taryfa.transforms.receivables.interest import find_delays, sum_interest

POSTED = ("customer", "key", "bill", "kind", "posted")


def update_accounts(run: Run) -> None:
    with run.changing() as store:
        bring_up_to_date(store, run.settings)


def bring_up_to_date(store: Store, settings: Settings) -> None:
    """Revise each account whose sources have changed. The tables come first, since matching looks at open amounts."""
    revise_outdated(store)
    before = set(store.entries("postings"))
    post_transfers(store, settings)
    after = set(store.entries("postings"))
    sides = (store.scan_entries(list(files), TABLES["postings"]) for files in (before - after, after - before))
    counted = pl.concat(rows.drop_nulls("customer").group_by(POSTED).len() for rows in sides)  # parts may be alike
    moved = counted.unique(keep="none").select("customer")
    revise_accounts(store, moved.collect().to_series())


def add_amounts_due(store: Store, heads: pl.DataFrame, day: date, settings: Settings) -> pl.DataFrame:
    """Add `interest`, `balance_before` and `amount_due` to the documents that are about to be issued."""
    heads = ask_for_own_amounts(heads)
    if not accounts.keeps_payments(store):
        return heads
    # An invoice bears all interest itself. A correction alone must not show interest that was paid as an overpayment.
    is_replaced = IS_CLOSING_INTEREST & accounts.is_among(heads.filter(kind="invoice")["customer"])
    terms, stays, carried = accounts.read_interest_terms(store), accounts.read_stays(store, day), []
    state, run_id = store.manifest.state, str(store.manifest.version)
    for customers in accounts.in_batches(heads["customer"]):
        account = accounts.read_account(store, customers).paid_by(day).only(~is_replaced)
        if terms.is_charged:
            interest = sum_interest(account, find_delays(account, terms, day), terms.minimum)
            # An invoice of a later day has reckoned these days too.
            later = account.entries.filter(pl.col("date") > day, pl.col("reference") != "waived", kind="interest")
            heads = add_interest(heads, interest.join(later, on="customer", how="anti"), stays)
            accounts.tell_of_unrated(interest, lambda text: state.update(undone={run_id: [text]}))
        asked = store.scan("documents").filter(pl.col("due_date") >= day, accounts.is_among(customers))
        carried.append(find_carried(account, asked.select("customer", "balance_before").collect(), stays, day))
    return carry(heads, pl.concat(carried))
