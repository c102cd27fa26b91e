"""Bonuses that a formula works out from what happened (energa-operator 4.5.1 to 4.5.4)."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

GRAVE_DEVIATION_PCT = 10
PRICE_PUBLISHED = (3, 31)  # the month and day by which URE tells the mean market price of the year before


@dataclass(frozen=True)
class Incident:
    """What a row of master/fees.csv says of a day, and what the readings add."""

    hours: Decimal | None = None
    deviation_pct: Decimal | None = None
    kwh: Decimal | None = None
    day_kwh: Decimal | None = None  # taken on that day
    week_before_kwh: Decimal | None = None  # and on the same day of the week before


class Lacking(Exception):
    """Its text names the figure that is needed."""


def price_year(day: date) -> int:
    """The year whose mean market price is in force on a day."""
    return day.year - (1 if (day.month, day.day) > PRICE_PUBLISHED else 2)


def work_out(formula: str, incident: Incident, rate: Decimal, price: Decimal) -> Decimal:
    """In zł. `rate` is the tariff's, as a multiple or in zł an hour, and `price` the market's, in zł/kWh."""
    if formula == "undelivered_energy":
        return _undelivered_kwh(incident) * rate * price
    kwh = incident.day_kwh if incident.kwh is None else incident.kwh
    if incident.deviation_pct is None:
        raise Lacking("deviation_pct")
    if kwh is None:
        raise Lacking("kwh, as that day's readings are not all there")
    if incident.deviation_pct <= GRAVE_DEVIATION_PCT:
        return (incident.deviation_pct / GRAVE_DEVIATION_PCT) ** 2 * kwh * price
    if incident.hours is None:
        raise Lacking("hours")
    return kwh * price + rate * incident.hours


def _undelivered_kwh(incident: Incident) -> Decimal:
    if incident.kwh is not None:
        return incident.kwh
    if incident.hours is None:
        raise Lacking("hours, or kwh")
    if incident.week_before_kwh is None:
        raise Lacking("kwh, as the readings of the same day a week before are not all there")
    return incident.week_before_kwh * incident.hours / 24
