"""Tables as an Excel workbook. Each cell is written as its column's type, so no text becomes a formula or a number."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import polars as pl
from xlsxwriter import Workbook

from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.exact import MONEY

MOST_ROWS = 1_048_575  # under the titles
WIDEST = 45


def write_workbook(tables: Mapping[str, Iterable[pl.DataFrame]], path: Path) -> None:
    with Workbook(path, {"constant_memory": True, "use_zip64": True}) as book:
        for name, batches in tables.items():
            _write_sheet(book, name, batches)


def _write_sheet(book: Any, name: str, batches: Iterable[pl.DataFrame]) -> None:
    sheet, count = book.add_worksheet(name), 0
    for rows in batches:
        if count + len(rows) > MOST_ROWS:
            raise TaryfaError(f"An Excel sheet holds {MOST_ROWS:,} rows, and {name} has more. Export csv or parquet.")
        if count == 0:
            _lay_out(book, sheet, rows)
        cells = [_cell_of(book, sheet, column) for column in rows]
        for place, row in enumerate(_disarm(rows).iter_rows(), count + 1):
            for column, ((write, style), value) in enumerate(zip(cells, row, strict=True)):
                if value is not None:
                    write(place, column, value, style)
        count += len(rows)
        sheet.autofilter(0, 0, count, rows.width - 1)


def _lay_out(book: Any, sheet: Any, rows: pl.DataFrame) -> None:
    title = book.add_format({"bold": True, "bottom": 1})
    longest = rows.select(pl.all().cast(pl.String).str.len_chars().max().fill_null(0)).row(0)
    for column, (name, length) in enumerate(zip(rows.columns, longest, strict=True)):
        sheet.set_column(column, column, min(max(len(name), length) + 4, WIDEST))
        sheet.write_string(0, column, name, title)
    sheet.freeze_panes(1, 2)


def _cell_of(book: Any, sheet: Any, column: pl.Series) -> tuple[Callable[..., int], Any]:
    """How a column's cells are written, and their format."""
    if column.dtype.is_numeric():
        write, pattern = sheet.write_number, "#,##0.00" if column.dtype == MONEY else "General"
    elif column.dtype == pl.Date:
        write, pattern = sheet.write_datetime, "yyyy-mm-dd"
    elif column.dtype == pl.Boolean:
        write, pattern = sheet.write_boolean, "General"
    else:
        write, pattern = sheet.write_string, "@"
    return write, book.add_format({"num_format": "0%" if column.name == "vat_rate" else pattern})


def _disarm(rows: pl.DataFrame) -> pl.DataFrame:
    """XlsxWriter takes text between <r> and </r> for its own markup, unless something follows it."""
    return rows.with_columns(pl.col(pl.String).str.replace(r"(?s)^(<r>.*</r>)$", "${1} "))
