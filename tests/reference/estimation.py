"""Estimates of missing intervals."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import groupby

from tests.reference import clock
from tests.reference.inputs import Held, Reading, Settings
from tests.reference.numbers import ZERO, rounded, total
from tests.reference.periods import Period, starts_of

LIKE_DAYS_WITHIN = 28


def estimates(period: Period, settings: Settings) -> dict[datetime, Reading]:
    """A reading for each interval that the period lacks."""
    point = period.point
    made, left = {}, []
    starts = (start for day in period.days for start in starts_of(point, day))
    for is_stored, run in groupby(starts, key=point.readings.__contains__):
        gap = [] if is_stored else list(run)
        is_short = len(gap) * point.minutes <= settings.longest_gap_hours * 60
        for first, *rest in _hours_and_quarters(gap, point.minutes):
            if is_short and (like := _on_like_days(period, first, 1 + len(rest))):
                made |= {first: rounded(total(like) / len(like), 4)} | dict.fromkeys(rest, ZERO)
            else:
                left += [first, *rest]
    if left:
        # The running total is rounded, so that the gap adds up to the daily mean times its days.
        contract, mean = period.days[-1].contract, _daily_mean(period)
        if mean is None and contract.is_gas:  # 4.14 c
            made_kwh = {start: Reading(start, ZERO, gas_kwh=contract.contracted_power_kw) for start in left}
            return {start: Reading(start, amount) for start, amount in made.items()} | made_kwh
        if mean is None:
            raise Held("nothing to estimate from")
        each = mean * len(period.days) / sum(len(starts_of(point, day)) for day in period.days)
        so_far = [rounded(rounded(each * n, 15), 4) for n in range(len(left) + 1)]
        made |= {start: so_far[n + 1] - so_far[n] for n, start in enumerate(left)}
    return {start: Reading(start, amount) for start, amount in made.items()}


def _is_own(period: Period, day: date) -> bool:
    contract = period.point.contract_on(day)
    return contract is not None and contract.customer == period.days[0].contract.customer


def _hours_and_quarters(gap: list[datetime], minutes: int) -> Iterator[list[datetime]]:
    """An hour that is missing whole is estimated as one."""
    for _, run in groupby(gap, key=lambda start: start.replace(minute=0)):
        hour = list(run)
        yield from [hour] if len(hour) * minutes == 60 else ([start] for start in hour)


def _on_like_days(period: Period, missing: datetime, count: int) -> list[Decimal]:
    """What was taken in `count` intervals from the same time of day."""
    point, wall, first_hour = period.point, missing.astimezone(clock.POLAND), period.days[0].contract.first_hour
    own_day = wall.date() - clock.DAY * (wall.hour < first_hour)
    for direction in (-1, 1):
        days = (own_day + timedelta(days=direction * n) for n in range(1, LIKE_DAYS_WITHIN + 1))
        runs = [
            [point.readings.get(start + timedelta(minutes=n * point.minutes)) for n in range(count)]
            for day in days
            if clock.is_free(day) == clock.is_free(own_day) and _is_own(period, day)
            for start in clock.starts(day, point.minutes, first_hour)
            if start.astimezone(clock.POLAND).time() == wall.time()
        ]
        if like := [total(reading.taken for reading in run) for run in runs if all(run)]:
            return like
    return []


def _daily_mean(period: Period) -> Decimal | None:
    """KGHM 3.4.4 and 3.4.5, TAURON 3.2.4 and 3.2.5: the customer's previous period, else the next. Gas 4.14 a and b:
    the same days a year before, else the next period."""
    point, contract = period.point, period.days[-1].contract
    first, after = period.days[0].date, period.end + clock.DAY

    def own_days(since: date, until: date) -> list[date]:
        return [day for day in clock.days(since, until - clock.DAY) if _is_own(period, day)]

    previous = own_days(_months_on(first, -contract.billing_months), first)
    last_year = clock.days(_months_on(first, -12), _months_on(after, -12) - clock.DAY)
    for days in (
        last_year if contract.is_gas else previous,
        own_days(after, _months_on(after, contract.billing_months)),
    ):
        starts = [start for day in days for start in clock.starts(day, point.minutes, contract.first_hour)]
        if days and all(start in point.readings for start in starts):
            return total(point.readings[start].taken for start in starts) / len(days)
    return None


def _months_on(day: date, months: int) -> date:
    month = clock.month_of(day, months)
    return month.replace(day=min(day.day, clock.month_length(month)))
