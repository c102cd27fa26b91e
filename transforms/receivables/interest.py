"""Statutory interest on late payments. Source: Civil Code art. 451 and 481."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.transforms.days import DAY
from taryfa.transforms.exact import FINE, fine, to_grosz

DEBTORS = ("household", "business")  # whose rate of interest a debt bears; interest itself bears none
PERCENT_DAYS_A_YEAR = 100 * 365


@dataclass(frozen=True)
class DailyRates:
    days: pl.DataFrame  # debtor, on, percent
    missing: str | None  # what the tables lack. Those days bear nothing now, and are caught up once their row is added


def add_debtors(bills: pl.DataFrame, catalog: Catalog, chosen_rates: pl.DataFrame) -> pl.DataFrame:
    """By the tariff group, unless the customer has been put on a rate."""
    key = ["distribution_tariff", "sale_tariff", "group"]
    terms = bills.select(key).unique()
    groups = [catalog.group(distribution or sale, group) for distribution, sale, group in terms.rows()]
    debtors = pl.Series("debtor", [DEBTORS[not (group and group.household)] for group in groups], pl.String)
    bills = bills.join(terms.with_columns(debtors), on=key, nulls_equal=True, maintain_order="left")
    return with_chosen_rates(bills, chosen_rates)


def with_chosen_rates(rows: pl.DataFrame, chosen_rates: pl.DataFrame) -> pl.DataFrame:
    debtor = pl.col("interest_rate").cast(pl.String).replace(dict(zip(("civil", "commercial"), DEBTORS, strict=True)))
    return rows.update(chosen_rates.select("customer", debtor=debtor), on="customer")


def find_daily_rates(catalog: Catalog, entries: pl.DataFrame, last: date) -> DailyRates:
    first = min(entries.select(pl.min("on")).item(), last)
    rows = catalog.rates.filter(component="interest")
    bounds = {first, *rows["valid_from"], *(day + DAY for day in rows["valid_to"].drop_nulls())}
    days = pl.date_range(first, last, eager=True).to_frame("on")
    found, missing = [pl.DataFrame(schema={"on": pl.Date, "percent": FINE, "debtor": pl.String})], None
    for debtor in entries["debtor"].drop_nulls().unique():
        facts = {"household": "yes" if debtor == "household" else "no"}
        rates = {day: catalog.figure("interest", day, facts) for day in sorted(bounds) if first <= day <= last}
        missing = missing or next((str(rate.fault) for rate in rates.values() if rate.fault), None)
        steps = pl.DataFrame(
            {"on": list(rates), "percent": pl.Series([rate.rate for rate in rates.values()], dtype=FINE)}
        )
        found.append(days.join_asof(steps, on="on").with_columns(pl.col("percent").fill_null(0), debtor=pl.lit(debtor)))
    return DailyRates(pl.concat(found), missing)


def find_delays(entries: pl.DataFrame, until: pl.Expr) -> pl.DataFrame:
    """`customer, amount, debtor, due, paid` for each sum that was paid late. What is still owed counts `until` a day.

    Debts and money are each laid end to end, oldest first, so that every stretch of złoty has one due date and one
    day of payment.
    """
    reach = pl.col("amount").abs().cum_sum().over("customer")
    debts, money = (
        entries.filter(side).sort("on", "debtor").with_columns(reach=reach)
        for side in (pl.col("amount") > 0, pl.col("amount") < 0)
    )
    marks = [
        debts.select("customer", "reach", due="on", debtor=pl.col("debtor").fill_null(""), until=until),
        money.select("customer", "reach", paid="on"),
    ]
    return (
        pl.concat(marks, how="diagonal")
        .sort("customer", "reach")
        .with_columns(
            pl.col("due", "debtor", "until", "paid").backward_fill().over("customer"),
            amount=pl.col("reach") - pl.col("reach").shift(fill_value=0).over("customer"),
        )
        .with_columns(paid=pl.min_horizontal("paid", "until"))
        .filter(pl.col("paid") > pl.col("due"), pl.col("amount") > 0, pl.col("debtor") != "")
    )


def accrue_interest(entries: pl.DataFrame, rates: pl.DataFrame, until: pl.Expr) -> pl.DataFrame:
    """Each customer's `accrued` simple interest, from the day after a due date through the day of payment.

    `rates` has `debtor, on, percent` for every day.
    """
    running = rates.sort("on").select("debtor", "on", total=pl.col("percent").cum_sum().over("debtor"))
    return (
        find_delays(entries, until)
        .join(running.rename({"on": "due", "total": "by_due"}), on=["debtor", "due"])
        .join(running.rename({"on": "paid", "total": "by_paid"}), on=["debtor", "paid"])
        .group_by("customer")
        .agg(accrued=(fine("amount") * fine(pl.col("by_paid") - pl.col("by_due"))).sum())
        .with_columns(accrued=to_grosz(fine("accrued") / fine(PERCENT_DAYS_A_YEAR)))
    )
