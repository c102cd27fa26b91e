"""The national charges of a business: capacity by class, excess power and reactive energy."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby

from tests.reference import clock, rates
from tests.reference.charges import Charge
from tests.reference.inputs import Contract, Held
from tests.reference.numbers import ONE, ZERO, rounded, total
from tests.reference.periods import Day, Period, by_hour

CLASSES = ((5, Decimal("0.17")), (10, Decimal("0.50")), (15, Decimal("0.83")))  # below this difference in %, A


def capacity(period: Period, days: list[Day]) -> Iterator[Charge]:
    """The per-kWh fee. Before 2025 only medium voltage has classes."""
    classed = []
    for day in days:
        contract, rate = day.contract, rates.CAPACITY_PER_KWH[day.date.year]
        if contract.group == "R":  # ENERGA 4.1.9
            yield Charge(day, "capacity", day.taken, rate)
        elif period.total:
            if period.total.peak_hour_kwh is None:
                raise Held("the energy of the peak hours is not known")
            part = ONE if contract.capacity_coefficient is None else contract.capacity_coefficient
            yield Charge(day, "capacity", period.total.peak_hour_kwh * part / len(period.days), rate)
        elif contract.capacity_coefficient is None and (contract.is_medium_voltage or day.date.year >= 2025):
            classed.append(day)
        else:
            part = ONE if contract.capacity_coefficient is None else contract.capacity_coefficient
            peak = total(reading.taken for reading in day.readings if clock.is_capacity_peak(reading.start))
            yield Charge(day, "capacity", peak * part, rate)
    for _, window in groupby(classed, key=lambda day: _qualification_window(day.date)):
        if working := [day for day in window if not clock.is_free(day.date)]:
            yield Charge(working[0], "capacity", _classed_kwh(working), rates.CAPACITY_PER_KWH[working[0].date.year])


def _qualification_window(day: date) -> tuple[date, int]:
    if day.year >= 2025:
        return day, 0
    return clock.month_of(day), 0 if day.year == 2022 else min((day.day - 1) // 10, 2)


def _classed_kwh(working: list[Day]) -> Decimal:
    readings = [reading for day in working for reading in day.readings]
    peak = rounded(total(reading.taken for reading in readings if clock.is_capacity_peak(reading.start)), 0)
    other = rounded(total(reading.taken for reading in readings if not clock.is_capacity_peak(reading.start)), 0)
    if not other:
        return peak
    difference = 100 * (peak * 9) / (other * 15) - 100  # a working day has 15 peak hours and 9 others
    return peak * next((part for limit, part in CLASSES if difference < limit), ONE)


def excess_power(period: Period, days: list[Day], fixed_rate: Callable[[Contract], Decimal]) -> Iterator[Charge]:
    days = [day for day in days if day.contract.is_power_controlled]
    if period.total and days:
        last = days[-1]
        if (excess := period.total.max_kw - last.contract.contracted_power_kw) > 0:
            yield Charge(last, "excess_power", 10 * excess, fixed_rate(last.contract))
        return
    for _, month in groupby(days, key=lambda day: day.month):
        excesses = [
            (max(reading.taken for reading in hour) * len(hour) - day.contract.contracted_power_kw, day)
            for day in month
            for hour in by_hour(day.readings)
        ]
        for excess, day in sorted(excesses, key=lambda pair: pair[0], reverse=True)[:10]:
            if excess > 0:
                yield Charge(day, "excess_power", excess, fixed_rate(day.contract))


def reactive(days: list[Day], crk: Decimal = rates.CRK) -> Iterator[Charge]:
    """tg φ is the period's, and each day bears the fee on its own active energy."""
    drawn = [(day, each) for day in days if day.contract.reactive for each in day.readings]
    if len({each.has_kvarh for _, each in drawn}) > 1:
        raise Held("kvarh were sent for a part of the period")
    active = total(day.taken for day in days if day.contract.reactive)
    tg_phi = total(each.inductive for _, each in drawn if each.taken) / active if active else ZERO
    for day in (day for day in days if day.contract.reactive):
        price = crk / 1000 * (1 if day.contract.is_medium_voltage else 3)
        in_full = total(each.capacitive + (0 if each.taken else each.inductive) for each in day.readings)
        yield Charge(day, "reactive", in_full, price, label="kvarh")
        if tg_phi > day.contract.tg_phi0:
            ratio = (1 + tg_phi**2) / (1 + day.contract.tg_phi0**2)
            yield Charge(day, "reactive", (ratio.sqrt() - 1) * day.taken, price)
