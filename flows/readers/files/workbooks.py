"""The sheets of an XLSX workbook, as rows of the text that a spreadsheet shows."""

import io
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from itertools import islice

import polars as pl

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.sheets import Header, Row, Sheet, TextSheet, is_comment
from taryfa.flows.readers.files.sources import Source, refusal
from taryfa.flows.readers.files.xlsx_markup import Markup, read_markup

# A time of day alone is stored as a moment of the spreadsheet's day zero, and 24:00 as the start of its day one.
TIMES_ALONE = {r"^1899-12-3[01] ": "", r"^1900-01-01 00:00:00$": "24:00:00"}
MIDNIGHT = " 00:00:00"


class WorkbookSheet(Sheet):
    def __init__(self, name: str, title: str, cells: pl.DataFrame) -> None:
        self.name = name
        self.title = title
        self.cells = cells

    def headers(self) -> Iterator[Header]:
        filled = ((line, cells) for line, cells in self.below(0) if any(cells) and not is_comment(cells[0]))
        return (self._header(line, cells) for line, cells in islice(filled, limits.TITLE_ROWS + 1))

    def _records(self, header: Header) -> Iterator[Row]:
        return self.below(header.line)

    def below(self, line: int) -> Iterator[Row]:
        return enumerate(map(list, self.cells.slice(line).iter_rows()), line + 1)


def open_sheets(source: Source) -> list[Sheet]:
    """A workbook's visible sheets that hold anything, or a text file as one sheet."""
    if not source.is_workbook:
        return [TextSheet(source)]
    import fastexcel

    content = source.whole(limits.WHOLE_FILE_BYTES)
    markups = read_markup(source.name, io.BytesIO(content))
    pages = {}
    try:
        workbook = fastexcel.read_excel(content)
        for title in filter(markups.__contains__, workbook.sheet_names):
            texts = workbook.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
            if texts.visible == "visible" and texts.width:
                # Read as flags, numbers have a value and text has none.
                numbers = workbook.load_sheet(title, header_row=None, skip_rows=0, dtypes="boolean")
                pages[title] = _marked_up(_as_shown(pl.DataFrame(texts), pl.DataFrame(numbers)), markups[title])
    except (fastexcel.FastExcelError, pl.exceptions.PolarsError) as error:
        raise refusal(source.name, "the workbook is damaged") from error
    return [
        WorkbookSheet(f"{source.name}, sheet {title}" if len(pages) > 1 else source.name, title, cells)
        for title, cells in pages.items()
    ]


def _as_shown(texts: pl.DataFrame, numbers: pl.DataFrame) -> pl.DataFrame:
    """Long numbers in exponent form, which shows that they are rounded; dates and times without the other half."""

    def shown(name: str) -> pl.Expr:
        text = pl.col(name)
        for stored, time in TIMES_ALONE.items():
            text = text.str.replace(stored, time)
        has_times = (text.str.contains(r"^\d{4}-\d\d-\d\d \d\d:") & ~text.str.ends_with(MIDNIGHT)).any()
        is_long = numbers[name].is_not_null() & texts[name].str.contains(r"^\d{16,}$")
        exponent = pl.format("{}.{}E+{}", text.str.head(1), text.str.slice(1, 14), text.str.len_bytes() - 1)
        text = pl.when(is_long).then(exponent).when(has_times).then(text).otherwise(text.str.strip_suffix(MIDNIGHT))
        return text.fill_null("").alias(name)

    return texts.select(shown(name) for name in texts.columns)


def _marked_up(cells: pl.DataFrame, markup: Markup) -> pl.DataFrame:
    """Put back what fastexcel leaves out. It starts at the first column that holds a value."""
    if not (markup.errors or markup.percents or markup.merges):
        return cells
    grid = {
        (row, markup.first_column + at): text
        for at, column in enumerate(cells)
        for row, text in enumerate(column)
        if text
    }
    grid |= {place: _percent(grid[place]) for place in markup.percents if place in grid} | markup.errors
    height = max((row + 1 for row, _ in grid), default=0)
    for top, bottom, column in markup.merges:
        grid |= {(row, column): grid.get((top, column), "") for row in range(top, min(bottom + 1, height))}
    columns = range(min((at for _, at in grid), default=0), max((at + 1 for _, at in grid), default=0))
    return pl.DataFrame({str(at): [grid.get((row, at), "") for row in range(height)] for at in columns})


def _percent(share: str) -> str:
    try:
        return f"{(Decimal(share) * 100).normalize():f}%" if len(share) < 20 and "e" not in share.lower() else share
    except InvalidOperation:
        return share
