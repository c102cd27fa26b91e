"""What a document asks for: its own amount, the interest, and what is carried from the account.

An overpayment goes towards the next period, and an underpayment is added to the next invoice. Source: the tariff
regulation, Dz.U. 2026 poz. 1182, §§ 41 and 44(3).
"""

from dataclasses import dataclass
from datetime import date

import polars as pl

from taryfa.transforms.exact import MONEY
from taryfa.transforms.receivables.account import Account

OWN_AMOUNT = (pl.col("gross") - pl.col("forecasts") - pl.col("deposit") + pl.col("interest")).cast(MONEY)


@dataclass(frozen=True)
class Stays:
    """What must not be demanded on a day."""

    disputed: pl.DataFrame  # `customer, reference` of the bills under complaint
    awaiting: pl.Series  # the customers whose money a waiting transfer may be

    def mark(self, debts: pl.DataFrame) -> pl.DataFrame:
        """Add `is_disputed`."""
        disputed = self.disputed.unique().with_columns(is_disputed=True)
        debts = debts.join(disputed, on=["customer", "reference"], how="left", maintain_order="left")
        return debts.with_columns(pl.col("is_disputed").fill_null(False))

    @property
    def is_awaiting(self) -> pl.Expr:
        return pl.col("customer").is_in(self.awaiting.implode())


def ask_for_own_amounts(heads: pl.DataFrame) -> pl.DataFrame:
    """A team that keeps no payments here is shown no debts."""
    heads = heads.with_columns(interest=pl.lit(0, MONEY), balance_before=pl.lit(None, MONEY))
    return heads.with_columns(amount_due=OWN_AMOUNT)


def add_interest(heads: pl.DataFrame, interest: pl.DataFrame, stays: Stays) -> pl.DataFrame:
    """The customer's first invoice bears what is `uncharged`. It waits while a transfer may show that none is owed."""
    owed = interest.filter(~stays.is_awaiting | (pl.col("uncharged") < 0)).select("customer", interest="uncharged")
    first = heads.filter(kind="invoice").unique("customer", keep="first").select("draft", "customer")
    return heads.update(first.join(owed, on="customer").drop("customer"), on="draft")


def find_carried(account: Account, asked: pl.DataFrame, stays: Stays, day: date) -> pl.DataFrame:
    """What is `carried` to a customer's next document: an overpayment, or the overdue debt that may be demanded.

    `asked` has the `balance_before` of each document that is not yet due, and so still asks for it.
    """
    debts = stays.mark(account.open_items()).filter(
        pl.col("due_date") < day, ~pl.col("is_disputed"), ~stays.is_awaiting
    )
    parts = [
        account.remainders.select("customer", balance="left"),
        debts.select("customer", overdue="unpaid"),
        asked.select("customer", overdue=-pl.col("balance_before").clip(0)),
    ]
    carried = pl.when(pl.col("balance") < 0).then("balance").otherwise(pl.col("overdue").clip(0))
    return pl.concat(parts, how="diagonal").group_by("customer").sum().select("customer", carried=carried.cast(MONEY))


def carry(heads: pl.DataFrame, carried: pl.DataFrame) -> pl.DataFrame:
    """It goes on the customer's first document, and an overpayment runs on until it is used up."""
    owed = pl.col("carried").fill_null(0) + OWN_AMOUNT.cum_sum().over("customer")
    asked_before = pl.col("owed").clip(0).cum_max().shift(fill_value=0).over("customer")
    return (
        heads.join(carried, on="customer", how="left", maintain_order="left")
        .with_columns(owed=owed)
        .with_columns(amount_due=(pl.col("owed") - asked_before).cast(MONEY))
        .with_columns(balance_before=(pl.col("amount_due") - OWN_AMOUNT).cast(MONEY))
        .drop("owed", "carried")
    )
