"""Which letters are due: a reminder and then a demand, each once for a debt, and one letter for a customer."""

from collections.abc import Mapping
from decimal import Decimal

import polars as pl

from taryfa.transforms.exact import fine, to_grosz
from taryfa.transforms.receivables.account import KIND, OF_DOCUMENT
from taryfa.transforms.receivables.arrears import DEBT, IS_COMPENSATION, Arrears
from taryfa.transforms.schemas.accounts import Entries

STAGE = pl.Enum(["reminder", "demand", "disconnection"])
# A debt up to 5,000 zł earns 40 euros, one below 50,000 zł earns 70, and any other 100: the late payment act, art. 10.
EUROS = pl.when(pl.col("amount") <= 5_000).then(40).when(pl.col("amount") < 50_000).then(70).otherwise(100)


def add_stages(arrears: Arrears, reminder_days: int, demand_days: int) -> pl.DataFrame:
    """The overdue debts, each with the `stage` that its age has reached."""
    days = (pl.lit(arrears.day) - pl.col("due_date")).dt.total_days()
    stage = pl.when(days >= demand_days).then(pl.lit("demand")).when(days >= reminder_days).then(pl.lit("reminder"))
    return arrears.debts.filter("is_overdue").with_columns(stage=pl.when(~IS_COMPENSATION).then(stage).cast(STAGE))


def choose_letters(debts: pl.DataFrame, sums: pl.DataFrame, lettered: pl.DataFrame, minimum: Decimal) -> pl.DataFrame:
    """`customer, stage, amount`, at the highest stage that a debt has reached and has not been `lettered` at."""
    before = lettered.group_by(DEBT).agg(before=pl.col("stage").cast(STAGE).max())
    is_new = (pl.col("stage") > pl.col("before")).fill_null(pl.col("stage").is_not_null())
    stages = debts.join(before, on=DEBT, how="left").filter(is_new).group_by("customer").agg(pl.max("stage"))
    asked = sums.filter("may_be_asked", pl.col("due_now") >= minimum).select("customer", amount="due_now")
    return stages.cast({"stage": pl.String}).join(asked, on="customer").sort("customer")


def find_compensation(
    debts: pl.DataFrame, entries: Entries, charged: pl.DataFrame, euro_rates: Mapping[str, Decimal]
) -> pl.DataFrame:
    """`customer, bill, month, amount` for each of these businesses' bills that has not been `charged` with it.

    The euro is taken at the end of the `month` before the bill fell due. Without that rate, the amount is null.
    A bill counts without the interest that it bears, and for no more than its corrections have left of it.
    """
    of_bills = entries.filter(KIND.is_in(OF_DOCUMENT)).group_by("customer", bill=pl.coalesce("bill", "reference"))
    rates = {month: str(rate) for month, rate in euro_rates.items()}
    rate = pl.col("month").replace_strict(rates, default=None, return_dtype=pl.String)
    return (
        debts.filter("is_bill")
        .group_by("customer", bill="reference")
        .agg(pl.sum("amount"), month=pl.min("due_date").dt.offset_by("-1mo").dt.strftime("%Y-%m"))
        .join(charged, on=["customer", "bill"], how="anti")
        .join(of_bills.agg(worth=pl.sum("amount")), on=["customer", "bill"], how="left")
        .with_columns(amount=pl.min_horizontal("amount", "worth"))
        .drop("worth")
        .with_columns(amount=to_grosz(fine(EUROS) * fine(rate)))
        .sort("customer", "bill")
    )
