"""The entries that follow from who paid when: the interest of those who have left, and a business's compensation."""

from datetime import date

import polars as pl

from taryfa.transforms.receivables.account import KIND, Account
from taryfa.transforms.receivables.entries import enter, find_changes
from taryfa.transforms.receivables.interest import InterestTerms, find_delays, sum_interest
from taryfa.transforms.schemas.accounts import MOVEMENTS, Movements


def add_late_charges(
    account: Account, wanted: Movements, terms: InterestTerms, leavers: pl.Series, today: date
) -> Movements:
    """Add the leavers' interest, and drop the compensation for a bill that turns out not late, or no business's."""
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
    founded = founded.filter(pl.col("customer").is_in(terms.commercial.implode()))
    closing = _closing_interest(trial.of(leavers).paid_by(today), terms)
    return pl.concat([wanted.filter(KIND != "compensation"), founded, closing])


def _closing_interest(account: Account, terms: InterestTerms) -> Movements:
    """Up to the last payment or invoice, so that it does not move from day to day."""
    moves = account.entries.filter(KIND.is_in(["invoice", "payment", "write_off", "set_off", "refund", "opening"]))
    until = moves.group_by("customer").agg(until=pl.max("date"))
    owed = sum_interest(account, find_delays(account, terms, until), terms.minimum).join(until, on="customer")
    owed = owed.with_columns(date="until", due_date="until", amount="uncharged", bill=None)
    return MOVEMENTS.of(owed.with_columns(kind=pl.lit("interest"), reference=pl.lit("interest")))
