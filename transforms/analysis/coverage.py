"""Which days a point's meter data covers, and what it took in each hour."""

from collections.abc import Iterable, Sequence
from datetime import date

import polars as pl

from taryfa.transforms.calendar import hours_of
from taryfa.transforms.days import DAY, count_days
from taryfa.transforms.rating.inputs import MeterData
from taryfa.transforms.rating.metering.readings import day_starts_at, live_readings
from taryfa.transforms.rating.metering.scans import by_hour


def hourly_load(meters: MeterData, point_id: int, months: Iterable[date], series: Sequence[str]) -> pl.DataFrame:
    """Every hour of these months (`hours_of`), with each series' sum and, as `<series>_minutes`, how much was sent."""
    months = sorted(months)
    layers = [layer for month in months for layer in meters.layers.get(month, ())]
    sent = by_hour(live_readings(layers, pl.Series([point_id], dtype=pl.Int32), series), series)
    hours = pl.concat(hours_of(month, day_starts_at(series[0])) for month in months)
    return hours.join(sent.collect(), on="start", how="left", maintain_order="left")


def sum_days(hours: pl.DataFrame, series: Sequence[str]) -> pl.DataFrame:
    """From the first day with a reading to the last: each series' sum, and `has_all_<series>`."""
    is_sent = pl.col(f"{series[0]}_minutes") > 0
    sent_days = pl.col("day").filter(is_sent)
    return (
        hours.filter(pl.col("day").is_between(sent_days.min(), sent_days.max()))
        .group_by("day", maintain_order=True)
        .agg(
            pl.col(*series).sum(),
            *((pl.col(f"{name}_minutes").fill_null(0) == 60).all().alias(f"has_all_{name}") for name in series),
        )
    )


def spread_spans(spans: pl.DataFrame) -> pl.DataFrame:
    """`day, taken` for meters that give totals. The share of a day serves only to scale the use to a year."""
    daily = pl.col("taken") // count_days("span_from", "span_to")
    return spans.select(day=pl.date_ranges("span_from", "span_to"), taken=daily).explode("day")


def find_stretches(days: pl.Series) -> list[tuple[date, date]]:
    """The first and the last of each run of consecutive days."""
    starts_anew = (pl.col("day") != pl.col("day").shift() + DAY).fill_null(True)
    runs = days.unique().sort().to_frame("day").group_by(run=starts_anew.cum_sum(), maintain_order=True)
    return runs.agg(first=pl.first("day"), last=pl.last("day")).select("first", "last").rows()
