"""Interval readings that no meter gives, found before anything is summed or multiplied."""

import polars as pl

from taryfa.transforms.calendar import hour_in_month, hours_of
from taryfa.transforms.exact import in_units
from taryfa.transforms.rating.contracts.periods import Plan
from taryfa.transforms.rating.holds import hold, time_text
from taryfa.transforms.rating.inputs import MeterData, among
from taryfa.transforms.rating.metering.readings import day_starts_at, live_readings
from taryfa.transforms.rating.plausibility import exceeds_an_interval
from taryfa.transforms.schemas.rating import HOLDS, OTHER_METERS, Holds, Supply

METERS = ("point_id", *(f"{name}_id" for name in OTHER_METERS))


def hold_absurd_readings(plan: Plan, supply: Supply, meters: MeterData) -> Holds:
    """A store or a sharer is held by the readings of the other meters that its contract names, too."""
    found = _find(plan, supply, meters)
    if not found:
        return HOLDS.empty()
    wired = pl.concat(supply.select("contract", point_id=name) for name in METERS).drop_nulls()
    first_of_period = (
        plan.segments.filter("bears_energy")
        .select("period", "contract", "date_from", "date_to")
        .join(wired, on="contract")
        .join(pl.concat(found), on="point_id")
        .filter(pl.col("day").is_between("date_from", "date_to"))
        .sort("start", "value")
        .unique("period", keep="first")
    )
    return hold(first_of_period, "absurd_reading", start=time_text(), value=in_units("value"))


def _find(plan: Plan, supply: Supply, meters: MeterData) -> list[pl.DataFrame]:
    """`point_id, day, start, value`: each day's first such reading. One that has been sent again does not count."""
    ours = among(pl.concat(supply[name] for name in METERS).drop_nulls())
    found = []
    for month in plan.segments["month"].unique():
        layers = meters.layers.get(month, ())
        for series in sorted({name for layer in layers for name in layer.series}):
            is_absurd, hour = exceeds_an_interval(series), day_starts_at(series)
            delivered = (layer.rows for layer in layers if series in layer.series)
            suspects = pl.concat(rows.filter(is_absurd, ours).select("point_id") for rows in delivered).collect()
            if not suspects.is_empty():
                day = pl.lit(hours_of(month, hour)["day"]).gather(hour_in_month(month, hour))
                live = live_readings(layers, suspects["point_id"], [series]).filter(is_absurd)
                rows = live.select("point_id", "start", day=day, value=series).sort("start")
                found.append(rows.unique(["point_id", "day"], keep="first").collect())
    return found
