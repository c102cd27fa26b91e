"""A made-up distributor and seller from December 2026 into 2027, under Dz.U. 2026 poz. 1182. No new rate is real."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from tests.reference import business, clock, rates
from tests.reference.charges import Charge
from tests.reference.credit import Account
from tests.reference.history import History
from tests.reference.households import balanced, exports_of
from tests.reference.inputs import Held
from tests.reference.numbers import ZERO, total
from tests.reference.periods import Day, Period

DISTRIBUTOR, SELLER = "made-up-network", "made-up-seller"
QUALITY = {"winter_peak": Decimal("0.09"), "rest": Decimal("0.01")}
FLAT_QUALITY, SPECIAL_QUALITY = Decimal("0.04"), Decimal("0.004")


def check_length(period: Period) -> None:
    """§ 39(3) and § 56(8), (9)."""
    for day in period.days:
        signed = day.contract.signed_on or min(
            row.valid_from for row in period.point.contracts if row.customer == day.contract.customer
        )
        is_limited = signed >= date(2026, 9, 5) or day.date.year > 2028
        if day.contract.billing_months > 2 and is_limited and not day.contract.is_gas:
            raise Held("the period is longer than two months")


def charges(period: Period, history: History, account: Account) -> Iterator[tuple[str, Charge]]:
    if period.days[0].contract.settlement == "net_billing_monthly":
        account.deposit(exports_of(period))
    for day in period.days:
        yield from ((DISTRIBUTOR, charge) for charge in _by_the_kwh(day))
        yield SELLER, Charge(day, "energy", total(balanced(day).values()), Decimal("0.5"))
    for day in period.paid_days:
        if _pays_lump_sum(day):
            by_band = rates.CAPACITY_BY_BAND[2026][history.band] if day.date.year == 2026 else Decimal(20)
            yield DISTRIBUTOR, Charge(day, "capacity", day.month_share, by_band, label="month")
        units = 1 if day.contract.is_household else day.contract.contracted_power_kw
        yield DISTRIBUTOR, Charge(day, "network_fixed", units * day.month_share, Decimal(10))
        if day.date.year == 2027:  # § 23(3) and (4)
            yield SELLER, Charge(day, "subscription", day.month_share, Decimal(3 if history.annual_kwh <= 500 else 6))
    by_kwh = business.capacity(period, [day for day in period.days if not _pays_lump_sum(day)])
    yield from ((DISTRIBUTOR, charge) for charge in by_kwh)


def _pays_lump_sum(day: Day) -> bool:
    return day.contract.is_household or day.contract.contracted_power_kw <= 16


def _by_the_kwh(day: Day) -> Iterator[Charge]:
    by_zone = balanced(day, with_share=day.contract.collective)
    kwh, year = total(by_zone.values()), day.date.year
    for zone, taken in by_zone.items():
        yield Charge(day, "network_variable", taken, Decimal("0.1" if zone == "night" else "0.2"), zone)
    yield Charge(day, "oze", kwh, rates.OZE[year] / 1000)
    yield Charge(day, "cogeneration", kwh, rates.COGENERATION[year] / 1000)
    if year == 2026:
        yield Charge(day, "quality", kwh, rates.later_quality(day.date))
    elif day.contract.special_customer:  # § 55
        yield Charge(day, "quality", kwh, SPECIAL_QUALITY)
    elif _pays_lump_sum(day):  # § 20(3)
        yield Charge(day, "quality", kwh, FLAT_QUALITY)
    elif not day.readings:  # § 30(11)
        raise Held("the meter cannot tell the quality rate's hours")
    else:
        for hour in day.readings:
            zone = _quality_zone(hour.start)
            yield Charge(day, "quality", max(ZERO, hour.taken - hour.given), QUALITY[zone], zone)


def _quality_zone(start: datetime) -> str:
    wall = start.astimezone(clock.POLAND)
    return "winter_peak" if wall.month <= 3 and 16 <= wall.hour < 20 and not clock.is_free(wall.date()) else "rest"
