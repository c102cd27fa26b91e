"""The made-up distribution tariffs that the scenarios bring along, for electricity in June 2026 and for gas in 2022."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from tests.reference import business, clock, rates, sale
from tests.reference.charges import Charge
from tests.reference.inputs import EVERY_POINT, Held, Portfolio
from tests.reference.numbers import ZERO, rounded, total
from tests.reference.periods import Period

ELECTRICITY = ("own", "no-crk")
GAS = "own-gas"
RATES_RISE = date(2026, 6, 16)
CRK = Decimal("278.08")


def electricity(period: Period) -> Iterator[Charge]:
    for day in period.days:
        variable, fixed, subscription = map(
            Decimal, ("0.2", "20", "9") if day.date < RATES_RISE else ("0.25", "24", "12")
        )
        yield Charge(day, "network_variable", day.taken, variable)
        yield Charge(day, "network_fixed", day.month_share * day.contract.contracted_power_kw, fixed)
        yield Charge(day, "subscription", period.started_share(day, "distribution_tariff"), subscription)
        yield Charge(day, "quality", day.taken, rates.later_quality(day.date))
        yield Charge(day, "oze", day.taken, rates.OZE[2026] / 1000)
        yield Charge(day, "cogeneration", day.taken, rates.COGENERATION[2026] / 1000)
    yield from business.capacity(period, period.days)
    yield from business.excess_power(
        period, period.days, lambda contract: Decimal(20 if period.end < RATES_RISE else 24)
    )
    for charge in business.reactive(period.days, CRK):
        if charge.quantity and charge.day.contract.distribution_tariff == "no-crk":
            raise Held("Crk is not known")
        yield charge


def gas(period: Period, portfolio: Portfolio) -> Iterator[Charge]:
    """For a period whose energy stands under one month."""
    last, capacity = period.days[-1], period.days[-1].contract.contracted_power_kw
    is_small = capacity <= 110
    months = [
        clock.month_of(last.month, -back) for back in range(1, 1 + (last.contract.billing_months if is_small else 1))
    ]
    factor = rounded(total(sale.heat_value(portfolio[EVERY_POINT], month) for month in months) / len(months), 3)
    kwh = rounded(rounded(total(day.taken for day in period.days), 0) * factor, 2)
    yield Charge(last, "network_variable", kwh, Decimal("0.03"))
    highest = max((reading.taken * factor for day in period.days for reading in day.readings), default=ZERO)
    if is_small:
        yield from (Charge(day, "network_fixed", day.month_share, Decimal(150)) for day in period.paid_days)
        return
    hours = sum(len(clock.starts(day.date, 60, 6)) for day in period.days)
    yield Charge(last, "network_fixed", capacity * hours, Decimal("0.006"))
    yield Charge(last, "excess_power", max(ZERO, highest - capacity) * hours, 3 * Decimal("0.006"))
