"""From the arguments of a command to the parts of a request."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from os import PathLike
from zoneinfo import ZoneInfo

from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.days import DAWN_OF_TIME, DAY, OPEN_END, POLAND, month_end
from taryfa.transforms.invoicing.request import Request, refuse_far_date

Day = date | str
FilePath = str | PathLike[str]
Names = Iterable[str] | str | None  # one, several, or all
Ids = Iterable[int | str] | int | str | None  # a text may name several, as "1-4,7"
MOST_IDS = 10_000_000
LONGEST_WHY = 220


class WrongCall(TaryfaError):
    """The arguments do not go together."""


def today() -> date:
    return datetime.now(ZoneInfo(POLAND)).date()


def request_dated(issue_date: Day | None) -> Request:
    """A request for whatever has ended by yesterday."""
    day, yesterday = parse_day(issue_date, "issue_date"), today() - DAY
    refuse_far_date(day, today())
    return Request(day, yesterday, ended_by=yesterday, is_date_given=issue_date is not None)


def request_night(day: date, issue_date: Day | None, points: Sequence[str] | None) -> Request:
    """A night may act as on an earlier day, but it cannot make a later one have happened."""
    refuse_far_date(day, today())
    request = replace(request_dated(issue_date or day), is_date_given=issue_date is not None, points=points)
    last_day = min(day - DAY, request.ended_by)
    return replace(request, due_to=last_day, ended_by=last_day, corrects=True, is_unattended=True)


def parse_month(month: Day, argument: str = "month") -> date:
    if isinstance(month, date):
        return date(month.year, month.month, 1)
    if not re.fullmatch(r"(19|2[0-9])[0-9]{2}-(0[1-9]|1[0-2])", month):
        raise Refusal(message("{text!r} is no month; write it as 2022-07."), argument=argument, text=month)
    return date.fromisoformat(f"{month}-01")


def parse_day(day: Day | None, argument: str = "as_of") -> date:
    """Today, if none is given."""
    if day is None:
        return today()
    try:
        found = date(day.year, day.month, day.day) if isinstance(day, date) else date.fromisoformat(day)
    except ValueError:
        raise Refusal(message("{text!r} is no date; write it as 2022-07-31."), argument=argument, text=day) from None
    if not DAWN_OF_TIME.year < found.year < OPEN_END.year:
        raise Refusal(message("{text} is not in the years 1901 to 2998."), argument=argument, text=str(found))
    return found


def parse_months(first: Day, last: Day | None) -> tuple[date, date]:
    """The first and the last day of a range of months."""
    first_day, last_day = parse_month(first, "first"), month_end(parse_month(last or first, "last"))
    if last_day < first_day:
        backwards = message("The range ends ({last}) before it starts ({first}).")
        raise Refusal(backwards, argument="last", first=first, last=last)
    return first_day, last_day


def listed(names: Iterable[str | int] | str | int | None) -> list[str] | None:
    """One name or several, as the Python interface takes them. None stays None, which means all."""
    if names is None:
        return None
    return [str(names)] if isinstance(names, str | int) else list(map(str, names))


def parse_ids(ids: Iterable[int | str] | int | str | None) -> list[int] | None:
    """Proposals' ids, each a number or a text such as 1-4,7."""
    if (texts := listed(ids)) is None:
        return None
    found: set[int] = set()
    for part in (part.strip() for text in texts for part in text.split(",")):
        bounds = re.fullmatch(r"([0-9]{1,15})(?:-([0-9]{1,15}))?", part)
        span = range(int(bounds[1]), int(bounds[2] or bounds[1]) + 1) if bounds else range(0)
        if not 0 < len(span) <= MOST_IDS:
            no_id = message("{text!r} names no proposal; write its id, or several as 1-4,7.")
            raise Refusal(no_id, argument="proposals", text=part)
        found.update(span)
    return sorted(found)


def parse_why(why: str | None) -> str | None:
    if why is None:
        return None
    if not 0 < len(text := " ".join(why.split())) <= LONGEST_WHY:
        too_long = message("A reason has 1 to {most} characters, so that it fits KSeF's field for it.")
        raise Refusal(too_long, argument="why", most=LONGEST_WHY)
    return text
