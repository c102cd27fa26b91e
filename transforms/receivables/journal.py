"""From postings by role to the rows that a general ledger takes: `date, document, account, debit, credit`."""

from collections.abc import Mapping

import polars as pl

from taryfa.transforms.exact import MONEY


def number_accounts(postings: pl.DataFrame, numbers: Mapping[str, str]) -> pl.DataFrame:
    """VAT has a sub-account for each rate, as 221-23."""
    percents = {rate: f"{(rate * 100).normalize():f}" for rate in postings["vat_rate"].drop_nulls().unique()}
    account = pl.col("role").replace_strict(numbers, return_dtype=pl.String)
    percent = pl.col("vat_rate").cast(pl.String).replace({str(rate): text for rate, text in percents.items()})
    return postings.with_columns(account=pl.concat_str(account, percent, separator="-", ignore_nulls=True))


def by_document(postings: pl.DataFrame) -> pl.DataFrame:
    """One row for each document and account, the debits first."""
    amount = pl.col("amount")
    return (
        postings.group_by("date", "document", "account")
        .agg(amount.sum())
        .filter(amount != 0)
        .sort("date", "document", amount < 0, "account")
        .with_columns(debit=amount.clip(lower_bound=0).cast(MONEY), credit=(-amount).clip(lower_bound=0).cast(MONEY))
        .drop("amount")
    )


def summarise(rows: pl.DataFrame) -> pl.DataFrame:
    """One document for each month, with each account's turnover on both sides."""
    return (
        rows.group_by(pl.col("date").dt.month_end(), "account")
        .agg(pl.col("debit", "credit").sum().cast(MONEY))
        .with_columns(document=pl.col("date").dt.strftime("PK/%Y/%m"))
        .select(rows.columns)
        .sort("date", "account")
    )
