"""Tables as an Excel workbook. Each cell is written as its column's type, so no text becomes a formula or a number.

XlsxWriter makes the workbook, with its titles and styles. Polars then writes the rows into its sheets: XlsxWriter
takes a call for each cell, and a month has over 200 cells a bill.
"""

from collections.abc import Iterable, Mapping
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import polars as pl
from lxml import etree
from xlsxwriter import Workbook

from taryfa.flows.outputs.tables.sheet_rows import rows_as_xml
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.exact import MONEY

MOST_ROWS = 1_048_575  # under the titles
WIDEST = 45
ROWS_AT_ONCE = 20_000
END_OF_ROW, END_OF_ROWS = b"</row>", b"</sheetData>"


def write_workbook(tables: Mapping[str, Iterable[pl.DataFrame]], path: Path) -> None:
    """Each table has at least one batch, which may be empty."""
    whole = {name: _gather(name, batches) for name, batches in tables.items()}
    sheets = {f"xl/worksheets/sheet{place}.xml": rows for place, rows in enumerate(whole.values(), 1) if len(rows)}
    with (
        ZipFile(_empty_workbook(whole)) as empty,
        ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as book,
        TemporaryDirectory(dir=path.parent) as scratch,
    ):
        for name in empty.namelist():
            if name in sheets:
                _fill(empty.read(name), sheets[name], filled := Path(scratch, "sheet.xml"))
                book.write(filled, name)
            else:
                book.writestr(name, empty.read(name))


def _gather(name: str, batches: Iterable[pl.DataFrame]) -> pl.DataFrame:
    held = []
    for rows in batches:
        held.append(rows)
        if sum(map(len, held)) > MOST_ROWS:
            raise TaryfaError(f"An Excel sheet holds {MOST_ROWS:,} rows, and {name} has more. Export csv or parquet.")
    return pl.concat(held)


def _empty_workbook(tables: Mapping[str, pl.DataFrame]) -> BytesIO:
    with Workbook(file := BytesIO(), {"in_memory": True}) as book:
        for name, rows in tables.items():
            _lay_out(book, book.add_worksheet(name), rows)
    return file


def _lay_out(book: Any, sheet: Any, rows: pl.DataFrame) -> None:
    """The titles, and a last row of blanks, which gives the sheet its size and each column its style."""
    title = book.add_format({"bold": True, "bottom": 1})
    longest = rows.head(ROWS_AT_ONCE).select(pl.all().cast(pl.String).str.len_chars().max().fill_null(0)).row(0)
    for place, (column, length) in enumerate(zip(rows, longest, strict=True)):
        sheet.set_column(place, place, min(max(len(column.name), length) + 4, WIDEST))
        sheet.write_string(0, place, column.name, title)
        if len(rows):
            sheet.write_blank(len(rows), place, None, book.add_format({"num_format": _pattern_of(column)}))
    sheet.freeze_panes(1, 2)
    sheet.autofilter(0, 0, len(rows), rows.width - 1)


def _pattern_of(column: pl.Series) -> str:
    if column.name == "vat_rate":
        return "0%"
    if column.dtype == MONEY:
        return "#,##0.00"
    if column.dtype == pl.Date:
        return "yyyy-mm-dd"
    return "General" if column.dtype.is_numeric() or column.dtype == pl.Boolean else "@"


def _fill(sheet: bytes, rows: pl.DataFrame, path: Path) -> None:
    """Write the sheet with these rows in place of its blanks."""
    blanks = etree.fromstring(sheet).findall("{*}sheetData/{*}row")[-1]
    styles = [cell.get("s", "0") for cell in blanks]
    with path.open("wb") as file:
        file.write(sheet[: sheet.index(END_OF_ROW) + len(END_OF_ROW)])
        for first in range(0, len(rows), ROWS_AT_ONCE):
            xml = rows_as_xml(rows.slice(first, ROWS_AT_ONCE), styles, first + 2)
            xml.write_csv(file, include_header=False, quote_style="never", line_terminator="")
        file.write(sheet[sheet.rindex(END_OF_ROWS) :])
