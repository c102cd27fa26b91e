"""Charges for time and for contracted power."""

import polars as pl

from taryfa.transforms.days import GAS_DAY_STARTS, count_hours
from taryfa.transforms.exact import fine, ratio, share
from taryfa.transforms.metering.basis import Basis
from taryfa.transforms.metering.usage import Usage

MONTH_DAYS = pl.col("month").dt.days_in_month()


def unless_power_is_known() -> pl.Expr:
    fault = pl.format(
        "{} charges group {} by contracted_power_kw: fill it in {}, line {}", "tariff", "tariff_group", "file", "line"
    )
    return pl.when(pl.col("contracted_power_kw").is_null()).then(fault).alias("fault")


def count_months(legs: pl.DataFrame, basis: Basis, usage: Usage) -> pl.DataFrame:
    """A started month is due in full, and is shared by the days on which the customer was supplied."""
    is_last = pl.col("bears_time") & pl.struct("period", "side", "bears_time").is_last_distinct()
    return legs.select(
        "leg",
        months=ratio("days", MONTH_DAYS),
        started_months=ratio("days", "customer_days"),
        bills=fine(is_last.cast(pl.Int8)),
    )


def count_contracted_power(legs: pl.DataFrame, basis: Basis, usage: Usage) -> pl.DataFrame:
    return legs.select(
        "leg",
        unless_power_is_known(),
        kw_months=share("contracted_power_kw", "days", MONTH_DAYS),
        started_kw_months=share("contracted_power_kw", "days", "customer_days"),
        capacity_hours=fine("contracted_power_kw") * fine(count_hours(starting_at=GAS_DAY_STARTS)),
    )
