"""The two days a year on which a file's rows may not fit the clock. Such a day is left as a gap, with a note."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple, cast

import polars as pl

from taryfa.flows.readers.files.dates import read_date
from taryfa.flows.readers.meters.stamps import DAY, EPOCH, HOUR, MICROSECONDS, day_of, instants, to_wall

NIGHT_ENDS = 5 * HOUR  # however a file counts the changed hour, its rows collide before this time of day
ONE_HOUR = HOUR * MICROSECONDS
HOUR_25 = re.compile(r"\s*(.{6,24}?)[ T]+25(:00){0,2}\s*")
NUMBERED_TO_25 = "the hours are numbered to 25, which no clock shows"


class Doubt(NamedTuple):
    """Why a day's rows cannot be placed in time, as first found, and for which points."""

    cause: str
    line: int | None
    points: set[str | None]  # None stands for all


def span_of(day: date) -> range:
    """The instants of a Polish civil day."""
    midnight = (day - EPOCH.date()).days * DAY
    return range(instants(midnight)[0], instants(midnight + DAY)[0])


def hours_in(day: date) -> int:
    return len(span_of(day)) // HOUR


def night_of_change(instant: int) -> date | None:
    """The day, if this instant lies in the small hours of one on which the clocks change."""
    wall = to_wall(instant)
    return day_of(wall) if wall % DAY < NIGHT_ENDS and hours_in(day_of(wall)) != 24 else None


def day_with_hour_25(stamp: str, month_first: bool = False) -> date | None:
    """The day of a stamp such as `2024-10-27 25:00`, if it did have 25 hours."""
    day = read_date(found[1], month_first) if (found := HOUR_25.fullmatch(stamp)) else None
    return day if day and 1 < day.year < 9999 and hours_in(day) == 25 else None


def half_told_nights(rows: pl.DataFrame) -> Iterator[date]:
    """The autumn days on which some point has rows on both sides of 02:00 to 03:00, but that hour only once."""
    instant = rows["start"].to_physical()
    first, last = (day_of(to_wall(cast("int", each) // MICROSECONDS)) for each in (instant.min(), instant.max()))
    for year in range(first.year, last.year + 1):
        day = date(year, 10, 31) - timedelta(date(year, 10, 31).isoweekday() % 7)  # October's last Sunday
        if first <= day <= last and hours_in(day) == 25:
            start, midnight = pl.col("start").to_physical(), span_of(day).start * MICROSECONDS
            night = rows.filter(start.is_between(midnight + ONE_HOUR, midnight + 5 * ONE_HOUR, closed="left"))
            night = night.select(point="point" if "point" in rows else 0, hour=(start - midnight) // ONE_HOUR)
            hours = night.group_by("point").agg(pl.col("hour").unique().sort())["hour"].unique().to_list()
            if [1, 2, 4] in hours or [1, 3, 4] in hours:
                yield day
