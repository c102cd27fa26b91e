"""The use that a forecast of electricity goes by: Dz.U. 2026 poz. 1182 § 39(4), and the tariffs before it."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from tests.reference import clock


def hours_of(month: date) -> int:
    return sum(len(clock.starts(day, 60)) for day in clock.days_of_month(month))


def expected_kwh(month: date, used: Mapping[date, Decimal], declared: Decimal | None) -> Decimal:
    """For a period's first month. `used` has the kWh of each month that has been read."""

    def as_in(other: date) -> Decimal | None:
        return used[other] / hours_of(other) if other in used else None

    by_declaration = None if declared is None else declared / (365 * 24)
    last_month = as_in(clock.month_of(month, -1))
    second, third = (by_declaration, last_month) if month >= date(2026, 10, 1) else (last_month, by_declaration)
    choices = (as_in(clock.month_of(month, -12)), second, third, as_in(month))
    return next(hourly for hourly in choices if hourly is not None) * hours_of(month)
