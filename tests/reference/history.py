"""What a period takes from the past: the annual band, a charging station's variant and the G12as baseline."""

from datetime import date
from decimal import Decimal

from tests.reference import clock
from tests.reference.inputs import Contract, Held, Point
from tests.reference.numbers import rounded, total
from tests.reference.periods import Day, Period
from tests.reference.registers import totals_of


class History:
    """The kWh of each stored day since the period's customer came."""

    def __init__(self, period: Period, stored: dict[date, Decimal]) -> None:
        self.period = period
        self.contract = period.days[-1].contract
        rows = [row for row in period.point.contracts if row.valid_from <= period.end]
        others = [row.valid_to for row in rows if row.customer != self.contract.customer]
        came = min(row.valid_from for row in rows if row.valid_from > max(others)) if others else date.min
        self.rows = [row for row in rows if row.valid_from >= came]
        self.kwh = {day: kwh for day, kwh in stored.items() if day >= came}
        self.first_day = min([self.rows[0].valid_from, *self.kwh])
        self.year = clock.year_ending(period.end)

        is_year_stored = all(day in self.kwh for day in self.year)
        declared = None if is_year_stored else self.contract.annual_kwh
        stored_kwh = rounded(total(self.kwh[day] for day in self.year if day in self.kwh), 10)
        self.annual_kwh = stored_kwh if declared is None else declared

    @property
    def band(self) -> int:
        """0 under 500 kWh, 1 up to 1,200, 2 up to 2,800, 3 above."""
        return (self.annual_kwh >= 500) + (self.annual_kwh > 1200) + (self.annual_kwh > 2800)

    def em_variant(self) -> int:
        if self.contract.annual_kwh is None and self.first_day > self.year[0]:
            return 1
        powers = [row.contracted_power_kw for row in self.rows for day in self.year if _covers(row, day)]
        utilisation = self.annual_kwh * len(powers) / (total(powers) * 24 * len(self.year))
        return 1 if utilisation <= Decimal("0.100") else 2

    def baseline(self, day: Day) -> Decimal:
        """The day's part of its month's baseline (ENERGA 3.1.11 to 3.1.14)."""
        for row in self.period.point.tables["baselines"]:
            if int(row["month"]) == day.date.month:
                return Decimal(row["kwh"]) * day.month_share
        joined = day.contract.valid_from
        for row in reversed([row for row in self.rows if row.valid_from < joined]):
            if row.group != "G12as":
                break
            joined = row.valid_from
        year_before = clock.year_ending(joined - clock.DAY)
        if self.contract.annual_kwh is None and self.first_day >= year_before[0]:
            return Decimal(0)
        same_month = [each for each in year_before if each.month == day.date.month]
        if not all(each in self.kwh for each in same_month):
            raise Held("no baseline")
        return total(self.kwh[each] for each in same_month) * day.month_share


def _covers(row: Contract, day: date) -> bool:
    return row.valid_from <= day <= row.valid_to


def daily_kwh(point: Point) -> dict[date, Decimal]:
    kwh: dict[date, Decimal] = {}
    for read in totals_of(point):
        days = clock.days(read.first, read.last)
        kwh |= dict.fromkeys(days, total(read.by_zone.values()) / len(days))
    for start, reading in point.readings.items():
        day = start.astimezone(clock.POLAND).date()
        kwh[day] = kwh.get(day, 0) + reading.taken
    return kwh
