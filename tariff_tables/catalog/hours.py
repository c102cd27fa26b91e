"""Months, days and hours as tariffs write them, and the year of 12 × 8 × 24 slots that they fill."""

import re
from collections.abc import Iterable

from taryfa.tariff_tables.tables.spans import parse_hours, spans, words

MONTHS = range(1, 13)
HOURS = range(24)
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun", "holiday")  # a holiday is never its day of the week
DAY_SETS = {"all": range(8), "working": range(5), "free": range(5, 8)}
SLOTS = len(MONTHS) * len(DAYS) * len(HOURS)
# A spreadsheet turns 4-9 into a date, and leaves IV-IX alone.
ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")


def slot(month: int, day_type: int, hour: int) -> int:
    return ((month - 1) * len(DAYS) + day_type) * len(HOURS) + hour


def parse_months(text: str) -> frozenset[int]:
    """Read `4-9`, `X-III` or `1 2 12`, both ends included. Empty is the whole year."""
    numbers = {name: month for month in MONTHS for name in (str(month), f"{month:02}", ROMAN[month - 1])}
    months: set[int] = set()
    for span in spans(text.upper()):
        ends = span.split("-")
        if len(ends) > 2 or not all(end in numbers for end in ends):
            raise ValueError(f"{span!r} is not a month or a span of months; write one as IV-IX or 4-9")
        first, last = numbers[ends[0]], numbers[ends[-1]]
        months |= {(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)}
    return frozenset(months or MONTHS)


def parse_days(text: str) -> frozenset[int]:
    """Read `working`, `free`, `mon-sat` or `sun holiday`. Empty is every day."""
    days: set[int] = set()
    for span in spans(text.lower()):
        ends = span.split("-")
        if span in DAY_SETS:
            days.update(DAY_SETS[span])
        elif len(ends) <= 2 and all(end in DAYS for end in ends) and DAYS.index(ends[0]) <= DAYS.index(ends[-1]):
            days.update(range(DAYS.index(ends[0]), DAYS.index(ends[-1]) + 1))
        else:
            raise ValueError(f"{span!r} is not a kind of day; write working, free, or some of {' '.join(DAYS)}")
    return frozenset(days or DAY_SETS["all"])


def parse_night_choice(text: str) -> tuple[tuple[int, frozenset[int]], ...]:
    """Read `8 of 22-7; 2 of 13-17`: how many hours a contract takes from each span."""
    choices = []
    for part in filter(None, map(str.strip, text.split(";"))):
        match = re.fullmatch(r"([0-9]+) of (.+)", part)
        if match is None or int(match[1]) > len(parse_hours(match[2])):
            raise ValueError(f"{part!r} is not a choice of hours; write one as 8 of 22-7; 2 of 13-17")
        choices.append((int(match[1]), parse_hours(match[2])))
    return tuple(choices)


def parse_periods(text: str) -> tuple[str, ...]:
    if not set(words(text)) <= {str(months) for months in MONTHS}:
        raise ValueError(f"{text!r} is not a list of periods from 1 to 12 months; write one as 1 2 6")
    return words(text)


def runs(numbers: Iterable[int]) -> list[tuple[int, int]]:
    """The first and last number of each unbroken run."""
    held = set(numbers)
    firsts, lasts = (n for n in sorted(held) if n - 1 not in held), (n for n in sorted(held) if n + 1 not in held)
    return list(zip(firsts, lasts, strict=True))


def write_hours(hours: Iterable[int]) -> str:
    return " ".join(f"{first}-{last + 1}" for first, last in runs(hours))
