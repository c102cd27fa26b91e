"""Estimates of missing intervals."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import groupby

from tests.reference import clock
from tests.reference.inputs import Held, Reading, Settings
from tests.reference.numbers import rounded, total
from tests.reference.periods import Period, starts_of

LIKE_DAYS_WITHIN = 28


def estimates(period: Period, settings: Settings) -> dict[datetime, Reading]:
    """A reading for each interval that the period lacks."""
    point = period.point
    made, left = {}, []
    starts = (start for day in period.days for start in starts_of(point, day))
    for is_stored, run in groupby(starts, key=point.readings.__contains__):
        gap = [] if is_stored else list(run)
        for start in gap:
            is_short = len(gap) * point.minutes <= settings.longest_gap_hours * 60
            if is_short and (like := _on_like_days(period, start)):
                made[start] = rounded(total(like) / len(like), 4)
            else:
                left.append(start)
    if left:
        # The running total is rounded, so that the gap adds up to the daily mean times its days.
        hours = sum(len(clock.starts(day.date, 60)) for day in period.days)
        each = _daily_mean(period) * len(period.days) * point.minutes / (60 * hours)
        so_far = [rounded(rounded(each * n, 15), 4) for n in range(len(left) + 1)]
        made |= {start: so_far[n + 1] - so_far[n] for n, start in enumerate(left)}
    return {start: Reading(start, amount) for start, amount in made.items()}


def _is_own(period: Period, day: date) -> bool:
    contract = period.point.contract_on(day)
    return contract is not None and contract.customer == period.days[0].contract.customer


def _on_like_days(period: Period, missing: datetime) -> list[Decimal]:
    point, wall = period.point, missing.astimezone(clock.POLAND)
    for direction in (-1, 1):
        days = (wall.date() + timedelta(days=direction * n) for n in range(1, LIKE_DAYS_WITHIN + 1))
        like = [
            point.readings[start].taken
            for day in days
            if clock.is_free(day) == clock.is_free(wall.date()) and _is_own(period, day)
            for start in clock.starts(day, point.minutes)
            if start in point.readings and start.astimezone(clock.POLAND).time() == wall.time()
        ]
        if like:
            return like
    return []


def _daily_mean(period: Period) -> Decimal:
    """KGHM 3.4.4 and 3.4.5, TAURON 3.2.4 and 3.2.5: the customer's previous period, else the next."""
    point, length = period.point, period.days[-1].contract.billing_months
    first, after = period.days[0].date, period.end + clock.DAY
    for since, until in ((_months_on(first, -length), first), (after, _months_on(after, length))):
        days = [day for day in clock.days(since, until - clock.DAY) if _is_own(period, day)]
        starts = [start for day in days for start in clock.starts(day, point.minutes)]
        if days and all(start in point.readings for start in starts):
            return total(point.readings[start].taken for start in starts) / len(days)
    raise Held("nothing to estimate from")


def _months_on(day: date, months: int) -> date:
    month = clock.month_of(day, months)
    return month.replace(day=min(day.day, clock.month_length(month)))
