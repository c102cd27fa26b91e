"""Reading a month's layers: the live readings, and what was taken between two days."""

from collections.abc import Iterable, Sequence
from datetime import date

import polars as pl

from taryfa.transforms.calendar import hour_in_month, hours_of
from taryfa.transforms.days import GAS_DAY_STARTS, INSTANT, count_hours, split_by_month
from taryfa.transforms.rating.inputs import SUMS, Layer, MeterData, among
from taryfa.transforms.schemas.meter_data import Quality

IMPORT, EXPORT, GAS = "import_dwh", "export_dwh", "gas_dl"
INDUCTIVE, CAPACITIVE = "inductive_dvarh", "capacitive_dvarh"
KEY = pl.Schema({"point_id": pl.Int32(), "start": INSTANT, "minutes": pl.Int16()})
ORIGIN = pl.Schema({"quality": pl.Int8(), "file_id": pl.Int32()})


def day_starts_at(series: str) -> int:
    return GAS_DAY_STARTS if series == GAS else 0


def whole_minutes() -> pl.Expr:
    return 60 * pl.when("is_gas").then(count_hours(starting_at=day_starts_at(GAS))).otherwise(count_hours())


def live_readings(
    layers: Iterable[Layer], points: pl.Series, series: Sequence[str], by: Sequence[str] = ()
) -> pl.LazyFrame:
    """These points' readings as they stand. One interval's series may lie on separate rows.

    `by` names further columns to keep, such as `quality`. A row whose values have all given way has only nulls.
    """
    chosen = [layer for layer in layers if not layer.series.isdisjoint(series)]
    parts = [
        layer.rows.filter(among(points)).select(
            *KEY,
            *by,
            *((pl.col(name) if name in layer.series else pl.lit(None, pl.Int64)).alias(name) for name in series),
            sign=pl.lit(layer.sign, pl.Int64),
        )
        for layer in chosen
    ]
    if not parts:
        return pl.LazyFrame(schema=dict(KEY) | {name: ORIGIN[name] for name in by} | dict.fromkeys(series, pl.Int64))
    if all(layer.sign > 0 for layer in chosen):
        return pl.concat(parts).drop("sign")
    sign = pl.col("sign")
    return (
        pl.concat(parts)
        .group_by(*KEY, *by)
        .agg(
            *((pl.col(name) * sign).sum() for name in series),
            *((pl.col(name).is_not_null() * sign).sum().alias(f"{name}_copies") for name in series),
        )
        .select(*KEY, *by, *(pl.when(pl.col(f"{name}_copies") > 0).then(name) for name in series))
    )


def minutes_of(series: str) -> pl.Expr:
    """The minutes for which a series was sent."""
    return (pl.col("minutes").cast(pl.Int64) * pl.col(series).is_not_null()).sum()


def sum_up(layer: Layer, month: date, version: int) -> pl.LazyFrame:
    """A layer's rows of the table of monthly sums."""
    names = [name for name in (IMPORT, GAS) if name in layer.series]
    taken = pl.coalesce(names) if names else pl.lit(None, pl.Int64)
    return (
        layer.rows.with_columns(taken=taken)
        .group_by("point_id")
        .agg(
            taken=pl.col("taken").sum() * layer.sign,
            minutes=minutes_of("taken") * layer.sign,
            first_start=pl.col("start").min(),
            last_start=pl.col("start").max(),
        )
        .with_columns(month=pl.lit(month), version=pl.lit(version, pl.Int32))
        .select(*SUMS)
        .sort("point_id")
    )


def merge_sums(sums: pl.LazyFrame) -> pl.LazyFrame:
    return sums.group_by("point_id", "month").agg(
        pl.col("taken", "minutes").sum(), pl.col("first_start").min(), pl.col("last_start", "version").max()
    )


def stored_between(meters: MeterData, points: pl.Series) -> pl.DataFrame:
    """The first and the last start that each point has ever sent."""
    months = [sums.filter(among(points)) for sums in meters.sums.values()] or [SUMS.to_frame().lazy()]
    return pl.concat(months).group_by("point_id").agg(pl.col("first_start").min(), pl.col("last_start").max()).collect()


def taken_between(ranges: pl.DataFrame, meters: MeterData, series: str = IMPORT) -> pl.DataFrame:
    """Add `taken` and `minutes` to ranges of days (`point_id, date_from, date_to`), from interval readings.

    Whole months come from the stored sums, so that a year's use never rescans a year.
    """
    keyed = ranges.select("point_id", "date_from", "date_to").with_row_index("range")
    found = [pl.LazyFrame(schema={"range": pl.UInt32, "taken": pl.Int64, "minutes": pl.Int64})]
    first, last = keyed.select(pl.col("date_from").min().dt.month_start(), pl.col("date_to").max()).row(0)
    for month in (month for month in meters.sums if first is not None and first <= month <= last):
        end = hours_of(month)["day"][-1]
        inside = keyed.filter(pl.col("date_from") <= end, pl.col("date_to") >= month)
        is_whole = (pl.col("date_from") <= month) & (pl.col("date_to") >= end)
        whole, partial = inside.filter(is_whole), inside.filter(~is_whole)
        found.append(whole.lazy().join(meters.sums[month], on="point_id").select("range", "taken", "minutes"))
        if not partial.is_empty():
            found.append(_taken_in_part(partial, meters.layers.get(month, ()), month, series))
    sums = pl.concat(found).group_by("range").sum().collect()
    spread = {name: pl.zeros(len(ranges), pl.Int64, eager=True) for name in ("taken", "minutes")}
    return ranges.with_columns(**{name: zeros.scatter(sums["range"], sums[name]) for name, zeros in spread.items()})


def _taken_in_part(ranges: pl.DataFrame, layers: Iterable[Layer], month: date, series: str) -> pl.LazyFrame:
    starts_at = day_starts_at(series)
    day = pl.lit(hours_of(month, starts_at)["day"]).gather(hour_in_month(month, starts_at))
    return (
        live_readings(layers, ranges["point_id"], [series])
        .with_columns(day=day)
        .join(ranges.lazy(), on="point_id")
        .filter(pl.col("day").is_between("date_from", "date_to"))
        .group_by("range")
        .agg(taken=pl.col(series).sum(), minutes=minutes_of(series))
    )


def is_estimate() -> pl.Expr:
    return pl.col("quality") >= Quality.OPERATOR_ESTIMATE.value


def months_of(ranges: pl.DataFrame) -> list[date]:
    return split_by_month(ranges.select("date_from", "date_to").unique())["month"].unique().sort().to_list()
