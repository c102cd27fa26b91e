"""What customers owe on a day, as a statement or a letter tells it."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from taryfa.transforms.calendar import on_a_working_day
from taryfa.transforms.exact import MONEY
from taryfa.transforms.receivables.account import BILLS, IS_IN_BALANCE, KIND, SECURITIES, Account, net
from taryfa.transforms.receivables.amount_due import Stays
from taryfa.transforms.receivables.interest import InterestTerms, accrue, find_delays, sum_interest

DEBT = ("customer", "reference", "due_date")
IS_COMPENSATION = pl.col("reference") == "compensation"  # it is owed from the day on which a letter charges it


@dataclass(frozen=True)
class Arrears:
    day: date
    stays: Stays
    entries: pl.DataFrame  # in their order, with the running `balance`; a bill's instalments are one
    debts: pl.DataFrame  # the open items, with their whole `amount`, `is_bill`, `is_disputed` and `is_overdue`
    delays: pl.DataFrame
    # For each customer: `balance`, `security`, `overdue`, the columns of `sum_interest`, the part of `uncharged` that
    # is `stayed` by a complaint, what is `due_now`, and whether the customer `may_be_asked` for it.
    sums: pl.DataFrame


def find_arrears(account: Account, terms: InterestTerms, stays: Stays, day: date) -> Arrears:
    """`account` is as of that day. A bill under complaint is not overdue, and its interest is not asked for."""
    billed = account.entries.filter(~KIND.is_in(["payment", "write_off", "set_off"]) | (pl.col("amount") > 0))
    billed = billed.with_columns(on_a_working_day(billed["due_date"]))
    amounts = billed.group_by(DEBT).agg(pl.sum("amount"), is_bill=KIND.is_in(BILLS).any())
    is_overdue = ((pl.col("due_date") < day) | IS_COMPENSATION) & ~pl.col("is_disputed")
    debts = stays.mark(account.open_items()).join(amounts, on=DEBT, maintain_order="left")
    debts = debts.with_columns(is_overdue=is_overdue)
    charged = account.only(pl.lit(terms.is_charged))
    delays = find_delays(charged, terms, day)
    interest = sum_interest(charged, delays, terms.minimum)
    entries = net(account.entries.filter(IS_IN_BALANCE), ("customer", "date", "kind", "reference"))
    entries = entries.sort("date", pl.col("amount") < 0, "reference", "kind")
    parts = [
        entries.select("customer", balance="amount"),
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
        .with_columns(may_be_asked=(pl.min_horizontal("overdue", "due_now") > 0) & ~stays.is_awaiting)
        .join(interest.select("customer", "unrated"), on="customer", how="left")
    )
    return Arrears(
        day, stays, entries.with_columns(balance=pl.col("amount").cum_sum().over("customer")), debts, delays, sums
    )
