"""What customers owe on a day, as a statement or a letter tells it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import polars as pl

from taryfa.transforms.calendar import on_a_working_day
from taryfa.transforms.exact import FINE, MONEY
from taryfa.transforms.receivables.account import BILLS, IS_IN_BALANCE, KIND, SECURITIES, Account
from taryfa.transforms.receivables.amount_due import Stays
from taryfa.transforms.receivables.interest import InterestTerms, accrue, find_delays, sum_interest, until_day

DEBT = ("customer", "reference", "due_date")
IS_COMPENSATION = pl.col("reference") == "compensation"  # it is owed from the day on which a letter charges it
NO_DELAYS = pl.Schema(
    {"customer": pl.String, "reference": pl.String, "amount": MONEY}
    | {"first_day": pl.Date, "last_day": pl.Date, "percent": FINE}
).to_frame()


@dataclass(frozen=True)
class Arrears:
    debts: pl.DataFrame  # the open items, with their whole `amount`, `is_bill`, `is_disputed` and `is_overdue`
    delays: pl.DataFrame
    # For each customer: `balance`, `security`, `overdue`, the columns of `sum_interest`, the part of `uncharged` that
    # is `stayed` by a complaint, and what is `due_now`.
    sums: pl.DataFrame


def find_arrears(account: Account, terms: InterestTerms | None, stays: Stays, day: date) -> Arrears:
    """`account` is as of that day. A bill under complaint is not overdue, and its interest is not asked for."""
    billed = account.entries.filter(~KIND.is_in(["payment", "write_off", "set_off"]))
    amounts = (
        billed.with_columns(on_a_working_day(billed["due_date"]))
        .group_by(DEBT)
        .agg(pl.sum("amount"), is_bill=KIND.is_in(BILLS).any())
    )
    is_overdue = ((pl.col("due_date") < day) | IS_COMPENSATION) & ~pl.col("is_disputed")
    debts = stays.mark(account.open_items()).join(amounts, on=DEBT, maintain_order="left")
    debts = debts.with_columns(is_overdue=is_overdue)
    delays = find_delays(account, terms, until_day(account, day)) if terms else NO_DELAYS
    interest = sum_interest(
        account if terms else account.only(pl.lit(False)), delays, terms.minimum if terms else Decimal(0)
    )
    parts = [
        account.entries.filter(IS_IN_BALANCE).select("customer", balance="amount"),
        account.entries.filter(KIND.is_in(SECURITIES)).select("customer", security=-pl.col("amount")),
        account.remainders.select("customer", "left"),
        debts.filter("is_overdue").select("customer", overdue="unpaid"),
        interest.drop("unrated"),
        accrue(stays.mark(delays).filter("is_disputed"), "customer").select("customer", stayed="accrued"),
    ]
    # Interest that was paid ahead of its bill is an overpayment so far, and is not asked for again.
    due_now = pl.min_horizontal("overdue", "left") + pl.col("uncharged") - pl.col("stayed")
    sums = (
        pl.concat(parts, how="diagonal")
        .group_by("customer")
        .sum()
        .with_columns(stayed=pl.min_horizontal("stayed", pl.col("uncharged").clip(0)))
        .with_columns(due_now=due_now.clip(0))
        .with_columns(pl.exclude("customer").cast(MONEY))
        .join(interest.select("customer", "unrated"), on="customer", how="left")
    )
    return Arrears(debts, delays, sums.drop("left"))
