"""Shares in another point's generation (Renewables Act, art. 4(2) to (2c)), for hourly readings."""

from datetime import date, datetime
from decimal import Decimal

from tests.reference.inputs import Held, Point, Portfolio
from tests.reference.numbers import ZERO, total
from tests.reference.periods import Period


def share_out(name: str, period: Period, portfolio: Portfolio) -> None:
    """Give each reading its share of the source, and take from its own surplus what others have a share in."""
    for day in (day for day in period.days if day.contract.kind == "prosumer"):
        rows = (point.contract_on(day.date) for point in portfolio.values())
        given_away = total(row.share_pct for row in rows if row and row.source_point == name) / 100
        day.readings = [
            each._replace(given=each.given - max(ZERO, each.given - each.taken) * given_away) for each in day.readings
        ]
        if day.contract.source_point:
            if period.total:
                raise Held("a share is balanced in each hour")
            source, part = portfolio[day.contract.source_point], day.contract.share_pct / 100
            day.readings = [each._replace(shared=part * _fed(source, day.date, each.start)) for each in day.readings]


def _fed(source: Point, day: date, start: datetime) -> Decimal:
    if start not in source.readings:
        raise Held("an hour of the source is missing")
    hour, contract = source.readings[start], source.contract_on(day)
    return max(ZERO, hour.given - hour.taken) if contract and contract.kind == "prosumer" else hour.given
