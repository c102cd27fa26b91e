"""A point's billing periods, and what each of their days used."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby

from tests.reference import clock
from tests.reference.inputs import Contract, Held, Point, Reading
from tests.reference.numbers import ONE, ZERO, rounded, total
from tests.reference.registers import Total, totals_of


@dataclass
class Day:
    date: date
    contract: Contract
    month: date  # the month that its lines stand under
    readings: list[Reading] = field(default_factory=list)
    by_zone: dict[str, Decimal] = field(default_factory=dict)  # kWh, or m³
    exported: dict[str, Decimal] = field(default_factory=dict)  # its part of a total

    @property
    def taken(self) -> Decimal:
        return total(self.by_zone.values())

    @property
    def month_share(self) -> Decimal:
        return ONE / clock.month_length(self.date)

    def zone_of(self, reading: Reading) -> str:
        terms = self.contract
        return clock.zone_of(
            reading.start, terms.group, terms.meter_clock, terms.free_days, terms.distribution_tariff, terms.night_hours
        )


@dataclass
class Period:
    point: Point
    days: list[Day]
    paid_days: list[Day]  # those whose monthly charges it bears
    total: Total | None = None

    @property
    def end(self) -> date:
        return self.days[-1].date

    def started_share(self, day: Day, side: str) -> Decimal:
        """A day's part of a started month, which each customer owes each tariff in full."""
        contracts = filter(None, map(self.point.contract_on, clock.days_of_month(day.date)))
        party = day.contract.customer, getattr(day.contract, side)
        return ONE / sum((contract.customer, getattr(contract, side)) == party for contract in contracts)


def periods_of(point: Point, until: date) -> list[Period]:
    """All periods up to a day and some way past it, those that are history too."""
    if totals := totals_of(point):
        return [_between_readings(point, each) for each in totals]
    periods = []
    for (_, length), rows in groupby(point.contracts, key=lambda row: (row.customer, row.billing_months)):
        days = [
            Day(day, row, clock.month_of(day))
            for row in rows
            for day in clock.days(row.valid_from, min(row.valid_to, clock.month_of(until, 13)))
        ]
        months = (12 * (day.date.year - days[0].date.year) + day.date.month - days[0].date.month for day in days)
        for _, cell in groupby(zip(months, days, strict=True), key=lambda pair: pair[0] // length):
            for _, part in groupby((day for _, day in cell), key=lambda day: day.date >= day.contract.bill_from):
                stretch = list(part)
                periods.append(Period(point, stretch, stretch))
    return periods


def _between_readings(point: Point, read: Total) -> Period:
    def supplied(dates: list[date], month: date) -> list[Day]:
        return [Day(day, contract, month) for day in dates if (contract := point.contract_on(day))]

    days = supplied(clock.days(read.first, read.last), clock.month_of(read.last))
    for day in days:
        day.by_zone = {zone: amount / len(days) for zone, amount in read.by_zone.items()}
        day.exported = {zone: amount / len(days) for zone, amount in read.exported.items()}
    paid_days = []
    for month in sorted({clock.month_of(day.date) for day in days}):
        whole = supplied(clock.days_of_month(month), month)
        own = [day for day in whole if day.contract.customer == days[0].contract.customer]
        if own[0].date >= read.first:
            paid_days += own
    return Period(point, days, paid_days, read)


def starts_of(point: Point, day: Day) -> list[datetime]:
    return clock.starts(day.date, point.minutes, day.contract.first_hour)


def measure(period: Period, readings: dict[datetime, Reading]) -> None:
    """Fill in what each day used."""
    for day in period.days:
        contract = day.contract
        if contract.kind == "siren":
            side = "distribution_tariff" if contract.distribution_tariff else "sale_tariff"
            day.by_zone = {"all": period.started_share(day, side)}
        elif contract.group == "R":
            day.by_zone = {"all": contract.contracted_power_kw * contract.hours_per_month * day.month_share}
        elif period.total:
            if contract.group.startswith("G12") and "all" in day.by_zone:
                raise Held("the totals have no zones")
        else:
            if not all(start in readings for start in starts_of(period.point, day)):
                raise Held("a reading is missing")
            day.readings = [readings[start] for start in starts_of(period.point, day)]
            day.by_zone = by_zone(day, day.readings)


def by_zone(day: Day, readings: list[Reading]) -> dict[str, Decimal]:
    sums: dict[str, Decimal] = {}
    for reading in readings:
        zone = day.zone_of(reading)
        sums[zone] = sums.get(zone, ZERO) + reading.taken
    return sums


def by_hour(readings: list[Reading]) -> list[list[Reading]]:
    return [list(hour) for _, hour in groupby(readings, key=lambda reading: reading.start.replace(minute=0))]


def round_to_whole(days: list[Day]) -> None:
    """Round each zone's running total, so that any stretch of days is whole and the stretches add up."""
    running: dict[str, Decimal] = {}
    for day in days:
        for zone, amount in day.by_zone.items():
            before = running.get(zone, ZERO)
            running[zone] = before + amount
            day.by_zone[zone] = rounded(running[zone], 0) - rounded(before, 0)
