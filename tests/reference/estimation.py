"""Estimates of missing intervals."""

from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import groupby

from tests.reference import clock
from tests.reference.inputs import Held, Point, Reading, Settings
from tests.reference.numbers import rounded, total
from tests.reference.periods import Period, starts_of

LIKE_DAYS_WITHIN = 28


def estimates(period: Period, neighbours: list[Period], settings: Settings) -> dict[datetime, Reading]:
    """A reading for each interval that the period lacks. `neighbours` are the periods before and after it."""
    point = period.point
    made = {}
    for is_stored, run in groupby(_starts(period), key=point.readings.__contains__):
        gap = list(run)
        if is_stored:
            continue
        if len(gap) * point.minutes <= settings.longest_gap_hours * 60:
            made |= {start: _from_like_days(point, start) for start in gap}
        else:
            made |= dict.fromkeys(gap, _from_ladder(period, neighbours))
    return {start: Reading(start, rounded(amount, 4)) for start, amount in made.items()}


def _starts(period: Period) -> list[datetime]:
    return [start for day in period.days for start in starts_of(period.point, day)]


def _from_like_days(point: Point, missing: datetime) -> Decimal:
    wall = missing.astimezone(clock.POLAND)
    for direction in (-1, 1):
        days = (wall.date() + timedelta(days=direction * n) for n in range(1, LIKE_DAYS_WITHIN + 1))
        like = [
            point.readings[start].taken
            for day in days
            if clock.is_free(day) == clock.is_free(wall.date())
            for start in clock.starts(day, point.minutes)
            if start in point.readings and start.astimezone(clock.POLAND).time() == wall.time()
        ]
        if like:
            return total(like) / len(like)
    raise Held("no like day is stored")


def _from_ladder(period: Period, neighbours: list[Period]) -> Decimal:
    """KGHM 3.4.4 and 3.4.5, TAURON 3.2.4 and 3.2.5: the previous period, else the next. Gas 4.14 a and b: the same
    period a year before, else the next."""
    point, ladder = period.point, [other.days for other in neighbours]
    if period.days[0].contract.is_gas:
        last_year = [replace(day, date=day.date.replace(year=day.date.year - 1)) for day in period.days]
        ladder = [last_year, *(days for days in ladder if days[0].date > period.end)]
    for days in ladder:
        starts = [start for day in days for start in starts_of(point, day)]
        if all(start in point.readings for start in starts):
            daily = total(point.readings[start].taken for start in starts) / len(days)
            return daily * point.minutes / (24 * 60)
    raise Held("nothing to estimate from")
