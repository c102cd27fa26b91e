"""Households of TAURON in 2026, prosumers among them."""

from collections.abc import Iterator
from decimal import Decimal

from tests.reference import rates
from tests.reference.charges import Charge
from tests.reference.credit import Account
from tests.reference.history import History
from tests.reference.numbers import ZERO, total
from tests.reference.periods import Day, Period, by_hour, by_zone

DISTRIBUTOR, SELLER = "tauron-dystrybucja", "tauron-sprzedaz"


def balanced(day: Day, sign: int = 1) -> dict[str, Decimal]:
    """Each zone's import after netting within the hour; with a sign of -1, its export."""
    if day.contract.kind != "prosumer":
        return day.by_zone
    hours = [
        hour[0]._replace(taken=max(ZERO, sign * total(reading.taken - reading.given for reading in hour)))
        for hour in by_hour(day.readings)
    ]
    return by_zone(day, hours)


def charges(period: Period, history: History, account: Account) -> Iterator[tuple[str, Charge]]:
    imports = [balanced(day) for day in period.days]
    zones = {zone for each in imports for zone in each}
    needs = {zone: total(each.get(zone, ZERO) for each in imports) for zone in zones}
    exports = [(day, zone, kwh) for day in period.days for zone, kwh in balanced(day, -1).items()]
    settlement = period.days[0].contract.settlement
    unmet = account.offset(period, needs, exports) if settlement == "net_metering" else needs
    if settlement == "net_billing_monthly":
        account.deposit(exports)

    for day, taken in zip(period.days, imports, strict=True):
        group, phases, months = day.contract.group, day.contract.phases, day.contract.billing_months
        for zone, kwh in taken.items():
            unpaid = kwh * unmet[zone] / needs[zone] if kwh else ZERO
            yield SELLER, Charge(day, "energy", unpaid, rates.PRICES_2026[group][zone] + Decimal("0.005"), zone)
            yield DISTRIBUTOR, Charge(day, "network_variable", unpaid, rates.VARIABLE_2026[group][zone], zone)
            yield DISTRIBUTOR, Charge(day, "quality", unpaid, rates.QUALITY_2026[day.date.month > 1])
            yield DISTRIBUTOR, Charge(day, "oze", kwh, rates.OZE[2026] / 1000)
            yield DISTRIBUTOR, Charge(day, "cogeneration", kwh, rates.COGENERATION[2026] / 1000)
        yield DISTRIBUTOR, Charge(day, "network_fixed", day.month_share, rates.FIXED_2026[phases == 3])
        yield DISTRIBUTOR, Charge(day, "capacity", day.month_share, rates.CAPACITY_BY_BAND[2026][history.band])
        if day.date.month < 10:
            share = period.started_share(day, "distribution_tariff")
            yield DISTRIBUTOR, Charge(day, "subscription", share, rates.SUBSCRIPTION_2026[months])
