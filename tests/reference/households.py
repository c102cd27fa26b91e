"""Households of the large operators and sellers from 2025, prosumers among them."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

from tests.reference import rates
from tests.reference.charges import Charge
from tests.reference.credit import Account, Exports
from tests.reference.history import History
from tests.reference.inputs import EVERY_POINT, Held, Point, Portfolio
from tests.reference.numbers import ZERO, total
from tests.reference.periods import Day, Period, by_hour, by_zone
from tests.reference.sale import IN_PLN

EXCISE = Decimal("0.005")  # zł/kWh


def balanced(day: Day, sign: int = 1, with_share: bool = True) -> dict[str, Decimal]:
    """Each zone's import after netting within the hour; with a sign of -1, its export. Totals come netted."""
    if day.contract.kind != "prosumer" or not day.readings:
        return day.by_zone if sign > 0 else day.exported
    hours = [
        hour[0]._replace(
            taken=max(ZERO, sign * total(each.taken - each.given - with_share * each.shared for each in hour))
        )
        for hour in by_hour(day.readings)
    ]
    return by_zone(day, hours)


def exports_of(period: Period) -> Exports:
    return [(day, zone, kwh) for day in period.days for zone, kwh in balanced(day, -1).items()]


def charges(period: Period, history: History, account: Account, portfolio: Portfolio) -> Iterator[tuple[str, Charge]]:
    imports = [balanced(day) for day in period.days]
    zones = {zone for each in imports for zone in each}
    needs = {zone: total(each.get(zone, ZERO) for each in imports) for zone in zones}
    exports = exports_of(period)
    settlement = period.days[0].contract.settlement
    unmet = account.offset(period, needs, exports) if settlement == "net_metering" else needs
    if settlement == "net_billing_monthly":
        account.deposit(exports)

    for day, taken in zip(period.days, imports, strict=True):
        unpaid = {zone: kwh * unmet[zone] / needs[zone] if kwh else ZERO for zone, kwh in taken.items()}
        if operator := day.contract.distribution_tariff:
            is_virtual = day.contract.source_point and not day.contract.collective  # art. 4(4c)
            carried = [balanced(day, with_share=False)] * 2 if is_virtual else [taken, unpaid]
            yield from ((operator, charge) for charge in _by_the_kwh(day, *carried, history))
        if (seller := day.contract.sale_tariff) and seller != "dynamic":
            yield from ((seller, charge) for charge in _sale(period, day, unpaid))
    for day in (day for day in period.paid_days if day.contract.distribution_tariff):
        yield from ((day.contract.distribution_tariff, charge) for charge in _by_the_month(period, day, history))
    if period.days[0].contract.sale_tariff == "dynamic":
        yield "dynamic", _at_market_prices(period, portfolio[EVERY_POINT])


def _network(day: Day) -> tuple[dict[str, Decimal], tuple[Decimal, ...]]:
    if found := rates.NETWORKS.get((day.contract.distribution_tariff, day.date.year, day.contract.group)):
        return found
    raise Held("the operator's rates of that year are not known")


def _by_the_kwh(day: Day, taken: dict[str, Decimal], unpaid: dict[str, Decimal], history: History) -> Iterator[Charge]:
    variable, _ = _network(day)
    if day.contract.group == "G12as" and history.baseline(day):
        raise NotImplementedError("only a new point, all of whose night is above its baseline")
    for zone, kwh in taken.items():
        yield Charge(day, "network_variable", unpaid[zone], variable[zone], zone)
        yield Charge(day, "quality", unpaid[zone], rates.later_quality(day.date))
        yield Charge(day, "oze", kwh, rates.OZE[day.date.year] / 1000)
        yield Charge(day, "cogeneration", kwh, rates.COGENERATION[day.date.year] / 1000)


def _by_the_month(period: Period, day: Day, history: History) -> Iterator[Charge]:
    contract, year = day.contract, day.date.year
    yield Charge(day, "network_fixed", day.month_share, _network(day)[1][contract.phases == 3])
    if year == 2025:
        yield Charge(day, "transition", day.month_share, rates.ENERGA_TRANSITION_BY_BAND[history.band])
    if day.date >= date(2025, 7, 1):
        yield Charge(day, "capacity", day.month_share, rates.CAPACITY_BY_BAND[year][history.band])
    if day.date < date(2026, 10, 1):
        is_remote = contract.remote_reading and contract.distribution_tariff == "energa-operator"
        printed = rates.ENERGA_REMOTE_2026 if is_remote else rates.SUBSCRIPTIONS[contract.distribution_tariff, year]
        if (rate := dict(zip((1, 2, 6, 12), printed, strict=False)).get(contract.billing_months)) is None:
            raise Held("no subscription rate")
        yield Charge(day, "subscription", period.started_share(day, "distribution_tariff"), rate)


def own_prices(point: Point, day: Day, component: str) -> dict[str, Decimal]:
    return {
        row.get("zone", "all"): Decimal(row["rate"]) * IN_PLN[row["unit"]]
        for row in point.tables["prices"]
        if row["component"] == component and row["valid_from"] <= str(day.date) <= row.get("valid_to", "9999")
    }


def _sale(period: Period, day: Day, unpaid: dict[str, Decimal]) -> Iterator[Charge]:
    contract = day.contract
    if contract.sale_tariff == "contract":
        prices = own_prices(period.point, day, "energy")
    else:
        regulated = rates.PRICES_2026[contract.sale_tariff, contract.sale_group or contract.group]
        prices = {zone: price + EXCISE for zone, price in regulated.items()}
    for zone, kwh in unpaid.items():
        if (shown := "all" if "all" in prices else zone) not in prices:
            raise Held("the contract has no price")
        yield Charge(day, "energy", kwh, prices[shown], shown)
        if contract.sale_tariff == "energa-obrot":
            yield Charge(day, "offset_excise", day.by_zone[zone] - kwh, EXCISE, zone)
    for fee in own_prices(period.point, day, "sale_fixed").values():
        yield Charge(day, "sale_fixed", period.started_share(day, "sale_tariff"), fee)


def _at_market_prices(period: Period, everyone: Point) -> Charge:
    """For a period within one month: all of its kWh, at their mean price."""
    amount, quarters = ZERO, period.point.minutes // 15
    for day in period.days:
        margin = own_prices(period.point, day, "energy")["all"]
        for reading in day.readings:
            prices = [everyone.market.get(reading.start + timedelta(minutes=15 * n)) for n in range(quarters)]
            if None in prices:
                raise Held("no market price")
            amount += reading.taken * (total(prices) / quarters / 1000 + margin)
    kwh = total(day.taken for day in period.days)
    return Charge(period.days[0], "energy", kwh, amount / kwh, label="market")
