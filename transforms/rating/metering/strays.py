"""What a meter sent for other days, or in another form, than its kWh. No charge would see it."""

import polars as pl

from taryfa.transforms.days import overlaps
from taryfa.transforms.exact import fine, in_units
from taryfa.transforms.rating.holds import hold
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.history import with_losses
from taryfa.transforms.rating.metering.indexes import HIGHEST_POWER
from taryfa.transforms.rating.metering.readings import CAPACITIVE, IMPORT, INDUCTIVE, stored_between
from taryfa.transforms.schemas.rating import HOLDS, Holds, Legs


def hold_strays(basis: Basis) -> Holds:
    """Only where the contract pays for it."""
    totals = basis.inputs.totals
    if totals.spans.is_empty() and totals.strays.is_empty():
        return HOLDS.empty()
    return pl.concat([_hold_powers(basis), *(_hold_kvarh(basis, series) for series in (INDUCTIVE, CAPACITIVE))])


def strays_beside(basis: Basis, ranges: pl.DataFrame, series: str) -> pl.DataFrame:
    """Each leg, or other range of a point's days, with each `stray` total of a series that touches its days."""
    strays = basis.inputs.totals.strays.filter(series=series).select("point_id", "span_from", "span_to", stray="value")
    return ranges.join(strays, on="point_id").filter(overlaps("date_from", "date_to", "span_from", "span_to"))


def _hold_powers(basis: Basis) -> Holds:
    """A power above the contract's that the span's own `max_kw` does not account for."""
    legs = _owing(basis, "excess_kw", "excess_capacity_hours").filter(source="totals")
    legs = basis.sent_totals(legs, HIGHEST_POWER)
    timed = _highest(basis, legs.filter(pl.col("value").is_null()), IMPORT, pl.col(IMPORT) * (60 // pl.col("minutes")))
    seen = pl.concat([strays_beside(basis, legs, HIGHEST_POWER).select(timed.columns), timed])
    is_excess = with_losses(in_units("stray")) > fine("contracted_power_kw")
    return hold(seen.filter(is_excess, pl.col("stray") > pl.col("value").fill_null(0)), "no_max_kw")


def _hold_kvarh(basis: Basis, series: str) -> Holds:
    """Kvarh that came only as totals beside intervals of kWh, or only as intervals beside totals."""
    legs = _owing(basis, "reactive_excess_kwh", "reactive_kvarh")
    timed = strays_beside(basis, legs.filter(source="intervals"), series)
    timed = timed.join(_highest(basis, timed, series, pl.col(series)), on="leg", how="anti")
    read = basis.sent_totals(legs.filter(source="totals"), series).filter(pl.col("value").is_null())
    read = _highest(basis, read, series, pl.col(series)).filter(pl.col("stray") > 0)
    return hold(pl.concat(rows.select("period") for rows in (timed, read)), "reactive_in_other_form")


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
