"""Sums over the hours of a month that hardly any tariff tells apart. Ingest keeps them, and spares most bills a scan.

Hours are alike if both clocks show the same hour and the same kind of day for them: a working day, a Saturday, a
Sunday or a holiday. Nothing is assumed of a tariff: a point whose zones tell two like hours apart is billed from its
readings.
"""

import zlib
from datetime import date
from functools import cache

import polars as pl

from taryfa.transforms.calendar import hour_in_month, hours_of
from taryfa.transforms.rating.inputs import HOUR_SUMS, Layer
from taryfa.transforms.rating.metering.readings import IMPORT, is_estimate, minutes_of

FRIDAY = 4
HOURS = 1024  # more than a month has


@cache
def first_like_hours(month: date) -> pl.Series:
    """For each row of `hours_of`, the first row that is like it."""

    def kind(cell: pl.Expr) -> pl.Expr:
        day_type = cell % 192 // 24
        return cell - 24 * pl.when(day_type <= FRIDAY).then(day_type).otherwise(0)

    hours = hours_of(month).with_row_index("hour")
    return hours.select(pl.min("hour").over(kind(pl.col("local_cell")), kind(pl.col("winter_cell")))).to_series()


@cache
def calendar_mark(month: date) -> str:
    """Sums that were kept under another calendar, as before a new holiday was known, have another mark."""
    return f"{zlib.crc32(str(first_like_hours(month).to_list()).encode()):08x}"


def reading_sums(layer: Layer, series: str = IMPORT) -> dict[str, pl.Expr]:
    """What a bill needs of a group of a layer's readings."""
    value = pl.col(series)
    return {
        "value": value.sum(),
        "minutes": pl.len().cast(pl.Int64) * layer.step if layer.step else minutes_of(series),
        "estimated": (value * is_estimate()).sum() if layer.has_estimates else pl.lit(0, pl.Int64),
        "hourly_bound": value.max() * (60 // layer.step) if layer.step else (value * (60 // pl.col("minutes"))).max(),
    }


def sum_like_hours(layer: Layer, month: date) -> pl.DataFrame:
    """HOUR_SUMS of one file's readings."""
    hour = pl.lit(first_like_hours(month)).gather(hour_in_month(month).cast(pl.UInt32, wrap_numerical=True))
    return (
        layer.rows.group_by(key=pl.col("point_id").cast(pl.Int64) * HOURS + hour)
        .agg(**reading_sums(layer))
        .sort("key")
        .with_columns(point_id=pl.col("key") // HOURS, hour=pl.col("key") % HOURS)
        .with_columns(pl.col("hourly_bound").max().over("point_id"))
        .select(*HOUR_SUMS)
        .cast(HOUR_SUMS)
        .collect(engine="streaming")
    )
