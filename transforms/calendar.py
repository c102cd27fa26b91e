"""Time, classified once for each hour of a month rather than for each reading."""

from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import holidays
import polars as pl

from taryfa.tariff_tables.vocabulary import ZONES
from taryfa.transforms.days import INSTANT, POLAND, next_month

ZONE = pl.Categorical()
HOUR = timedelta(hours=1)
HOUR_US = 3_600_000_000
HOLIDAY = 7  # the type of day after Monday (0) to Sunday (6)
CELLS = 12 * 8 * 24  # a schedule names a zone for each month, type of day and hour


def zone_order(zone: str = "zone") -> pl.Expr:
    """For sorting: the usual zones in their order, and then a tariff's own by name."""
    return pl.col(zone).cast(pl.String).replace({name: str(place) for place, name in enumerate(ZONES)})


@cache
def public_holidays(year: int) -> frozenset[date]:
    return frozenset(holidays.country_holidays("PL", years=year))


def day_type(day: date) -> int:
    return HOLIDAY if day in public_holidays(day.year) else day.weekday()


def next_working_day(day: date) -> date:
    """A term that ends on a Saturday or a day off ends on the next day that is neither: Civil Code art. 115."""
    while day_type(day) >= 5:
        day += timedelta(days=1)
    return day


def on_a_working_day(days: pl.Series) -> pl.Series:
    return days.replace({day: next_working_day(day) for day in days.drop_nulls().unique()})


def cell(clock: datetime) -> int:
    """Where a clock's reading falls in a schedule: season, weekday and holiday are all read off it."""
    return (clock.month - 1) * 192 + day_type(clock.date()) * 24 + clock.hour


def month_start(month: date, starting_at: int = 0) -> datetime:
    return datetime.combine(month, time(starting_at), ZoneInfo(POLAND)).astimezone(UTC)


@cache
def hours_of(month: date, starting_at: int = 0) -> pl.DataFrame:
    """Every hour of a month whose days start at the given hour, with its day and its cell on both clocks."""
    first, end = month_start(month, starting_at), month_start(next_month(month), starting_at)
    starts = [first + hour * HOUR for hour in range((end - first) // HOUR)]
    walls = [start.astimezone(ZoneInfo(POLAND)).replace(tzinfo=None) for start in starts]
    days = [(wall - starting_at * HOUR).date() for wall in walls]
    return pl.DataFrame(
        {
            "start": pl.Series(starts, dtype=INSTANT),
            "day": days,
            "wall_hour": pl.Series([wall.hour for wall in walls], dtype=pl.Int8),
            "is_working_day": [day_type(day) < 5 for day in days],
            "local_cell": pl.Series([cell(wall) for wall in walls], dtype=pl.Int32),
            "winter_cell": pl.Series([cell(start + HOUR) for start in starts], dtype=pl.Int32),
        }
    )


def hour_in_month(month: date, starting_at: int = 0) -> pl.Expr:
    """The row of `hours_of` in which a reading starts."""
    first = int(month_start(month, starting_at).timestamp()) * 1_000_000
    return (pl.col("start").to_physical() - first) // HOUR_US
