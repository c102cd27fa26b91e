"""The charges of ENERGA-OPERATOR (2022) and Federal-Mogul Gorzyce (2023)."""

from collections.abc import Iterator
from decimal import Decimal

from tests.reference import business, rates, storage
from tests.reference.charges import Charge
from tests.reference.history import History
from tests.reference.inputs import Contract, Held, Portfolio, Settings
from tests.reference.numbers import ZERO, total
from tests.reference.periods import Day, Period, by_hour, by_zone
from tests.reference.sale import resold


def charges(period: Period, history: History, portfolio: Portfolio, settings: Settings) -> Iterator[Charge]:
    days = [day for day in period.days if day.contract.distribution_tariff]
    paid_days = [day for day in period.paid_days if day.contract.distribution_tariff]
    stores = [day for day in days if day.contract.kind == "storage"]
    users = [day for day in days if day.contract.kind != "storage"]
    metered_businesses = [day for day in users if day.contract.group[0] in "BC"]

    for day in paid_days:
        if day.contract.group != "R":
            yield Charge(day, "subscription", period.started_share(day, "distribution_tariff"), _subscription(day))
        if day.contract.kind not in ("siren", "storage"):
            yield from _monthly(period, day, history)
    for day in users:
        if day.contract.group != "G12as":
            for zone, kwh in _networked_kwh(day).items():
                yield Charge(day, "network_variable", kwh, _variable_rates(day.contract, history)[zone], zone)
        yield from _levies(period, day, settings)
    yield from _anti_smog([day for day in users if day.contract.group == "G12as"], history)
    yield from _storage(period, stores, history, portfolio)
    yield from business.capacity(period, [day for day in users if not _pays_lump_sum(day.contract)])
    yield from business.excess_power(period, metered_businesses, lambda contract: _fixed_rate(contract, history))
    yield from business.reactive(metered_businesses)


def _gorzyce_column(contract: Contract, history: History) -> str:
    if contract.group == "C11s":  # 2.3.16
        return "B21" if contract.is_medium_voltage else "C21"
    return f"{contract.group} {history.em_variant()}" if contract.group.endswith("em") else contract.group


def _letter(contract: Contract) -> str:
    return "B" if contract.group == "C11s" and contract.is_medium_voltage else contract.group[0]


def _variable_rates(contract: Contract, history: History) -> dict[str, Decimal]:
    if contract.distribution_tariff == "energa-operator":
        return rates.ENERGA_VARIABLE[contract.group]
    part = Decimal("0.8") if contract.group == "C11s" else 1  # 2.3.17
    printed = rates.GORZYCE_VARIABLE[_gorzyce_column(contract, history)]
    return {zone: rate * part / 1000 for zone, rate in printed.items()}


def _fixed_rate(contract: Contract, history: History) -> Decimal:
    if contract.is_household:
        return rates.ENERGA_FIXED_BY_PHASES[contract.group][contract.phases == 3]
    if contract.distribution_tariff == "energa-operator":
        return rates.ENERGA_FIXED_PER_KW[contract.group[0]]
    return rates.GORZYCE_FIXED_PER_KW[_gorzyce_column(contract, history)]


def _fixed_price(contract: Contract, history: History) -> Decimal:
    return _fixed_rate(contract, history) * (Decimal("1.1") if contract.reduced_power else 1)


def _subscription(day: Day) -> Decimal:
    contract = day.contract
    if contract.distribution_tariff == "fm-gorzyce":
        return rates.GORZYCE_SUBSCRIPTION[_letter(contract)]
    row = rates.ENERGA_SUBSCRIPTION[contract.group[0]]
    if contract.prepaid:  # 4.1.15
        return row[1] / 2
    if contract.billing_months > 2:
        raise Held("no subscription rate")
    return row[contract.billing_months - 1 + 2 * contract.remote_reading]


def _pays_lump_sum(contract: Contract) -> bool:
    is_small = not contract.is_medium_voltage and contract.contracted_power_kw <= 16
    return contract.is_household or (is_small and contract.group != "R")


def _monthly(period: Period, day: Day, history: History) -> Iterator[Charge]:
    contract = day.contract
    months = period.started_share(day, "distribution_tariff") if contract.prepaid else day.month_share  # 4.1.16
    if contract.is_household:
        yield Charge(day, "network_fixed", months, _fixed_rate(contract, history))
        yield Charge(day, "transition", months, rates.ENERGA_TRANSITION_BY_BAND[history.band])
    else:
        kw_months = months * contract.contracted_power_kw
        yield Charge(day, "network_fixed", kw_months, _fixed_price(contract, history))
        yield Charge(day, "transition", kw_months, rates.TRANSITION_PER_KW[_letter(contract)])
    if _pays_lump_sum(contract):
        yield Charge(day, "capacity", months, rates.CAPACITY_BY_BAND[day.date.year][history.band], label="month")


def _networked_kwh(day: Day) -> dict[str, Decimal]:
    """Gorzyce 3.1.54: a prosumer's variable rate goes on the import balanced in each hour."""
    if day.contract.kind != "prosumer" or day.contract.distribution_tariff != "fm-gorzyce":
        return day.by_zone
    hours = [
        hour[0]._replace(taken=max(ZERO, total(reading.taken - reading.given for reading in hour)))
        for hour in by_hour(day.readings)
    ]
    return by_zone(day, hours)


def _levies(period: Period, day: Day, settings: Settings) -> Iterator[Charge]:
    year = day.date.year
    for zone, kwh in day.by_zone.items():
        consumed = kwh - resold(period, day, zone)  # ENERGA 4.1.18
        shown = zone if settings.levies == "per_zone" else "all"
        yield Charge(day, "quality", kwh, rates.QUALITY[year] / 1000, shown)
        yield Charge(day, "oze", consumed, rates.OZE[year] / 1000, shown)
        yield Charge(day, "cogeneration", consumed, rates.COGENERATION[year] / 1000, shown)


def _anti_smog(days: list[Day], history: History) -> Iterator[Charge]:
    """G12as: only night energy above the baseline has the low rate."""
    printed = rates.ENERGA_VARIABLE["G12as"]
    night = total(day.by_zone["night"] for day in days)
    cheap = min(night, max(ZERO, total(day.taken - history.baseline(day) for day in days)))
    for day in days:
        above = day.by_zone["night"] * cheap / night if night else ZERO
        yield Charge(day, "network_variable", day.by_zone["day"], printed["day"], "day")
        yield Charge(day, "network_variable", day.by_zone["night"] - above, printed["day"], "night")
        yield Charge(day, "network_variable", above, printed["night"], "night")


def _storage(period: Period, days: list[Day], history: History, portfolio: Portfolio) -> Iterator[Charge]:
    """Gorzyce 3.1.26."""
    flows = [storage.flows(period.point, day, portfolio) for day in days]
    taken = total(reading.taken for readings in flows for reading in readings)
    given = total(reading.given for readings in flows for reading in readings)
    for day, readings in zip(days, flows, strict=True):
        kw_months = day.contract.contracted_power_kw * day.month_share * storage.coefficient(taken, given)
        yield Charge(day, "network_fixed", kw_months, _fixed_price(day.contract, history))
        for zone, kwh in by_zone(day, readings).items():
            kept = kwh * (taken - given) / taken if taken > given else ZERO
            yield Charge(day, "network_variable", kept, _variable_rates(day.contract, history)[zone], zone)
