"""The two ways through interval readings: sums by zone for every point, and each interval for the few that need it."""

from collections.abc import Callable, Sequence

import polars as pl

from taryfa.transforms.rating.inputs import Layer, MeterData
from taryfa.transforms.rating.metering.readings import day_starts_at, is_estimate, live_readings, minutes_of
from taryfa.transforms.rating.metering.zones import Layout, Schedules, lay_out
from taryfa.transforms.schemas.rating import BUCKETS, Buckets, Legs, MeteredSegments

WHERE = {name: BUCKETS.schema[name] for name in ("segment", "distribution_zone", "sale_zone", "is_peak", "day")}
ZONED = ("segment", "distribution_zone", "sale_zone")
POINTS_AT_ONCE = 2_000  # `reduce_intervals` holds its points' month in memory


def sum_by_zone(segments: MeteredSegments, schedules: Schedules, meters: MeterData, series: str) -> Buckets:
    found = [BUCKETS.empty()]
    for layout in lay_out(segments, schedules, day_starts_at(series)):
        layers = [layer for layer in meters.layers.get(layout.month, ()) if series in layer.series]
        if layers:
            sums = pl.concat(_sum_layer(layer, layout, series).collect(engine="streaming") for layer in layers)
            found.append(layout.name(sums.lazy()).select(*BUCKETS).collect())
    return pl.concat(found)


def _sum_layer(layer: Layer, layout: Layout, series: str) -> pl.LazyFrame:
    value = pl.col(series)
    sums = {
        "value": value.sum(),
        "minutes": pl.len().cast(pl.Int64) * layer.step if layer.step else minutes_of(series),
        "estimated": (value * is_estimate()).sum() if layer.has_estimates else pl.lit(0, pl.Int64),
        "hourly_bound": value.max() * (60 // layer.step) if layer.step else (value * (60 // pl.col("minutes"))).max(),
    }
    return (
        layer.rows.filter(layout.in_reach).group_by(layout.bucket).agg(**sums).with_columns(pl.col(*sums) * layer.sign)
    )


def reduce_intervals(
    segments: MeteredSegments,
    schedules: Schedules,
    meters: MeterData,
    series: Sequence[str],
    reduce: Callable[[pl.LazyFrame], pl.LazyFrame],
) -> pl.DataFrame:
    """Hand `reduce` the live readings of these segments, placed (WHERE), a few points and one month at a time."""
    placed = WHERE | dict(live_readings([], pl.Series(dtype=pl.Int32), series).collect_schema())
    found = [reduce(pl.LazyFrame(schema=placed)).collect()]
    chunks = segments.with_columns(chunk=(pl.col("point_id").rank("dense") - 1) // POINTS_AT_ONCE)
    for chunk in chunks.partition_by("chunk"):
        for layout in lay_out(chunk, schedules, day_starts_at(series[0])):
            rows = live_readings(meters.layers.get(layout.month, ()), layout.points, series)
            found.append(reduce(layout.name(rows.with_columns(layout.bucket))).collect())
    return pl.concat(found)


def by_hour(readings: pl.LazyFrame, series: Sequence[str], *keys: str) -> pl.LazyFrame:
    """Each clock hour's sum of these series, and as `<series>_minutes` how much of the hour was sent."""
    return readings.group_by(*keys, pl.col("start").dt.truncate("1h")).agg(
        pl.col(*series).sum(), *(minutes_of(name).alias(f"{name}_minutes") for name in series)
    )


def to_legs(values: pl.DataFrame, legs: Legs) -> pl.DataFrame:
    """Sums by segment and both zones (ZONED), as sums by leg and its own side's zone."""
    zone = pl.when(pl.col("side") == "distribution").then("distribution_zone").otherwise("sale_zone")
    return (
        legs.select("leg", "segment", "side")
        .join(values, on="segment")
        .group_by("leg", zone=zone)
        .agg(pl.col(name).sum() for name in values.columns if name not in ZONED)
    )
