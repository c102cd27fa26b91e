"""What a run is asked to bill."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from zoneinfo import ZoneInfo

from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.days import month_end
from taryfa.transforms.meter_data import POLAND

Day = date | str


@dataclass(frozen=True)
class Order:
    issue_date: date
    due_to: date  # a period that ends later gets no invoice
    first_day: date | None = None  # of the periods' ends; None is wherever something has changed
    points: Sequence[str] | None = None  # None is all
    tariff: str | None = None
    corrects: bool = False  # issued bills are worked out afresh
    corrects_buyer: bool = False  # a changed name or NIP is a correction too
    beyond_limits: bool = False
    is_unattended: bool = False  # corrections may have to wait for review
    releases: bool = False  # only what waits, and all of it is issued

    @property
    def is_whole_night(self) -> bool:
        return self.is_unattended and self.points is None


def today() -> date:
    return datetime.now(ZoneInfo(POLAND)).date()


def parse_month(month: Day) -> date:
    if isinstance(month, date):
        return date(month.year, month.month, 1)
    if not re.fullmatch(r"(19|2\d)\d\d-(0[1-9]|1[0-2])", month):
        raise TaryfaError(f"{month!r} is no month; write it as 2022-07.")
    return date.fromisoformat(f"{month}-01")


def parse_day(day: Day | None) -> date:
    """Today, if none is given."""
    if day is None or isinstance(day, date):
        return date(day.year, day.month, day.day) if day else today()
    try:
        return date.fromisoformat(day)
    except ValueError:
        raise TaryfaError(f"{day!r} is no date; write it as 2022-07-31.") from None


def parse_months(first: Day, last: Day | None) -> tuple[date, date]:
    """The first and the last day of a range of months."""
    first_day, last_day = parse_month(first), month_end(parse_month(last or first))
    if last_day < first_day:
        raise TaryfaError(f"The range ends ({last}) before it starts ({first}).")
    return first_day, last_day


def listed(names: Iterable[str | int] | str | int | None) -> list[str] | None:
    """One name or several, as the Python interface takes them. None stays None, which means all."""
    if names is None:
        return None
    return [str(names)] if isinstance(names, str | int) else list(map(str, names))
