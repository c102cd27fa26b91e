"""The sheets of a spreadsheet's file, as rows of text."""

import re
import zipfile
from collections.abc import Iterator
from io import BytesIO
from itertools import islice

import polars as pl

from taryfa.flows.readers import limits
from taryfa.flows.readers.sheets import Header, Row, Sheet, TextSheet, is_comment
from taryfa.flows.readers.sources import ZIP, Source, reading, refusal

CELL_ADDRESS = re.compile(rb"""\sr=["']([A-Za-z]+)(\d+)["']""")
ERROR_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\bt=["']e["'][^<>]*>""")


class WorkbookSheet(Sheet):
    def __init__(self, name: str, title: str, cells: pl.DataFrame) -> None:
        self.name = name
        self.title = title
        self.cells = cells

    def headers(self) -> Iterator[Header]:
        filled = ((line, cells) for line, cells in self._below(0) if any(cells) and not is_comment(cells[0]))
        return (Header.of(line, cells) for line, cells in islice(filled, limits.TITLE_ROWS + 1))

    def _records(self, header: Header) -> Iterator[Row]:
        return self._below(header.line)

    def _below(self, line: int) -> Iterator[Row]:
        return enumerate(map(list, self.cells.slice(line).iter_rows()), line + 1)


def open_sheets(source: Source) -> list[Sheet]:
    """A workbook's visible sheets that hold anything, or a text file as one sheet."""
    if not source.is_workbook:
        return [TextSheet(source)]
    import fastexcel

    content = source.whole(limits.WHOLE_FILE_BYTES)
    if content.startswith(ZIP):
        _check_parts(source.name, content)
    try:
        workbook = fastexcel.read_excel(content)
        pages = {}
        for title in workbook.sheet_names:
            texts = workbook.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
            if texts.visible == "visible" and texts.width:
                # Read as flags, numbers have a value and text has none.
                numbers = workbook.load_sheet(title, header_row=None, skip_rows=0, dtypes="boolean")
                pages[title] = _as_shown(pl.DataFrame(texts), pl.DataFrame(numbers))
    except (fastexcel.FastExcelError, pl.exceptions.PolarsError) as error:
        raise refusal(source.name, "the workbook is damaged or locked by a password") from error
    return [
        WorkbookSheet(f"{source.name}, sheet {title}" if len(pages) > 1 else source.name, title, cells)
        for title, cells in pages.items()
    ]


def _as_shown(texts: pl.DataFrame, numbers: pl.DataFrame) -> pl.DataFrame:
    """Write number cells so that they cannot be misread: long ones as rounded, and 1.234 as no thousand."""

    def shown(name: str) -> pl.Expr:
        text = pl.col(name)
        number = text.str.replace(r"^(\d)(\d{14})\d{3}$", "${1}.${2}E+17")
        return pl.when(numbers[name].is_not_null()).then(number).otherwise(text).fill_null("").alias(name)

    return texts.select(shown(name) for name in texts.columns)


def _check_parts(name: str, content: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell in a far corner could take all the memory."""
    with reading(name), zipfile.ZipFile(BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.WHOLE_FILE_BYTES:
            raise refusal(name, f"unpacks to more than {limits.WHOLE_FILE_BYTES // limits.MIB} MiB; save it as CSV")
        for part in archive.namelist():
            if "worksheets/" in part and part.endswith(".xml"):
                columns, rows = set(), 0
                for found in CELL_ADDRESS.finditer(archive.read(part)):
                    columns.add(found[1])
                    rows = max(rows, int(found[2]))
                if rows * max(map(_column_number, columns), default=0) > limits.WORKBOOK_CELLS:
                    raise refusal(name, f"a sheet spans more than {limits.WORKBOOK_CELLS:,} cells; save it as CSV")


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters[:8].upper())))
