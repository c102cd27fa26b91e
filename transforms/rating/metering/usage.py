"""The energy that each leg took, by zone: from intervals, from totals, or by agreement."""

from dataclasses import dataclass

import polars as pl

from taryfa.transforms.calendar import ZONE
from taryfa.transforms.exact import fine, in_units, in_whole_steps, ratio, share
from taryfa.transforms.rating.holds import hold
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.readings import GAS, IMPORT, stored_between, whole_minutes
from taryfa.transforms.rating.metering.scans import ZONED, sum_by_zone, to_legs
from taryfa.transforms.schemas.meter_data import NUMBERED_ZONES
from taryfa.transforms.schemas.rating import (
    HOLDS,
    TAKEN,
    Buckets,
    GasFactors,
    Holds,
    Legs,
    MeteredSegments,
    SubIntervals,
    SubMetered,
    Taken,
)

IS_UNTIMED = pl.col("source").is_in(["totals", "agreement"])
SAME_ZONE = {"peak": "day", "off_peak": "night", "day": "peak", "night": "off_peak"}  # as meters and sellers say


@dataclass(frozen=True)
class Usage:
    buckets: Buckets
    taken: Taken
    gas_factors: GasFactors
    metered: Taken  # before sub-meters and losses; for gas in m³
    own: Taken  # likewise, less the sub-meters'
    sub_metered: SubMetered
    sub_intervals: SubIntervals

    def of(self, legs: Legs) -> Taken:
        return self.taken.filter(pl.col("leg").is_in(legs["leg"].implode()))

    def less_sub_meters(self, readings: pl.LazyFrame) -> pl.LazyFrame:
        """Interval readings with their `segment`, less what its sub-meters took."""
        if self.sub_intervals.is_empty():
            return readings
        both = readings.join(self.sub_intervals.lazy(), on=["segment", "start", "minutes"], how="left")
        return both.with_columns(pl.col(IMPORT) - pl.col("behind").fill_null(0))


def sum_intervals(basis: Basis, segments: MeteredSegments) -> Buckets:
    return pl.concat(
        sum_by_zone(segments.filter(is_gas=series == GAS), basis.schedules, basis.inputs.meters, series)
        for series in (IMPORT, GAS)
    )


def find_incomplete(segments: MeteredSegments, buckets: Buckets) -> MeteredSegments:
    """The segments that lack a reading. Live readings never overlap, so their minutes tell."""
    sent = buckets.group_by("segment").agg(pl.col("minutes").sum())
    lengths = segments.select("date_from", "date_to", "is_gas").unique().with_columns(whole=whole_minutes())
    rows = segments.join(sent, on="segment", how="left").join(lengths, on=["date_from", "date_to", "is_gas"])
    return rows.filter(pl.col("whole") != pl.col("minutes").fill_null(0)).select(segments.columns)


def find_short_days(basis: Basis, incomplete: MeteredSegments) -> pl.DataFrame:
    """`segment, period, point_id, day` for each day that lacks a reading, with the minutes that are `missing`."""
    by_day = sum_intervals(basis, incomplete.with_columns(by_day=True))
    days = incomplete.select("segment", "period", "point_id", "is_gas", day=pl.date_ranges("date_from", "date_to"))
    days = days.explode("day")
    lengths = days.select("is_gas", "day", date_from="day", date_to="day").unique().with_columns(whole=whole_minutes())
    return (
        days.join(lengths, on=["is_gas", "day"])
        .join(by_day.group_by("segment", "day").agg(pl.col("minutes").sum()), on=["segment", "day"], how="left")
        .select("segment", "period", "point_id", "day", missing=pl.col("whole") - pl.col("minutes").fill_null(0))
        .filter(pl.col("missing") != 0)
    )


def hold_incomplete(basis: Basis, incomplete: MeteredSegments) -> Holds:
    """Say how much is missing and from which day. A meter that is read by index lacks an index, not intervals."""
    if incomplete.is_empty():
        return HOLDS.empty()
    gaps = (
        find_short_days(basis, incomplete)
        .group_by("period", "point_id")
        .agg(pl.sum("missing"), first=pl.min("day"), last=pl.max("day"))
    )
    meters, days = basis.inputs.meters, {"first_day": "first", "last_day": "last"}
    by_index = pl.concat(rows.select("point_id") for rows in (meters.indexes, basis.inputs.master["meters"]))
    unread = gaps.join(by_index, on="point_id", how="semi")
    unread = unread.join(stored_between(meters, unread["point_id"]), on="point_id", how="anti")
    gaps = gaps.join(unread, on="period", how="anti")
    is_on = pl.lit(basis.inputs.rules.estimate)
    missing = hold(gaps, "readings_missing", minutes="missing", **days, is_estimation_on=is_on)
    return pl.concat([missing, hold(unread, "meter_not_read", **days)])


