"""The charges of the three sellers."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby

from tests.reference import clock, rates
from tests.reference.charges import Charge
from tests.reference.inputs import EVERY_POINT, Held, Point, Portfolio
from tests.reference.numbers import ONE, ZERO, rounded, total
from tests.reference.periods import Day, Period

IN_PLN = {"zł/kWh": ONE, "zł/MWh": Decimal("0.001"), "gr/kWh": Decimal("0.01"), "zł/m-c": ONE}


def charges(period: Period, portfolio: Portfolio) -> Iterator[Charge]:
    for charge in (*_electricity(period), *_gas(period, portfolio), *_monthly(period)):
        yield _at_own_price(charge, period.point)


def resold(period: Period, day: Day, zone: str) -> Decimal:
    """The part of a day's kWh in a zone that the month's declaration says was resold."""
    for row in period.point.tables["declarations"]:
        declared_zone = row.get("zone", "all")
        if row["month"] == f"{day.month:%Y-%m}" and declared_zone in ("all", zone):
            month = [each for each in period.days if each.month == day.month]
            bought = total(each.taken if declared_zone == "all" else each.by_zone.get(zone, ZERO) for each in month)
            if Decimal(row["resold_kwh"]) > rounded(bought, 10):
                raise Held("more is declared than was metered")
            return day.by_zone[zone] * Decimal(row["resold_kwh"]) / bought if bought else ZERO
    return ZERO


def _electricity(period: Period) -> Iterator[Charge]:
    for day in period.days:
        if not day.contract.sale_tariff or day.contract.is_gas:
            continue
        price = _tauron_price if day.contract.sale_tariff == "tauron-gze-reserve" else _kghm_price
        for zone, kwh in _sold_kwh(day).items():
            resale = resold(period, day, zone)
            yield Charge(day, "energy", kwh - resale, *price(day, zone, is_resale=False))
            if resale:
                yield Charge(day, "energy_resale", resale, *price(day, zone, is_resale=True))


def _sold_kwh(day: Day) -> dict[str, Decimal]:
    """KGHM 3.3.7: hours agreed with a siren's seller go before the distributor's 1 kWh."""
    contract = day.contract
    if contract.kind == "siren" and contract.hours_per_month:
        return {"all": contract.contracted_power_kw * contract.hours_per_month * day.month_share}
    return day.by_zone


def _tauron_price(day: Day, zone: str, is_resale: bool) -> tuple[Decimal, str]:
    """1.7 and 1.8: the printed price holds the excise of the day, or none."""
    contract = day.contract
    if is_resale and contract.is_household:
        raise Held("groups G have no resale price")
    if contract.is_household and 2023 <= day.date.year <= 2025:
        raise Held("the price is above the law's cap")
    bare = (rates.TAURON_RESALE if is_resale else rates.TAURON_OWN_USE) - rates.TAURON_EXCISE
    return (bare + (rates.excise(day.date, contract.is_household) if contract.excise else 0)) / 1000, "all"


def _kghm_price(day: Day, zone: str, is_resale: bool) -> tuple[Decimal, str]:
    contract = day.contract
    group = contract.sale_group or contract.group
    printed = rates.KGHM.get(("2" if is_resale else contract.price_set or "1", group))
    if printed is None:
        raise Held("the set has no price for the group")
    zone = "all" if "all" in printed else zone
    per_kwh = printed[zone] / 1000 if group.startswith("B") else printed[zone]
    return per_kwh - (0 if contract.excise else Decimal("0.005")), zone


def _monthly(period: Period) -> Iterator[Charge]:
    unmetered = []
    for day in period.paid_days:
        contract = day.contract
        if contract.sale_tariff == "fm-gorzyce-gas":
            share = period.started_share(day, "sale_tariff")
            yield Charge(day, "subscription", share, rates.GAS_SUBSCRIPTION[contract.group])
        elif contract.sale_tariff == "tauron-gze-reserve" and contract.group == "R":
            unmetered.append(day)
        elif contract.sale_tariff == "tauron-gze-reserve":
            group = contract.sale_group or contract.group
            rate = next(rate for family, rate in rates.TAURON_FIXED.items() if group.startswith(family))
            yield Charge(day, "sale_fixed", period.started_share(day, "sale_tariff"), rate)
    if unmetered:  # 5.3
        yield Charge(unmetered[-1], "sale_fixed", ONE, rates.TAURON_FIXED["R"], label="bill")


def _gas(period: Period, portfolio: Portfolio) -> Iterator[Charge]:
    for month, group in groupby(
        (day for day in period.days if day.contract.sale_tariff == "fm-gorzyce-gas"), key=lambda day: day.month
    ):
        days = list(group)
        m3 = total(day.taken for day in days)
        kwh = rounded(rounded(m3, 0) * conversion_factor(period, month, portfolio), 2)
        for day in days:
            price = rates.GAS_PRICE[day.contract.price_set or "heating"] / 100
            estimated = total(reading.gas_kwh for reading in day.readings)
            yield Charge(day, "gas", (kwh * day.taken / m3 if m3 else ZERO) + estimated, price)


def conversion_factor(period: Period, month: date, portfolio: Portfolio) -> Decimal:
    """kWh/m³ (2.18): the month's own by the point's device (4.4), else the month before's (4.3)."""
    value = heat_value(period.point, month) or heat_value(portfolio[EVERY_POINT], clock.month_of(month, -1))
    if value is None:
        raise Held("no heat value")
    return rounded(value, 3)


def heat_value(point: Point, month: date) -> Decimal | None:
    for row in point.tables["heat_values"]:
        if row["month"] == f"{month:%Y-%m}":
            return Decimal(row["kwh_per_m3"]) if "kwh_per_m3" in row else Decimal(row["mj_per_m3"]) / Decimal("3.6")
    return None


def _at_own_price(charge: Charge, point: Point) -> Charge:
    for row in point.tables["prices"]:
        is_in_force = row["valid_from"] <= str(charge.day.date) <= row.get("valid_to", "9999")
        if is_in_force and row["component"] == charge.component:
            price = Decimal(row["rate"]) * IN_PLN[row["unit"]]
            is_capped = charge.day.contract.is_gas  # 1.9
            return charge._replace(price=min(price, charge.price) if is_capped else price, zone="all")
    return charge
