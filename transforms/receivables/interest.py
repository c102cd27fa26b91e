"""Statutory interest on late payments: simple, from the day after the due date through the day of payment.

Source: Civil Code art. 481 and, between businesses, the Act of 8 March 2013 on late payment, art. 7.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.catalog.eligibility import turning_days
from taryfa.tariff_tables.vocabulary import NATIONAL
from taryfa.transforms.calendar import on_a_working_day
from taryfa.transforms.days import DAY, OPEN_END, count_days
from taryfa.transforms.exact import FINE, MONEY, fine, to_grosz
from taryfa.transforms.receivables.account import KIND, ORDER, Account
from taryfa.transforms.receivables.allocation import NEVER_OWED

PERCENT_DAYS_A_YEAR = 100 * 365
BEARS_INTEREST = ~KIND.is_in(["interest", "compensation", ORDER])  # art. 482
# Of a row of customers.csv. Whoever has none is a consumer.
IS_BUSINESS = ~pl.coalesce("consumer", pl.col("nip").is_null())
PAYS_COMMERCIAL_RATE = pl.coalesce(pl.col("interest_rate") == "commercial", IS_BUSINESS)
DELAY = ("customer", "reference", "amount", "first_day", "last_day")


@dataclass(frozen=True)
class InterestTerms:
    is_charged: bool
    catalog: Catalog
    commercial: pl.Series  # the customers who pay the commercial rate
    waivers: pl.DataFrame  # customer, bill, and the last `date` that is waived; null for all days
    minimum: Decimal  # less than this is not asked for


def find_delays(account: Account, terms: InterestTerms, until: date | pl.DataFrame) -> pl.DataFrame:
    """DELAY and `percent` for each sum that was late, under each rate, up to a day or to each customer's `until`.

    `percent` is null on days for which the tables have no rate. Those are caught up once they have one.
    """
    if isinstance(until, date):
        until = account.entries.select(pl.col("customer").unique(), until=until)
    debt = ("customer", "reference", "due_date")
    due = account.entries.select("due_date", debit="entry")
    after_due = account.allocations.join(due, on="debit").filter(pl.col("date") > pl.col("due_date"))
    paid = Account(account.entries, after_due).pairs().filter(BEARS_INTEREST, ~pl.col("rule").is_in(NEVER_OWED))
    unpaid = account.remainders.filter(BEARS_INTEREST, pl.col("left") > 0)
    sums = pl.concat(
        [paid.select(*debt, "amount", paid="credit_date"), unpaid.select(*debt, amount="left", paid=OPEN_END)]
    )
    sums = sums.filter(pl.col("paid") > pl.col("due_date"))
    waived = terms.waivers.group_by("customer", reference="bill").agg(waived=pl.col("date").fill_null(OPEN_END).max())
    late = (
        sums.with_columns(on_a_working_day(sums["due_date"]))
        .join(until, on="customer")
        .join(waived, on=["customer", "reference"], how="left")
        .with_columns(free_until=pl.max_horizontal("due_date", "waived"), last_day=pl.min_horizontal("paid", "until"))
        .filter(pl.col("free_until") < pl.col("last_day"))
        .with_columns(
            first_day=pl.col("free_until") + DAY, is_commercial=pl.col("customer").is_in(terms.commercial.implode())
        )
    )
    return (
        late.join(_find_rates(terms.catalog, late), on="is_commercial")
        .with_columns(
            first_day=pl.max_horizontal("first_day", "since"), last_day=pl.min_horizontal("last_day", "through")
        )
        .filter(pl.col("first_day") <= pl.col("last_day"))
        .sort("customer", "due_date", "reference", "paid", "first_day", "amount")
        .select(*DELAY, "percent")
    )


def _find_rates(catalog: Catalog, late: pl.DataFrame) -> pl.DataFrame:
    """`is_commercial, since, through, percent`, over all the days of these delays."""
    steps = []
    for (is_commercial,), delays in late.group_by("is_commercial"):
        first, last = delays.select(pl.min("first_day"), pl.max("last_day")).row(0)
        facts = {"household": "no" if is_commercial else "yes"}
        changes = turning_days(catalog.layers.own_rates(NATIONAL, "interest"))
        days = [first, *(day for day in changes if first < day <= last)]
        for since, end in zip(days, [*days[1:], last + DAY], strict=True):
            steps.append((is_commercial, since, end - DAY, catalog.figure("interest", since, facts).rate))
    schema = pl.Schema({"is_commercial": pl.Boolean(), "since": pl.Date(), "through": pl.Date(), "percent": FINE})
    return (
        pl.DataFrame(steps, schema, orient="row")
        .group_by("is_commercial", "percent", step=pl.col("percent").rle_id())
        .agg(pl.min("since"), pl.max("through"))
    )


def accrue(delays: pl.DataFrame, *key: str) -> pl.DataFrame:
    """The `accrued` interest for each key, and the first day that is `unrated`, if any."""
    days = count_days("first_day", "last_day")
    return (
        delays.group_by(key)
        .agg(
            accrued=(fine("amount") * fine("percent") * fine(days)).sum(),
            unrated=pl.col("first_day").filter(pl.col("percent").is_null()).min(),
        )
        .with_columns(accrued=to_grosz(fine("accrued") / fine(PERCENT_DAYS_A_YEAR)))
    )


def sum_interest(account: Account, delays: pl.DataFrame, minimum: Decimal) -> pl.DataFrame:
    """Each customer's interest: `accrued`, `charged`, `unrated`, and `uncharged`, which is to be asked for now.

    A negative sum is given back, unless it may only be so for want of a rate.
    """
    charged = account.entries.filter(kind="interest").group_by("customer").agg(charged=pl.sum("amount").cast(MONEY))
    owed = pl.col("accrued") - pl.col("charged")
    counts = pl.when(owed < 0).then(pl.col("unrated").is_null()).otherwise(owed >= minimum)
    return (
        accrue(delays, "customer")
        .join(charged, on="customer", how="full", coalesce=True)
        .with_columns(pl.col("accrued", "charged").fill_null(0).cast(MONEY))
        .with_columns(uncharged=pl.when(counts).then(owed).otherwise(0).cast(MONEY))
    )
