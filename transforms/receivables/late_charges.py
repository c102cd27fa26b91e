"""The entries that follow from who paid when: the interest of those who have left, and a business's compensation."""

from datetime import date

import polars as pl

from taryfa.transforms.receivables.account import KIND, Account
from taryfa.transforms.receivables.entries import enter, find_changes
from taryfa.transforms.receivables.interest import InterestTerms, find_closing_interest, find_delays
from taryfa.transforms.schemas.accounts import Movements


def add_late_charges(
    account: Account, wanted: Movements, terms: InterestTerms, leavers: pl.Series, today: date
) -> Movements:
    """Add the leavers' interest, and drop the compensation for a bill that has turned out not to be late."""
    compensated = wanted.filter(kind="compensation")
    customers = pl.concat([leavers, compensated["customer"]])
    theirs = wanted.filter(pl.col("customer").is_in(customers.implode()))
    if theirs.is_empty():
        return wanted
    stored = account.of(customers)
    last_entry = account.entries.select(pl.max("entry").fill_null(0)).item()
    trial = enter(stored, find_changes(stored.entries, theirs, last_entry, 0))
    late = find_delays(trial, terms, compensated.group_by("customer").agg(until=pl.max("date")))
    founded = compensated.join(late, left_on=["customer", "bill"], right_on=["customer", "reference"], how="semi")
    closing = find_closing_interest(trial.of(leavers).paid_by(today), terms)
    return pl.concat([wanted.filter(KIND != "compensation"), founded, closing])