def taken_from_intervals(legs: Legs, buckets: Buckets) -> Taken:
    return to_legs(buckets.select(*ZONED, "value"), legs).select("leg", "zone", kwh=in_units("value"))


def taken_by_agreement(basis: Basis) -> tuple[Taken, Holds]:
    """With no meter: the connected load for the agreed hours, and for a siren 1 kWh a started month.

    The 1 kWh is the distributor's rule, so hours agreed with a siren's seller go before it (kghm-reserve 3.3.7).
    """
    is_unknown = pl.col("contracted_power_kw").is_null() | pl.col("hours_per_month").is_null()
    is_token = (pl.col("kind") == "siren") & ((pl.col("side") == "distribution") | is_unknown)
    agreed = share(fine("contracted_power_kw") * fine("hours_per_month"), "days", pl.col("month").dt.days_in_month())
    legs = basis.of_contracts(basis.legs.filter(source="agreement"), "hours_per_month", "file", "line").with_columns(
        zone=pl.lit("all", ZONE),
        kwh=pl.when(is_token).then(ratio("days", "customer_days")).otherwise(agreed),
    )
    is_zoned = basis.per_profile(lambda profile: profile.zones != ("all",), pl.Boolean)
    holds = [
        hold(legs.filter(is_unknown, ~is_token), "no_agreed_use", file="file", line="line"),
        hold(legs.filter(is_zoned), "zones_without_meter", group="tariff_group"),
    ]
    return TAKEN.of(legs), pl.concat(holds)


def taken_from_totals(basis: Basis, legs: Legs, series: tuple[str, ...]) -> tuple[Taken, Holds]:
    """Each zone's total, shared among the span's segments by their days."""
    if legs.is_empty():
        return TAKEN.empty(), HOLDS.empty()
    values = basis.inputs.totals.values.filter(pl.col("series").is_in(series)).select("span", "value", sent="zone")
    registers = values.group_by("span").agg(registers=pl.col("sent").sort().str.join(", "))
    legs = legs.select("leg", "period", "profile", "span", "days", "span_days", "tariff_group").join(
        registers, on="span"
    )
    known = {*basis.inputs.catalog.layers.zone_names(), *NUMBERED_ZONES}
    matches = pl.DataFrame(
        [
            (profile, names, sent, zone)
            for profile, names in legs.select("profile", "registers").unique().iter_rows()
            for sent, zone in _match_zones(names.split(", "), basis.profiles[profile].zones, known).items()
        ],
        schema={"profile": pl.UInt32, "registers": pl.String, "sent": pl.String, "zone": ZONE},
        orient="row",
    )
    taken = (
        legs.join(values, on="span")
        .join(matches, on=["profile", "registers", "sent"])
        .group_by("leg", "zone")
        .agg(pl.col("value").sum(), pl.col("days", "span_days").first())
        .select("leg", "zone", kwh=share(in_units("value"), "days", "span_days"))
    )
    unmatched = legs.join(matches, on=["profile", "registers"], how="anti")
    zones = basis.per_profile(lambda profile: ", ".join(profile.zones), pl.String)
    return taken, hold(unmatched, "totals_in_wrong_zones", sent="registers", group="tariff_group", zones=zones)


def _match_zones(sent: list[str], zones: tuple[str, ...], known: set[str]) -> dict[str, str]:
    """The tariff's zone for each of a meter's registers; nothing unless each zone gets just one."""
    if len(zones) == 1:
        may_repeat = len(sent) > 2 and len({name in NUMBERED_ZONES for name in sent}) > 1  # as t1, t2 and night
        return dict.fromkeys(sent, zones[0]) if known.issuperset(sent) and not may_repeat else {}
    by_position = dict(zip(NUMBERED_ZONES, zones, strict=False))
    matched = {name: name if name in zones else by_position.get(name) or SAME_ZONE.get(name, name) for name in sent}
    return matched if sorted(matched.values()) == sorted(zones) else {}


def round_to_whole_kwh(basis: Basis, rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Where a seller bills whole kWh, round each zone's running total, so that a period's lines add up to its own."""
    if not basis.legs["whole_kwh"].any():
        return rows
    wide = basis.of_legs(rows, "whole_kwh", "period", "side", "date_from")
    whole = in_whole_steps(wide.filter("whole_kwh").sort("date_from"), column, "period", "side", "zone")
    return pl.concat([wide.filter(~pl.col("whole_kwh")).select(rows.columns), whole.select(rows.columns)])
