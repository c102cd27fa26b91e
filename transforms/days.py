"""Arithmetic on civil days and months. A range of days includes both of its ends."""

from datetime import date, timedelta

import polars as pl

POLAND = "Europe/Warsaw"
INSTANT = pl.Datetime("us", "UTC")
DAY = timedelta(days=1)
DAWN_OF_TIME = date(1900, 1, 1)
OPEN_END = date(2999, 12, 31)
GAS_DAY_STARTS = 6  # o'clock, civil time

# The first and the last day that a row of a master table bears on, for each way in which tables are dated.
ITS_DAYS = (pl.col("valid_from").fill_null(DAWN_OF_TIME), pl.col("valid_to").fill_null(OPEN_END))
ITS_MONTH = (pl.col("month"), pl.col("month").dt.month_end())
ANY_DAY = (pl.lit(DAWN_OF_TIME), pl.lit(OPEN_END))


def next_month(month: date) -> date:
    return (month.replace(day=1) + 31 * DAY).replace(day=1)


def month_end(month: date) -> date:
    return next_month(month) - DAY


def month_no(day: pl.Expr) -> pl.Expr:
    """Months since the year 0, so that they can be counted."""
    return day.dt.year() * 12 + day.dt.month().cast(pl.Int32) - 1


def month_of_no(number: pl.Expr) -> pl.Expr:
    return pl.date(number // 12, number % 12 + 1, 1)


def count_days(first: str = "date_from", last: str = "date_to") -> pl.Expr:
    return pl.col(last).to_physical() - pl.col(first).to_physical() + 1


def overlaps(first: str, last: str, other_first: str, other_last: str) -> pl.Expr:
    return (pl.col(first) <= pl.col(other_last)) & (pl.col(other_first) <= pl.col(last))


def clip_days(first: str, last: str) -> dict[str, pl.Expr]:
    """`date_from` and `date_to`, cut to another range of days."""
    return {"date_from": pl.max_horizontal("date_from", first), "date_to": pl.min_horizontal("date_to", last)}


def day_of(instant: str) -> pl.Expr:
    return pl.col(instant).dt.convert_time_zone(POLAND).dt.date()


def year_ending(last_day: pl.Expr) -> pl.Expr:
    """The first day of the year that ends with this one."""
    return (last_day + DAY).dt.offset_by("-1y")


def split_by_month(ranges: pl.DataFrame) -> pl.DataFrame:
    """Cut each `date_from`..`date_to` at the months' bounds, and add `month`."""
    months = pl.int_ranges(month_no(pl.col("date_from")), month_no(pl.col("date_to")) + 1, dtype=pl.Int32)
    return (
        ranges.filter(pl.col("date_from") <= pl.col("date_to"))
        .with_columns(month=months)
        .explode("month")
        .with_columns(month=month_of_no(pl.col("month")))
        .with_columns(
            date_from=pl.max_horizontal("date_from", "month"),
            date_to=pl.min_horizontal("date_to", pl.col("month").dt.month_end()),
        )
    )


def day_start(day: pl.Expr, hour: int = 0) -> pl.Expr:
    """The instant at which the wall clock shows this hour on this day."""
    wall = day.cast(pl.Datetime("us")) + timedelta(hours=hour)
    return wall.dt.replace_time_zone(POLAND).dt.convert_time_zone("UTC")


def count_hours(first: str = "date_from", last: str = "date_to", starting_at: int = 0) -> pl.Expr:
    """The hours in a range of days, of which some have 23 or 25."""
    return (day_start(pl.col(last) + DAY, starting_at) - day_start(pl.col(first), starting_at)).dt.total_hours()
