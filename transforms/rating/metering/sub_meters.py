"""Sub-meters: what the points behind a main meter took, which its customer does not pay for."""

from dataclasses import dataclass, field, replace

import polars as pl

from taryfa.transforms.days import count_days, overlaps
from taryfa.transforms.exact import rounded_sum
from taryfa.transforms.rating.holds import hold
from taryfa.transforms.rating.metering import usage
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.history import days_behind
from taryfa.transforms.rating.metering.readings import GAS, IMPORT
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import (
    BUCKETS,
    HOLDS,
    SUB_INTERVALS,
    SUB_METERED,
    Buckets,
    Holds,
    SubIntervals,
    SubMetered,
    Taken,
)

BY_THE_HOUR = ("peak_hour_kwh", "market_kwh")  # the determinants that must know when the energy was taken


@dataclass(frozen=True)
class TakenOff:
    taken: SubMetered = field(default_factory=SUB_METERED.empty)
    buckets: Buckets = field(default_factory=BUCKETS.empty)  # negative, to be added to the main meters'
    intervals: SubIntervals = field(default_factory=SUB_INTERVALS.empty)
    holds: Holds = field(default_factory=HOLDS.empty)


@stage
def count_sub_meters(basis: Basis) -> TakenOff:
    """A sub-meter is counted in its main meter's segments and zones, whatever its own group is."""
    if basis.inputs.sub_meters is None:
        return TakenOff()
    theirs = replace(basis, inputs=basis.inputs.sub_meters)
    metered = basis.segments.filter(pl.col("source") != "none")
    pieces = days_behind(metered, theirs.inputs.supply).with_row_index("piece")
    if pieces.is_empty():
        return TakenOff()
    spans = theirs.inputs.totals.spans.filter(pl.col("fault").is_null())
    read = (
        pieces.drop("span")
        .join(spans.select("point_id", "is_gas", "span", "span_from", "span_to"), on=["point_id", "is_gas"])
        .filter(overlaps("date_from", "date_to", "span_from", "span_to"))
        .with_columns(first=pl.max_horizontal("date_from", "span_from"), last=pl.min_horizontal("date_to", "span_to"))
        .with_columns(days=count_days("first", "last"), span_days=count_days("span_from", "span_to"))
    )
    timed = pieces.join(read, on="piece", how="anti")
    # Each piece stands in for a segment here, so that two sub-meters of one main meter are kept apart.
    buckets = usage.sum_intervals(theirs, timed.with_columns(segment="piece"))
    by_totals, mismatches = _from_totals(theirs, read)
    unread = pl.concat(
        [
            pieces.join(usage.find_incomplete(timed.with_columns(segment="piece"), buckets), on="piece", how="semi"),
            pieces.join(read.filter(pl.col("days").sum().over("piece") != count_days()), on="piece", how="semi"),
        ]
    )
    named = {"sub_meter": "sub_meter", "first_day": "date_from", "last_day": "date_to"}
    is_plain = (pl.col("kind") == "consumer") & (pl.col("source") != "agreement")
    holds = [
        hold(unread, "sub_meter_not_read", **named),
        hold(basis.of_contracts(pieces, "kind").filter(~is_plain), "sub_meter_not_allowed", sub_meter="sub_meter"),
        hold(mismatches, "sub_meter_needs_intervals", sub_meter="sub_meter"),
        hold(_untimed_where_hours_count(basis, pieces, read), "sub_meter_needs_intervals", sub_meter="sub_meter"),
    ]
    taken = pl.concat([_from_intervals(basis, timed, buckets), by_totals])
    timed = timed.filter(source="intervals", is_gas=False)
    return TakenOff(taken, _negate(timed, buckets), _sum_by_interval(theirs, timed), pl.concat(holds))


def take_off(basis: Basis, metered: Taken, sub_metered: SubMetered) -> tuple[Taken, Holds]:
    if sub_metered.is_empty():
        return metered, HOLDS.empty()
    negative = sub_metered.select("leg", "zone", kwh=-pl.col("kwh"))
    net = pl.concat([metered, negative]).group_by("leg", "zone").agg(pl.sum("kwh"))
    zones = basis.of_legs(net, "period", "side").group_by("period", "side", "zone").agg(pl.sum("kwh"))
    return net, hold(zones.filter(rounded_sum("kwh", 6) < 0), "sub_meters_above_main")


def _from_intervals(basis: Basis, pieces: pl.DataFrame, buckets: Buckets) -> SubMetered:
    legs = basis.legs.select("leg", "segment", "side").join(pieces, on="segment")
    stand_ins = legs.with_row_index("row").with_columns(main_leg="leg", leg="row", segment="piece")
    taken = usage.taken_from_intervals(stand_ins, buckets)
    return SUB_METERED.of(taken.join(stand_ins, on="leg").with_columns(leg="main_leg"))


def _from_totals(theirs: Basis, read: pl.DataFrame) -> tuple[SubMetered, pl.DataFrame]:
    """And the rows whose registers do not fit the main meter's zones."""
    legs = theirs.legs.select("segment", "profile", "tariff_group", main_leg="leg")
    stand_ins = read.join(legs, on="segment").with_row_index("leg")
    taken, _ = usage.taken_from_totals(theirs, stand_ins, (IMPORT, GAS))
    found = taken.join(stand_ins.select("leg", "main_leg", "sub_meter"), on="leg").with_columns(leg="main_leg")
    return SUB_METERED.of(found), stand_ins.join(taken, on="leg", how="anti")


def _untimed_where_hours_count(basis: Basis, pieces: pl.DataFrame, read: pl.DataFrame) -> pl.DataFrame:
    timed = basis.dues.charges.filter(pl.col("determinant").is_in(BY_THE_HOUR) | pl.col("hours").is_not_null())
    timing = basis.of_legs(basis.dues.owed.join(timed, on="charge", how="semi"), "segment")
    is_untimed = pl.col("piece").is_in(read["piece"].implode()) | (pl.col("source") == "totals")
    return pieces.filter(is_untimed).join(timing, on="segment", how="semi")


def _negate(pieces: pl.DataFrame, buckets: Buckets) -> Buckets:
    """A bound below zero says that the main meter's highest reading is not its customer's."""
    return BUCKETS.of(
        buckets.rename({"segment": "piece"})
        .join(pieces.select("piece", "segment"), on="piece")
        .with_columns(value=-pl.col("value"), minutes=0, estimated=0, hourly_bound=-1)
    )


def _sum_by_interval(theirs: Basis, pieces: pl.DataFrame) -> SubIntervals:
    """An hourly sub-meter is taken evenly off the quarters of its main meter."""

    def add_up(readings: pl.LazyFrame) -> pl.LazyFrame:
        count = pl.col("minutes") // 15
        quarters = (
            readings.drop_nulls(IMPORT)
            .with_columns(quarter=pl.int_ranges(count))
            .explode("quarter")
            .select(
                "segment",
                start=pl.col("start") + pl.duration(minutes=15 * pl.col("quarter")),
                behind=(pl.col(IMPORT) + pl.col("quarter")) // count,
            )
        )
        return quarters.group_by("segment", "start").agg(pl.sum("behind"))

    quarters = theirs.reduce_intervals(pieces, [IMPORT], add_up)
    hours = quarters.group_by("segment", pl.col("start").dt.truncate("1h")).agg(pl.sum("behind"), minutes=60)
    quarters = quarters.group_by("segment", "start").agg(pl.sum("behind"), minutes=15)
    return SUB_INTERVALS.of(pl.concat([quarters, hours]))
