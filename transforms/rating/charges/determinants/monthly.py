"""Charges for time and for contracted power."""

import polars as pl

from taryfa.transforms.days import GAS_DAY_STARTS, count_hours
from taryfa.transforms.exact import fine, ratio, share
from taryfa.transforms.rating.charges.determinants.measured import Measured, hold_unknown_power
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.usage import Usage
from taryfa.transforms.schemas.rating import Legs

MONTH_DAYS = pl.col("month").dt.days_in_month()


def count_months(legs: Legs, basis: Basis, usage: Usage) -> Measured:
    """A started month is due in full, and is shared by the days on which the customer was supplied."""
    is_last = pl.col("bears_time") & pl.struct("period", "side", "bears_time").is_last_distinct()
    values = legs.select(
        "leg",
        months=ratio("days", MONTH_DAYS),
        started_months=ratio("days", "customer_days"),
        bills=fine(is_last.cast(pl.Int8)),
    )
    return Measured(values)


def count_contracted_power(legs: Legs, basis: Basis, usage: Usage) -> Measured:
    values = legs.select(
        "leg",
        kw_months=share("contracted_power_kw", "days", MONTH_DAYS),
        started_kw_months=share("contracted_power_kw", "days", "customer_days"),
        capacity_hours=fine("contracted_power_kw") * fine(count_hours(starting_at=GAS_DAY_STARTS)),
    )
    return Measured(values, hold_unknown_power(legs, basis))
