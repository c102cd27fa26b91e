"""All that would hold some periods, found before they are read. Billing tells only the first stage's causes."""

import polars as pl

from taryfa.tariff_tables.vocabulary import SELDOM_DUE
from taryfa.transforms.rating.engine import bill_periods, find_periods
from taryfa.transforms.rating.guesses import Caution
from taryfa.transforms.rating.holds import hold_faulty
from taryfa.transforms.rating.metering.basis import Basis, Inputs, find_basis
from taryfa.transforms.rating.metering.indexes import date_readings
from taryfa.transforms.schemas.rating import WHOSE_PERIOD, Holds, Windows

# What the readings and the month's figures will settle when they come.
AWAITED: tuple[str, ...] = (
    *("readings_missing", "export_missing", "reactive_missing", "storage_readings_missing", "source_not_read"),
    *("sub_meter_not_read", "sub_meters_above_main", "resale_above_use", "no_market_price", "no_zone_signal"),
    *("no_heat_value", "no_pumped_water"),
)


def foresee(inputs: Inputs, windows: Windows, caution: Caution) -> pl.DataFrame:
    """WHOSE_PERIOD, `code` and `facts`: a row for each cause, of each period that overlaps its point's window."""
    plan = find_periods(inputs, windows)
    wanted = plan.periods.join(windows, on="point_id").filter(pl.col("period_end") >= pl.col("first_day"))
    found = bill_periods(inputs, plan, wanted, caution).causes
    basis = find_basis(plan.only(wanted.join(found.filter(code="absurd_value"), on="period", how="anti")), inputs)
    opened = date_readings(inputs.meters.indexes, inputs.supply).group_by("point_id").agg(opened=pl.min("day"))
    is_due_later = (pl.col("code") == "meter_not_read") & (pl.col("opened") <= pl.col("period_start")).fill_null(False)
    return (
        wanted.select(WHOSE_PERIOD)
        .join(pl.concat([found, basis.holds, _missing_rates(basis)]).unique(), on="period")
        .join(opened, on="point_id", how="left")
        .filter(~pl.col("code").is_in(AWAITED), ~is_due_later)
        .drop("opened")
        .sort("period", "code", "facts")
    )


def _missing_rates(basis: Basis) -> Holds:
    """A bill asks for a rate only once it has a quantity."""
    faulty = basis.dues.charges.filter(~pl.col("determinant").is_in(SELDOM_DUE)).select("charge", "fault").drop_nulls()
    return hold_faulty(basis.of_legs(basis.dues.owed.join(faulty, on="charge"), "period"))
