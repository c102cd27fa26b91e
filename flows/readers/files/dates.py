"""Dates in any usual form. The order of `01/02/2024` is settled by the file's other dates, or not at all."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

from taryfa.flows.readers.files.cells import CellError, clean, fold

YEAR_FIRST = re.compile(r"(\d{4})([-./])(\d\d?)\2(\d\d?)|(\d{4})()(\d\d)(\d\d)(?:[.,]0)?")
DAY_FIRST = re.compile(r"(\d\d?)([-./])(\d\d?)\2(\d{4})")
SLASHED = re.compile(r"\s*(\d\d?)/(\d\d?)/\d{4}")
NAMED = re.compile(r"(?P<day>\d\d?) (?P<month>[a-z]+) (?P<year>\d{4})")
NAME_FIRST = re.compile(r"(?P<month>[a-z]+) (?P<day>\d\d?) (?P<year>\d{4})")
SERIAL = re.compile(r"([3-6]\d{4})([.,]0+)?")
SERIAL_ZERO = date(1899, 12, 30)  # spreadsheets count days from it
DECORATION = re.compile(r"( ?r\.?)?([ T]0?0:00(:00(\.0+)?)?)?$")
MONTH = re.compile(r"(?P<year>\d{4}) (?P<month>\w+)|(?P<month_first>\w+) (?P<year_last>\d{4})")

MONTH_NAMES = (
    "i jan january sty styczen stycznia",
    "ii feb february lut luty lutego",
    "iii mar march marzec marca",
    "iv apr april kwi kwiecien kwietnia",
    "v may maj maja",
    "vi jun june cze czerwiec czerwca",
    "vii jul july lip lipiec lipca",
    "viii aug august sie sierpien sierpnia",
    "ix sep sept september wrz wrzesien wrzesnia",
    "x oct october paz pazdziernik pazdziernika",
    "xi nov november lis listopad listopada",
    "xii dec december gru grudzien grudnia",
)
MONTHS = {
    name: number
    for number, names in enumerate(MONTH_NAMES, 1)
    for name in (*names.split(), str(number), f"{number:02}")
}


def is_month_first(texts: Iterable[str]) -> bool:
    """Whether the dates with slashes among these texts are American. With dots or dashes the day always leads."""
    slashed = [(int(found[1]), int(found[2]), text) for text in texts if (found := SLASHED.match(text))]
    day_leads = any(first > 12 for first, _, _ in slashed)
    month_leads = any(second > 12 for _, second, _ in slashed)
    if day_leads == month_leads:
        for first, second, text in slashed:
            if first != second:
                raise CellError(text, "may give the day or the month first; write dates as 2022-12-31 or 31.12.2022")
    return month_leads


def read_date(text: str, month_first: bool = False) -> date | None:
    bare = DECORATION.sub("", clean(text), count=1)
    try:
        if found := YEAR_FIRST.fullmatch(bare):
            year, _, month, day = (part for part in found.groups() if part is not None)
            return date(int(year), int(month), int(day))
        if found := DAY_FIRST.fullmatch(bare):
            day, mark, month, year = found.groups()
            if month_first and mark == "/":
                day, month = month, day
            return date(int(year), int(month), int(day))
        if found := SERIAL.fullmatch(bare):
            return SERIAL_ZERO + timedelta(int(found[1]))
        if found := NAMED.fullmatch(fold(bare)) or NAME_FIRST.fullmatch(fold(bare)):
            return date(int(found["year"]), MONTHS.get(found["month"], 0), int(found["day"]))
    except ValueError:
        pass
    return None


def read_month(text: str, month_first: bool = False) -> date | None:
    """A month's first day, which is also what a spreadsheet makes of `2022-07`."""
    if found := MONTH.fullmatch(fold(text)):
        month = MONTHS.get(found["month"] or found["month_first"], 0)
        return read_date(f"{found['year'] or found['year_last']}-{month}-1")
    day = read_date(text, month_first)
    return day if day and day.day == 1 else None
