"""Customers' accounts: their entries, and who paid what. An account never changes a bill's net, VAT or gross."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TypeVar

import polars as pl

from taryfa.transforms.calendar import on_a_working_day
from taryfa.transforms.exact import MONEY
from taryfa.transforms.schemas.accounts import ALLOCATIONS, Allocations, Entries

Rows = TypeVar("Rows", pl.DataFrame, pl.LazyFrame)

BILLS = ("invoice", "correction", "forecast", "opening")  # what a payment, an instalment or a complaint can name
OF_DOCUMENT = ("invoice", "correction", "forecast", "forecasts_settled", "deposit")
OF_MONEY = ("payment", "refund", "reversal", "write_off", "opening", "set_off", "security", "security_return")
SECURITIES = ("security", "security_return")
ORDER = "refund_ordered"  # it reserves an overpayment, and moves no balance

KIND = pl.col("kind")
IS_IN_BALANCE = ~KIND.is_in([*SECURITIES, ORDER])
# What a customer who has left owes for paying late. No invoice will bear it, so it is an entry of its own.
IS_CLOSING_INTEREST = (KIND == "interest") & (pl.col("reference") == "interest")


@dataclass(frozen=True)
class Account:
    entries: Entries  # those that stand: none is reversed, and none is a reversal
    allocations: Allocations

    def only(self, is_kept: pl.Expr) -> "Account":
        """Some of the entries, with the allocations between them."""
        entries = self.entries.filter(is_kept)
        if len(entries) == len(self.entries):
            return self
        kept = entries["entry"].implode()
        return Account(entries, self.allocations.filter(pl.col("debit").is_in(kept), pl.col("credit").is_in(kept)))

    def of(self, customers: pl.Series) -> "Account":
        return self.only(pl.col("customer").is_in(customers.implode()))

    def as_of(self, day: date) -> "Account":
        """As it stood at the end of a day."""
        return Account(*(rows.filter(pl.col("date") <= day) for rows in (self.entries, self.allocations)))

    def paid_by(self, day: date) -> "Account":
        """With every document, but no money that came after this day."""
        return self.only(~KIND.is_in(OF_MONEY) | (pl.col("date") <= day))

    @cached_property
    def remainders(self) -> pl.DataFrame:
        """The entries that are not used up, with what is `left` of each, in its own sign."""
        entries = self.entries.lazy()  # the streaming engine adds up by so many keys four times as fast
        amounts = entries.select("entry", "amount")
        return with_remainders(entries.filter(IS_IN_BALANCE), amounts, self.allocations.lazy()).collect()

    def open_items(self) -> pl.DataFrame:
        """`customer, reference, due_date, date, unpaid` of each debt or instalment. It is due on a working day."""
        debts = self.remainders.filter(pl.col("left") > 0)
        debts = debts.with_columns(on_a_working_day(debts["due_date"]))
        key = ("customer", "due_date", "reference")
        return debts.group_by(key).agg(pl.min("date"), unpaid=pl.sum("left").cast(MONEY)).sort(key)

    def pairs(self) -> pl.DataFrame:
        """What stands of the allocations, with each debit's columns, and each credit's as `credit_date` and so on."""
        sides = self.entries.drop("customer", "amount")
        return (
            net(self.allocations, ("customer", "debit", "credit", "rule"))
            .join(sides, left_on="debit", right_on="entry")
            .join(sides.select(pl.all().name.prefix("credit_")), left_on="credit", right_on="credit_entry")
        )


def net(rows: Rows, key: tuple[str, ...]) -> Rows:
    """The sum of `amount` for each key, where it is not zero."""
    return rows.group_by(key).agg(pl.sum("amount").cast(MONEY)).filter(pl.col("amount") != 0)


def with_remainders(entries: Rows, amounts: Rows, allocations: Rows) -> Rows:
    """Add what is `left` of each entry's amount after these allocations, and drop those that are used up."""
    debits = allocations.select(entry="debit", amount=-pl.col("amount"))
    credits = allocations.select(entry="credit", amount="amount")
    return entries.join(net(pl.concat([amounts, debits, credits]), ("entry",)).rename({"amount": "left"}), on="entry")


def negated(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(-pl.col("amount"))


def differences(wanted: Allocations, stored: Allocations) -> Allocations:
    """The rows that turn the stored allocations into the wanted ones."""
    key = tuple(name for name in ALLOCATIONS if name != "amount")
    return ALLOCATIONS.of(net(pl.concat([wanted, negated(stored)]), key)).sort(key)
