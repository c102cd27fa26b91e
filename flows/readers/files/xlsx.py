"""openpyxl's cells as text. Its stream of rows is read directly, since only that tells merges and formulas too."""

import re
from collections import defaultdict, deque
from datetime import datetime, time, timedelta
from functools import cache
from string import digits
from typing import IO, Any
from xml.etree.ElementTree import Element

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import column_index_from_string
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.cells import SPREADSHEET_DIGITS, Merged
from taryfa.flows.readers.files.sources import refusal

MIDNIGHT = " 00:00:00"
TIMED = re.compile(r"\d{4}-\d\d-\d\d (?!00:00:00)\d\d:")
DAY_ZERO = datetime(1899, 12, 31)  # the time 24:00 is stored as the start of the day after it
HALF_SECOND = timedelta(seconds=0.5)
STRING, RUN, TEXT = (f"{{{SHEET_MAIN_NS}}}{name}" for name in ("si", "r", "t"))


class _Reader(ExcelReader):
    """It takes only the words of each string. Making objects of their fonts would be a third of the time."""

    def read_strings(self) -> None:
        package: Any = self.package
        if part := package.find(SHARED_STRINGS):
            for _, element in iterparse(self.archive.open(part.PartName[1:])):
                if element.tag == STRING:
                    self.shared_strings.append(_words_of(element))
                    element.clear()


def _words_of(string: Element) -> str:
    """Whether it is plain, or has runs in several fonts."""
    return string.findtext(TEXT, "") + "".join(run.findtext(TEXT, "") for run in string.findall(RUN))


class _Parser(WorkSheetParser):
    """It gathers each column's texts by row. Most values repeat, and the library is asked once for each."""

    def __init__(self, sheet: Any) -> None:
        book = sheet.parent
        formats = book._date_formats, book._timedelta_formats
        super().__init__(sheet._get_source(), sheet._shared_strings, True, book.epoch, *formats)
        self.sheet = sheet
        self.columns: dict[int, dict[int, str]] = defaultdict(dict)
        self.texts: dict[tuple[str | None, ...], str] = {}
        self.is_percent = cache(self._is_percent)

    def parse_row(self, row: Any) -> Any:
        self.row_counter, self.col_counter = int(float(row.get("r") or self.row_counter + 1)), 0
        for element in row:
            place, stored = element.get("r"), element.findtext(VALUE_TAG)
            key = stored, element.get("t"), element.get("s")
            if place and stored and (text := self.texts.get(key)):
                self.col_counter = column_index_from_string(place.rstrip(digits))
            else:
                text = self.texts[key] = self._text_of(element)
            if text:
                self.columns[self.col_counter][self.row_counter] = text

    def _text_of(self, element: Any) -> str:
        cell: Any = self.parse_cell(element)
        if cell["value"] is None and element.get("t") != "str" and element.find(FORMULA_TAG) is not None:
            return "#UNCALCULATED!"  # it must not pass for an empty cell
        return _as_text(cell["value"], self.is_percent(cell["style_id"] or 0))

    def _is_percent(self, style: int) -> bool:
        number_format = ReadOnlyCell(self.sheet, 1, 1, None, style_id=style).number_format
        return "%" in re.sub(r'"[^"]*"|\\.', "", number_format or "")


def read_visible_sheets(name: str, content: IO[bytes]) -> dict[str, list[tuple[str, ...]]]:
    reader = _Reader(content, read_only=True, keep_links=False)
    reader.read()
    visible = (sheet for sheet in reader.wb.worksheets if sheet.sheet_state == "visible")
    return {sheet.title: rows for sheet in visible if (rows := _read_sheet(name, sheet))}


def _read_sheet(name: str, sheet: Any) -> list[tuple[str, ...]]:
    """From the first row, and the first column that holds anything."""
    parser = _Parser(sheet)
    deque(parser.parse(), maxlen=0)
    columns, height = parser.columns, max(map(max, parser.columns.values()), default=0)
    if height * max(columns, default=0) > limits.WORKBOOK_CELLS:
        raise refusal(name, f"a sheet spans more than {limits.WORKBOOK_CELLS:,} cells; save it as CSV")
    for at, column in columns.items():  # among other times, a midnight is a time and not just a date
        distinct = set(column.values())
        if any(text.endswith(MIDNIGHT) for text in distinct) and not any(map(TIMED.match, distinct)):
            columns[at] = {row: text.removesuffix(MIDNIGHT) for row, text in column.items()}
    merges: Any = parser.merged_cells
    for merge in merges.mergeCell if merges else ():
        if merge.min_col == merge.max_col and (merged := columns.get(merge.min_col)):
            below = range(merge.min_row + 1, min(merge.max_row, height) + 1)
            merged |= dict.fromkeys(below, Merged(merged.get(merge.min_row, "")))
    side_by_side = [columns.get(at, {}) for at in range(min(columns, default=1), max(columns, default=0) + 1)]
    filled = ([column.get(row, "") for row in range(1, height + 1)] for column in side_by_side)
    return list(zip(*filled, strict=True))


def _as_text(value: object, is_percent: bool) -> str:
    """A long number comes in exponent form, which shows that it is rounded."""
    match value:
        case None:
            return ""
        case str():
            return unescape(value) if "_x" in value else value
        case bool():
            return str(value).lower()
        case int() | float():
            return f"{value * 100:.{SPREADSHEET_DIGITS}g}%" if is_percent else f"{value:.{SPREADSHEET_DIGITS}g}"
        case datetime() if value.year > 1900:
            return (value + HALF_SECOND).isoformat(" ", "seconds")
        case datetime():
            return _as_clock(value - DAY_ZERO)
        case time():
            return _as_clock(datetime.combine(DAY_ZERO, value) - DAY_ZERO)
        case timedelta():
            return _as_clock(value)
    return str(value)


def _as_clock(since_midnight: timedelta) -> str:
    minutes, seconds = divmod(round(since_midnight.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
