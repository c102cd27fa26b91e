"""Taking more than the contracted power (electricity tariff regulation, § 48) or capacity (gas, § 42)."""

import polars as pl

from taryfa.transforms.days import GAS_DAY_STARTS, count_hours
from taryfa.transforms.exact import fine, in_units
from taryfa.transforms.rating.charges.determinants.measured import Measured, hold_unknown_power
from taryfa.transforms.rating.facts import DAYS, tell
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.history import with_losses
from taryfa.transforms.rating.metering.readings import GAS, IMPORT
from taryfa.transforms.rating.metering.scans import by_hour
from taryfa.transforms.rating.metering.usage import Usage
from taryfa.transforms.schemas.rating import Legs

COUNTED_HOURS = 10


def find_excess_power(legs: Legs, basis: Basis, usage: Usage) -> Measured:
    """A month's ten largest hourly excesses; where the meter keeps only a maximum, ten times that once a period."""
    limits = legs.select(
        "leg", "segment", "period", "side", "month", "date_from", "date_to", "contracted_power_kw", "loss_pct"
    )
    # The bound is the peak itself, unless a reading was sent again or a sub-meter is taken off.
    bound = pl.col("hourly_bound")
    bounds = limits.join(usage.buckets.group_by("segment").agg(bound.max(), is_exact=bound.min() >= 0), on="segment")
    is_clear = (pl.col("is_exact") & (with_losses(in_units(bound)) <= fine("contracted_power_kw"))).fill_null(True)
    suspects = bounds.filter(~is_clear)

    def highest_hours(readings: pl.LazyFrame) -> pl.LazyFrame:
        power = pl.col(IMPORT) * (60 // pl.col("minutes"))
        return (
            usage.less_sub_meters(readings)
            .group_by("segment", pl.col("start").dt.truncate("1h"))
            .agg(value=power.max())
            .group_by("segment")
            .agg(pl.col("value").top_k(COUNTED_HOURS))
            .explode("value")
        )

    power = with_losses(in_units("value"))
    excess = (power - fine("contracted_power_kw")).clip(0)
    highest = basis.reduce_intervals(basis.segments_of(suspects, "intervals"), [IMPORT], highest_hours)
    highest = highest.join(suspects, on="segment")
    hourly = (
        highest.with_columns(excess_kw=excess)
        .sort("excess_kw", "leg", descending=True)
        .group_by("period", "side", "month")
        .head(COUNTED_HOURS)
    )
    read = legs.filter(source="totals").unique(["period", "side"], keep="last")
    maxima = basis.sent_totals(read, "max_dw").with_columns(excess_kw=excess * COUNTED_HOURS)
    values = pl.concat(rows.select("leg", "excess_kw") for rows in (hourly, maxima)).group_by("leg").sum()
    peaks = pl.concat([highest, bounds.filter(is_clear).with_columns(value=bound).select(highest.columns)])
    peaks = peaks.group_by("period", "month").agg(*DAYS, power=power.max())
    maxima = basis.of_segments(maxima, "period_start", "period_end")
    facts = [
        tell(peaks, "peak_kw", "power"),
        tell(maxima, "peak_kw", power, date_from="period_start", date_to="period_end"),
    ]
    return Measured(values, facts=facts)


def find_excess_capacity(legs: Legs, basis: Basis, usage: Usage) -> Measured:
    """The period's largest hourly excess, for all of its hours."""

    def highest_hour(readings: pl.LazyFrame) -> pl.LazyFrame:
        return by_hour(readings, [GAS], "segment").group_by("segment").agg(pl.col(GAS).max())

    highest = basis.reduce_intervals(basis.segments_of(legs, "intervals"), [GAS], highest_hour)
    taken = with_losses(pl.coalesce(in_units(GAS) * pl.col("factor"), in_units("value")))
    excess = (taken - fine("contracted_power_kw")).clip(0).max().over("period", "side")
    rows = (
        basis.sent_totals(legs.filter("bears_energy"), "max_dw")
        .join(highest, on="segment", how="left")
        .join(usage.gas_factors, on="segment", how="left")
    )
    values = rows.select("leg", excess_capacity_hours=excess * fine(count_hours(starting_at=GAS_DAY_STARTS)))
    peaks = tell(rows.group_by("period").agg(*DAYS, peak=taken.max()), "peak_kw", "peak")
    return Measured(values, hold_unknown_power(legs.filter("bears_energy"), basis), [peaks])
