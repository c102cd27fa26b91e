"""What a meter sent for other days, or in another form, than its kWh. No charge would see it."""

import polars as pl

from taryfa.transforms.days import overlaps
from taryfa.transforms.exact import fine, in_units
from taryfa.transforms.rating.holds import hold
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.history import with_losses
from taryfa.transforms.rating.metering.indexes import HIGHEST_POWER
from taryfa.transforms.rating.metering.readings import IMPORT, stored_between
from taryfa.transforms.schemas.rating import HOLDS, Holds, Legs


def hold_strays(basis: Basis) -> Holds:
    """Only where the contract pays for it."""
    totals = basis.inputs.totals
    if totals.spans.is_empty() and totals.strays.is_empty():
        return HOLDS.empty()
    return _hold_powers(basis)


def strays_beside(basis: Basis, legs: Legs, series: str) -> pl.DataFrame:
    """Each leg with each `stray` total of a series that touches its days."""
    strays = basis.inputs.totals.strays.filter(series=series).select("point_id", "span_from", "span_to", stray="value")
    return legs.join(strays, on="point_id").filter(overlaps("date_from", "date_to", "span_from", "span_to"))


def _hold_powers(basis: Basis) -> Holds:
    """A power above the contract's that the span's own `max_kw` does not account for."""
    legs = _owing(basis, "excess_kw", "excess_capacity_hours").filter(source="totals")
    legs = basis.sent_totals(legs, HIGHEST_POWER)
    timed = _highest(basis, legs.filter(pl.col("value").is_null()), IMPORT, pl.col(IMPORT) * (60 // pl.col("minutes")))
    seen = pl.concat([strays_beside(basis, legs, HIGHEST_POWER).select(timed.columns), timed])
    is_excess = with_losses(in_units("stray")) > fine("contracted_power_kw")
    return hold(seen.filter(is_excess, pl.col("stray") > pl.col("value").fill_null(0)), "no_max_kw")


def _owing(basis: Basis, *determinants: str) -> Legs:
    owed = basis.dues.owed.filter(pl.col("determinant").is_in(determinants))
    return basis.legs.join(owed, on="leg", how="semi").filter("bears_energy")


def _highest(basis: Basis, legs: Legs, series: str, value: pl.Expr) -> pl.DataFrame:
    """The legs that have intervals of a series, with the highest value among those as `stray`."""
    if not legs.is_empty():
        legs = legs.join(stored_between(basis.inputs.meters, legs["point_id"]), on="point_id", how="semi")
    segments = basis.segments.join(legs, on="segment", how="semi")
    highest = basis.reduce_intervals(segments, [series], lambda rows: rows.group_by("segment").agg(stray=value.max()))
    return legs.join(highest.drop_nulls(), on="segment")
