"""Add a period's charges up into lines, and its lines into a bill."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal, localcontext
from itertools import groupby, pairwise
from typing import NamedTuple

from tests.reference import (
    clauses_of_2026,
    distribution,
    dynamic_offers,
    households,
    made_up,
    rates,
    regulation_of_2026,
    sale,
)
from tests.reference.charges import Charge
from tests.reference.credit import Account
from tests.reference.estimation import estimates
from tests.reference.history import History, daily_kwh
from tests.reference.inputs import EVERY_POINT, Held, Point, Portfolio, Row, Settings
from tests.reference.numbers import DIGITS, rounded, total
from tests.reference.periods import Period, measure, periods_of, round_to_whole
from tests.reference.sharing import share_out


class Line(NamedTuple):
    month: date
    tariff: str
    component: str
    zone: str
    quantity: Decimal
    unit_price: Decimal
    net: Decimal
    vat_rate: Decimal


@dataclass
class Bill:
    point: str
    period_start: date
    period_end: date
    lines: list[Line] = field(default_factory=list)
    net: Decimal | None = None
    vat: Decimal | None = None
    held: str | None = None
    credits: dict[str, Decimal] = field(default_factory=dict)  # a prosumer's, by kind


def calculate(portfolio: Portfolio, first: date, last: date, settings: Settings) -> list[Bill]:
    """The bill, or the reason for none, of each period that ends from `first` to `last`."""
    bills = []
    with localcontext(prec=DIGITS):
        for name, point in list(portfolio.items()):
            stored, account = daily_kwh(point), Account(point)
            is_account_held = False
            for period in periods_of(point, max(last, *stored) if stored else last):
                contract = period.days[-1].contract
                if not first <= period.end <= last or period.end < max(contract.bill_from, settings.start):
                    continue
                bill = Bill(name, period.days[0].date, period.end)
                is_their_way = settings.only_under in ("", contract.distribution_tariff)
                try:
                    if is_account_held:
                        raise Held("an earlier period of the prosumer is held")
                    _work_out(bill, period, stored, account, portfolio, settings if is_their_way else Settings())
                except Held as reason:
                    bill.held, is_account_held = str(reason), contract.settlement != "none"
                bills.append(bill)
    return bills


def _work_out(
    bill: Bill, period: Period, stored: dict[date, Decimal], account: Account, portfolio: Portfolio, settings: Settings
) -> None:
    point, contract = period.point, period.days[0].contract
    made = estimates(period, settings) if settings.estimation else {}
    measure(period, point.readings | made if made else point.readings)
    share_out(bill.point, period, portfolio)
    regulation_of_2026.check_length(period)
    history = History(period, stored)
    if contract.distribution_tariff == regulation_of_2026.DISTRIBUTOR:
        bill.lines = _lines(regulation_of_2026.charges(period, history, account))
        bill.credits = _settle(period, bill.lines, account)
    elif contract.distribution_tariff in made_up.ELECTRICITY:
        bill.lines = _lines((contract.distribution_tariff, charge) for charge in made_up.electricity(period))
    elif contract.distribution_tariff == made_up.GAS:
        sold = [(contract.sale_tariff, charge) for charge in sale.charges(period, portfolio)]
        bill.lines = _lines([*sold, *((made_up.GAS, charge) for charge in made_up.gas(period, portfolio))])
    elif clauses_of_2026.covers(contract):
        bill.lines = _lines(clauses_of_2026.charges(bill.point, period, history, portfolio))
    elif contract.sale_tariff in dynamic_offers.OFFERS:
        sold = dynamic_offers.charges(period, portfolio[EVERY_POINT])
        bill.lines = _lines((contract.sale_tariff, charge) for charge in sold)
    elif contract.is_household and period.end.year >= 2024 and contract.sale_tariff != "tauron-gze-reserve":
        bill.lines = _lines(households.charges(period, history, account, portfolio))
        bill.credits = _settle(period, bill.lines, account)
    else:
        bill.lines = _lines(_charges(period, history, portfolio, settings))
    bill.net, bill.vat = total(line.net for line in bill.lines), _vat(bill.lines, settings)


def _settle(period: Period, lines: list[Line], account: Account) -> dict[str, Decimal]:
    if period.days[0].contract.settlement == "net_billing_monthly":
        for month, days in groupby(period.days, key=lambda day: day.date.replace(day=1)):
            # A total has one line, of which each month takes its days.
            part = Decimal(len(list(days))) / len(period.days) if period.total else 1
            energy = (line for line in lines if line.component == "energy" and (period.total or line.month == month))
            account.pay(month, rounded(part * total(line.net * (1 + line.vat_rate) for line in energy), 2))
    return account.close_period()


def _charges(
    period: Period, history: History, portfolio: Portfolio, settings: Settings
) -> Iterator[tuple[str, Charge]]:
    """Each charge with its tariff."""
    for day in period.days:
        for tariff in filter(None, (day.contract.distribution_tariff, day.contract.sale_tariff)):
            if not rates.IN_FORCE[tariff][0] <= day.date <= rates.IN_FORCE[tariff][1]:
                raise Held(f"{tariff} is not in force")
    for charge in distribution.charges(
        _as_billed(period, "distribution_tariff", settings), history, portfolio, settings
    ):
        yield charge.day.contract.distribution_tariff, charge
    for charge in sale.charges(_as_billed(period, "sale_tariff", settings), portfolio):
        yield charge.day.contract.sale_tariff, charge
    yield from _fees(period)


def _as_billed(period: Period, side: str, settings: Settings) -> Period:
    """The distributor and the seller each round the kWh of their own days."""
    if settings.quantities != "whole_kwh" or period.days[0].contract.is_gas:
        return period
    days = [replace(day, by_zone=dict(day.by_zone)) for day in period.days]
    round_to_whole([day for day in days if getattr(day.contract, side)])
    return replace(period, days=days)


def _billed_on(point: Point, fee: Row) -> date | None:
    """A fee in a pause of one customer's supply is billed when it resumes, and a named one's on their nearest day."""
    day = date.fromisoformat(fee["date"])
    if "customer" in fee:
        theirs = [row for row in point.contracts if row.customer == fee["customer"]]
        coming = (max(day, row.valid_from) for row in theirs if row.valid_to >= day)
        return next(coming, theirs[-1].valid_to if theirs else None)
    for ended, resumed in pairwise(point.contracts):
        if ended.valid_to < day < resumed.valid_from and ended.customer == resumed.customer:
            return resumed.valid_from
    return day


def _fees(period: Period) -> Iterator[tuple[str, Charge]]:
    for row in period.point.tables["fees"]:
        for day in (day for day in period.days if day.date == _billed_on(period.point, row)):
            tariff = row.get("tariff") or day.contract.distribution_tariff or day.contract.sale_tariff
            if "amount" in row:
                price = Decimal(row["amount"]) * rates.PART_OF_COST.get(row["fee"], 1)
            elif (price := rates.FEES.get((tariff, row["fee"]))) is None:
                raise Held("the fee has no price")
            component = "bonus" if price < 0 else "fees"
            dated = replace(day, month=day.date.replace(day=1))
            yield tariff, Charge(dated, component, Decimal(row.get("quantity", 1)), price, label=row["fee"])


def _lines(charges: Iterable[tuple[str, Charge]]) -> list[Line]:
    quantities: dict[tuple, Decimal] = defaultdict(Decimal)
    for tariff, (day, component, quantity, price, zone, label) in charges:
        vat_rate = rates.vat_rate(day.date, day.contract.is_gas)
        quantities[day.month, tariff, component, zone, price, vat_rate, label] += quantity
    lines = []
    for (month, tariff, component, zone, price, vat_rate, label), exact in quantities.items():
        quantity = rounded(exact, 6)
        if quantity and price:
            shown = rounded(price, 8) if label == "market" else price
            lines.append(Line(month, tariff, component, zone, quantity, shown, rounded(quantity * price, 2), vat_rate))
    return lines


def _vat(lines: list[Line], settings: Settings) -> Decimal:
    if settings.vat == "per_line":
        return total(rounded(line.net * line.vat_rate, 2) for line in lines)
    vat_rates = {line.vat_rate for line in lines}
    return total(rounded(rate * total(line.net for line in lines if line.vat_rate == rate), 2) for rate in vat_rates)
