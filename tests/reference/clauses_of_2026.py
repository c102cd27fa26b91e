"""The tariffs of 2026 beyond the usual households: steps, losses, sub-meters, reliefs, bonuses and signalled zones."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from tests.reference import business, households, rates
from tests.reference.charges import Charge
from tests.reference.history import History
from tests.reference.inputs import EVERY_POINT, Contract, Held, Point, Portfolio, Reading
from tests.reference.numbers import ONE, ZERO, rounded, total
from tests.reference.periods import Day, Period, by_zone, starts_of
from tests.reference.registers import totals_of

CRK = Decimal("518.81")
SPECIAL_QUALITY = Decimal("0.00327")  # ENERGA 9.1, known for January
# The variable rates in zł/kWh, the fixed one in zł a month (for each kW, but in groups G), and the subscription.
PRINTED = {
    ("enea-operator", "G11pewna"): ("all=0.0100 above=0.2456", "49.86", "3.84"),
    ("enea-operator", "C11pewna"): ("all=0.0100 above=0.0580", "17.47", "3.84"),
    ("enea-operator", "C11"): ("all=0.2304", "7.41", "3.84"),
    ("enea-operator", "C12b"): ("all=0.1967", "7.41", "3.84"),
    ("energa-operator", "C11"): ("all=0.4045", "8.08", "5.92"),
    ("energa-operator", "B21"): ("all=0.10492", "23.80", "14.79"),
    ("pge-dystrybucja", "C11"): ("all=0.2568", "6.54", "4.50"),
    ("pge-dystrybucja", "B24"): (
        "morning_peak=0.06611 afternoon_peak=0.16078 rest=0.02298 valley=0.01685",
        "20.39",
        "15",
    ),
    ("tauron-dystrybucja", "G14dynamic"): ("s1=0.0224 s2=0.0893 s3=0.3881 s4=2.3756", "7.38", "4.56"),
}
STEPS = {"G11pewna": 250, "C11pewna": 900}


def covers(contract: Contract) -> bool:
    return contract.valid_from.year == 2026 and (contract.distribution_tariff, contract.group) in PRINTED


def charges(name: str, period: Period, history: History, portfolio: Portfolio) -> Iterator[tuple[str, Charge]]:
    """For a period within one month and under one group."""
    billed = replace(period, days=[_as_billed(name, day, period, portfolio) for day in period.days])
    if any(total(day.by_zone.get(zone, ZERO) for day in billed.days) < 0 for zone in billed.days[0].by_zone):
        raise Held("the sub-meters show more than the main meter")
    contract = period.days[0].contract
    distributed = [*_by_the_kwh(billed), *_by_the_month(billed, history), *_bonuses(period)]
    if not contract.is_household:
        distributed += business.excess_power(billed, billed.days, lambda each: _printed(each)[1])
        distributed += _reactive(period)
    yield from ((contract.distribution_tariff, charge) for charge in distributed)
    if contract.sale_tariff:
        yield from ((contract.sale_tariff, charge) for charge in _sale(billed))


def _printed(contract: Contract) -> tuple[dict[str, Decimal], Decimal, Decimal]:
    variable, fixed, subscription = PRINTED[contract.distribution_tariff, contract.group]
    pairs = (each.split("=") for each in variable.split())
    return {zone: Decimal(rate) for zone, rate in pairs}, Decimal(fixed), Decimal(subscription)


def _as_billed(name: str, day: Day, period: Period, portfolio: Portfolio) -> Day:
    """Less the sub-meters, then with the losses (ENERGA 3.3.11-3.3.14)."""
    behind = [each for each in portfolio.values() if (row := each.contract_on(day.date)) and row.parent_point == name]
    gain = 1 + day.contract.loss_pct / 100
    if period.total:
        theirs = total(_read_on(each, day.date) for each in behind)
        zones = list(_printed(day.contract)[0])
        named = {zones[int(zone[1]) - 1] if zone[1].isdigit() else zone: kwh for zone, kwh in day.by_zone.items()}
        return replace(day, by_zone={zone: (kwh - theirs) * gain for zone, kwh in named.items()})
    readings = [
        each._replace(taken=(each.taken - total(_taken_in(meter, each) for meter in behind)) * gain)
        for each in day.readings
    ]
    if day.contract.group != "G14dynamic":
        return replace(day, readings=readings, by_zone=by_zone(day, readings))
    signal = portfolio[EVERY_POINT].signal
    if not all(each.start in signal for each in readings):
        raise Held("the signal is missing")
    zones = {signal[each.start] for each in readings}
    return replace(day, by_zone={z: total(each.taken for each in readings if signal[each.start] == z) for z in zones})


def _taken_in(meter: Point, hour: Reading) -> Decimal:
    starts = [hour.start + timedelta(minutes=minute) for minute in range(0, 60, meter.minutes)]
    if not all(start in meter.readings for start in starts):
        raise Held("a sub-meter is not read")
    return total(meter.readings[start].taken for start in starts)


def _read_on(meter: Point, day: date) -> Decimal:
    for read in totals_of(meter):
        if read.first <= day <= read.last:
            return total(read.by_zone.values()) / ((read.last - read.first).days + 1)
    raise Held("a sub-meter is not read")


def _by_the_kwh(period: Period) -> Iterator[Charge]:
    taken = total(total(households.balanced(day).values()) for day in period.days)
    for day in period.days:
        contract, variable = day.contract, _printed(day.contract)[0]
        within = min(ONE, STEPS[contract.group] / taken) if contract.group in STEPS else ONE
        share = ONE if contract.industrial == "no" else Decimal(contract.industrial) / 100
        for zone, kwh in households.balanced(day).items():
            shown = "all" if "all" in variable else zone
            yield Charge(day, "network_variable", kwh * within, variable[shown], shown)
            yield Charge(day, "network_variable", kwh * (1 - within), variable.get("above", ZERO))
            yield Charge(day, "quality", kwh, _quality(day))
            yield Charge(day, "oze", kwh, share * rates.OZE[2026] / 1000)
            yield Charge(day, "cogeneration", kwh, share * rates.COGENERATION[2026] / 1000)


def _quality(day: Day) -> Decimal:
    if day.contract.special_customer:
        if day.date.month > 1:
            raise Held("the special rate is not known")
        return SPECIAL_QUALITY
    if day.contract.is_medium_voltage:
        return Decimal("0.03306" if day.date.month == 1 else "0.03316")
    return rates.later_quality(day.date)


def _by_the_month(period: Period, history: History) -> Iterator[Charge]:
    by_the_kwh = []
    for day in period.days:
        contract, (_, fixed, subscription) = day.contract, _printed(day.contract)
        yield Charge(day, "network_fixed", day.month_share * (contract.contracted_power_kw or 1), fixed)
        yield Charge(day, "subscription", period.started_share(day, "distribution_tariff"), subscription)
        if contract.contracted_power_kw <= 16:
            yield Charge(day, "capacity", day.month_share, rates.CAPACITY_BY_BAND[2026][history.band])
        else:
            by_the_kwh.append(day)
    yield from business.capacity(period, by_the_kwh)


def _reactive(period: Period) -> Iterator[Charge]:
    if not period.days[0].contract.reactive_by_zone:
        yield from business.reactive(period.days, CRK)
        return
    for zone in period.days[0].by_zone:
        days = [
            replace(
                day, readings=[r for r in day.readings if day.zone_of(r) == zone], by_zone={zone: day.by_zone[zone]}
            )
            for day in period.days
        ]
        yield from (charge._replace(zone=zone) for charge in business.reactive(days, CRK))


def _bonuses(period: Period) -> Iterator[Charge]:
    """ENERGA 4.5.1-4.5.4."""
    price = CRK / 1000
    for row in period.point.tables["fees"]:
        (day,) = (day for day in period.days if str(day.date) == row["date"])
        if day.date >= date(2026, 4, 1):
            raise Held("the market price of 2025 is not known")
        hours, deviation = Decimal(row.get("hours", 0)), Decimal(row.get("deviation_pct", 0))
        if row["fee"] == "outage":
            week_before = starts_of(period.point, replace(day, date=day.date - timedelta(days=7)))
            usual = total(period.point.readings[start].taken for start in week_before)
            if not (kwh := Decimal(row["kwh"]) if "kwh" in row else usual * hours / 24):
                raise Held("the outage's length is not known")
            amount = kwh * price * (5 if day.contract.is_medium_voltage else 10)
        elif deviation <= 10:
            amount = (deviation / 10) ** 2 * day.taken * price
        else:
            amount = day.taken * price + 15 * hours
        yield Charge(day, "bonus", ONE, -rounded(amount, 2), label=row["fee"])


def _sale(period: Period) -> Iterator[Charge]:
    price = households.own_prices(period.point, period.days[0], "energy")["all"]
    yield from (Charge(day, "energy", day.taken, price) for day in period.days)
    kwh = total(day.taken for day in period.days)
    percent = total(day.taken * day.contract.discount_pct for day in period.days) / kwh
    yield Charge(period.days[0], "bonus", ONE, -rounded(rounded(kwh * price, 2) * percent / 100, 2))
