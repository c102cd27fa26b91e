"""The files of keeping tariffs up: a year's empty rates going out, and a published tariff coming in."""

import csv
import io
import logging
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path

from taryfa.tariff_tables.catalog.rows import RateRow
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.tariff_tables.upkeep.overview import write_groups, write_zone

Cell = str | date | Decimal
# The columns, and their widths in a spreadsheet.
WIDTHS = {"valid_from": 11, "valid_to": 11, "group": 18, "component": 17, "variant": 15, "zone": 15, "when": 36}
WIDTHS |= {"last_rate": 11, "rate": 11, "unit": 11, "clause": 8, "note": 50}
HINTS = {
    "crk": "URE's mean market price, as known on the day the tariff was approved",
    "rcem": "PSE publishes it after the month",
}


def cells_of(row: RateRow) -> list[Cell]:
    """The clause is left empty, since bills print it and its number may have moved. The note tells where to look."""
    note = HINTS.get(row.component) or (f"last in: {row.clause}" if row.clause else "")
    whom = (write_groups(row), row.component, row.variant, write_zone(row), str(row.when))
    return [row.valid_from, row.valid_to, *whom, row.rate, "", row.unit, "", note]


def as_csv(rows: Sequence[RateRow]) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([list(WIDTHS), *map(cells_of, rows)])
    return text.getvalue().encode("utf-8-sig")  # without the byte-order mark, Excel garbles "zł"


def as_xlsx(rows: Sequence[RateRow]) -> bytes:
    import xlsxwriter

    as_typed = {"strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content := io.BytesIO(), {"default_date_format": "yyyy-mm-dd", **as_typed}) as book:
        sheet = book.add_worksheet("rates")
        # Typed into a cell that is not text, the clause 9.2 would become a date.
        styles = {"rate": book.add_format({"bg_color": "#FFF2CC"}), "clause": book.add_format({"num_format": "@"})}
        sheet.write_row(0, 0, list(WIDTHS), book.add_format({"bold": True}))
        sheet.freeze_panes(1, 0)
        for column, width in enumerate(WIDTHS.values()):
            sheet.set_column(column, column, width)
        for line, row in enumerate(rows, start=1):
            for column, (name, cell) in enumerate(zip(WIDTHS, cells_of(row), strict=True)):
                sheet.write(line, column, cell, styles.get(name))
    return content.getvalue()


WRITERS = {"csv": as_csv, "xlsx": as_xlsx}


def read_published(path: Path) -> str:
    """The text of a PDF, or of a `.txt` file that was made from a scan."""
    import pypdf

    try:
        content = path.read_bytes()
    except OSError as error:
        raise TaryfaError(f"{path} cannot be read: {error.strerror}") from None
    if path.suffix.lower() == ".txt":
        return content.decode("utf-8", errors="replace")
    logging.getLogger("pypdf").setLevel(logging.ERROR)
    try:
        return "\n".join(page.extract_text() for page in pypdf.PdfReader(io.BytesIO(content)).pages)
    except Exception as error:  # a damaged file raises much besides pypdf's own errors
        raise TaryfaError(f"{path} cannot be read as a PDF: {error}") from None
