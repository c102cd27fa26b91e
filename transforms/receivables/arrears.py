"""The interest on a statement of account: what has accrued up to a day, and on which sums."""

from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.transforms.days import DAY
from taryfa.transforms.receivables.accounts import Accounts, lay_out_accounts, not_yet_charged
from taryfa.transforms.receivables.interest import accrue_interest, find_daily_rates, find_delays


@dataclass(frozen=True)
class Arrears:
    delays: pl.DataFrame  # customer, amount, first_day, last_day, percent: each late sum, under each rate
    interest: pl.DataFrame  # customer, accrued, and the `uncharged` part, which is not in the account yet
    missing_rate: str | None = None


def find_arrears(accounts: Accounts, catalog: Catalog, day: date) -> Arrears | None:
    """None where nothing had moved these accounts by `day`."""
    accounts = replace(
        accounts,
        documents=accounts.documents.filter(pl.col("issue_date") <= day),
        deposits=accounts.deposits.filter(pl.col("period_end") <= day),
    )
    bills, entries = lay_out_accounts(accounts, catalog)
    if entries.is_empty():
        return None
    rates = find_daily_rates(catalog, entries, day)
    accrued = accrue_interest(entries, rates.days, pl.lit(day))
    closing = accounts.closing_interest.select("customer", interest="amount")
    uncharged = not_yet_charged(accrued, pl.concat([bills.select("customer", "interest"), closing]))
    interest = uncharged.rename({"accrued": "uncharged"}).join(accrued, on="customer", how="left").fill_null(0)
    return Arrears(_under_each_rate(find_delays(entries, pl.lit(day)), rates.days), interest, rates.missing)


def _under_each_rate(delays: pl.DataFrame, rates: pl.DataFrame) -> pl.DataFrame:
    steps = (
        rates.sort("debtor", "on")
        .group_by("debtor", "percent", step=pl.col("percent").rle_id())
        .agg(since=pl.min("on"), through=pl.max("on"))
    )
    return (
        delays.join(steps, on="debtor")
        .with_columns(
            first_day=pl.max_horizontal(pl.col("due") + DAY, "since"), last_day=pl.min_horizontal("paid", "through")
        )
        .filter(pl.col("first_day") <= pl.col("last_day"))
        .sort("customer", "reach", "first_day")
        .select("customer", "amount", "first_day", "last_day", "percent")
    )
