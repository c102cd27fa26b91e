"""A load by hour and day over each alternative's zones, as SVG paths. A unit is a day wide and an hour high."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import polars as pl

from taryfa.tariff_tables.catalog.schedules import follows_signal, zones_of
from taryfa.tariff_tables.vocabulary import ZONES
from taryfa.transforms.analysis.coverage import hourly_load
from taryfa.transforms.exact import PER_UNIT
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.rating.metering.readings import IMPORT

LEVELS = 12
DARKEST_QUANTILE = 0.99  # so that one freak hour does not wash out the rest
MOST_TICKS = 12


class Zoning(NamedTuple):
    group: str
    clock: str | None  # where it matters
    zones: list[tuple[str, str, int]]  # each one's name, path, and percent of the energy taken


@dataclass(frozen=True)
class HeatMap:
    days: int
    ticks: tuple[tuple[int, str], ...]  # a day's place, and its label
    levels: tuple[tuple[float, str], ...]  # a share of `darkest_kwh`, and the hours that took it
    missing: str
    darkest_kwh: Decimal
    zonings: tuple[Zoning, ...]  # the cheapest first


def draw_heat_map(inputs: Inputs, current: pl.DataFrame, ranked: pl.DataFrame) -> HeatMap | None:
    """For the one point of `current`. There is none without interval readings of electricity."""
    contract, first, last = current.row(0, named=True), ranked["date_from"][0], ranked["date_to"][0]
    months = pl.date_range(first.replace(day=1), last, "1mo", eager=True)
    hours = (
        hourly_load(inputs.meters, contract["point_id"], months, [IMPORT])
        .filter(pl.col("day").is_between(first, last))
        .with_columns(x=(pl.col("day") - first).dt.total_days(), y="wall_hour", kwh=pl.col(IMPORT) / PER_UNIT)
    )
    if not (darkest := hours.select(pl.col("kwh").filter(pl.col("kwh") > 0).quantile(DARKEST_QUANTILE)).item()):
        return None
    level = (pl.col("kwh") / darkest * LEVELS).round().clip(0, LEVELS).cast(pl.Int32)
    levels = _paths(hours.with_columns(key=level.fill_null(-1)))
    missing = levels.pop(-1, "")
    choices = ranked.select("group", "meter_clock").unique(maintain_order=True).iter_rows()
    zonings = [_draw_zones(hours, inputs, contract, group, clock) for group, clock in choices]
    zonings.sort(key=lambda zoning: len(zoning.zones) == 1)
    shades = tuple((key / LEVELS, path) for key, path in levels.items())
    days = (last - first).days + 1
    return HeatMap(days, tuple(_ticks(first, last)), shades, missing, round(Decimal(darkest), 1), tuple(zonings))


def _draw_zones(hours: pl.DataFrame, inputs: Inputs, contract: dict[str, Any], group: str, clock: str | None) -> Zoning:
    night_hours = contract["night_hours"] if group == contract["group"] else None

    def add_zones(month: pl.DataFrame) -> pl.DataFrame:
        day = month["day"][0]
        schedule = inputs.catalog.schedule(
            contract["tariff"], group, day, free_days=contract["free_days"], night_hours=night_hours
        )
        if follows_signal(schedule):
            signal = inputs.meters.zone_signals.filter(pl.col("zone").is_in(zones_of(schedule))).sort("file_id")
            newest = signal.unique("start", keep="last").select("start", key="zone").collect()
            return month.join(newest, on="start", maintain_order="left")
        return month.with_columns(key=pl.Series(schedule).gather(month[f"{clock or contract['meter_clock']}_cell"]))

    zoned = pl.concat(map(add_zones, hours.with_columns(month=pl.col("day").dt.month_start()).partition_by("month")))
    taken, paths = dict(zoned.group_by("key").agg(pl.sum("kwh")).rows()), _paths(zoned)
    in_order = (zone for zone in dict.fromkeys((*ZONES, *sorted(paths))) if zone in paths)
    zones = [(zone, paths[zone], round(100 * taken[zone] / sum(taken.values()))) for zone in in_order]
    return Zoning(group, clock if len(paths) > 1 else None, zones)


def _paths(cells: pl.DataFrame) -> dict[Any, str]:
    """A path for each `key`. Neighbouring hours that are alike make one rectangle, which keeps a year's page small."""
    is_new = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in ("x", "key"))
    runs = (
        cells.unique(["x", "y"], keep="first", maintain_order=True)
        .group_by("key", "x", run=is_new.cum_sum(), maintain_order=True)
        .agg(pl.min("y"), height=pl.max("y") - pl.min("y") + 1)
    )
    rectangles = pl.format("M{} {}h1v{}h-1z", "x", "y", "height").str.join()
    return dict(runs.group_by("key", maintain_order=True).agg(path=rectangles).rows())


def _ticks(first: date, last: date) -> Iterator[tuple[int, str]]:
    days = pl.date_range(first, last, eager=True)
    is_long = len(days) > 75
    marked = days.filter(days.dt.day() == 1 if is_long else (days.dt.weekday() == 1) | (len(days) <= MOST_TICKS))
    for day in marked.gather_every(max(-(-len(marked) // MOST_TICKS), 1)):
        yield (day - first).days, f"{day:%m.%Y}" if is_long else f"{day:%d.%m}"
