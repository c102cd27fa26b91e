"""The files of keeping tariffs up: rows and copies going out, and a published tariff coming in."""

import csv
import io
import logging
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import count
from pathlib import Path

from taryfa.flows.readers.tariffs import BUILT_IN, visible
from taryfa.flows.upkeep.formats import beyond_doubt
from taryfa.tariff_tables.catalog.rows import RateRow
from taryfa.tariff_tables.catalog.texts import TARIFF_ID
from taryfa.tariff_tables.faults import TaryfaError, suggest
from taryfa.tariff_tables.upkeep.overview import write_groups, write_zone
from taryfa.tariff_tables.vocabulary import NATIONAL

Cells = Mapping[str, str | date | Decimal]
WIDTHS = {"group": 18, "component": 17, "variant": 28, "zone": 15, "when": 36, "note": 50}
TYPED_AS_TEXT = ("clause", "months", "days", "hours")  # or else 9.2 and 7-13 would become dates
HINTS = {
    "crk": "URE's mean market price, as known on the day the tariff was approved",
    "rcem": "PSE publishes it after the month",
    "interest": "it follows the reference rate on the half-year's first day",
}


def _whose(row: RateRow) -> Cells:
    days: Cells = {"valid_from": row.valid_from, "valid_to": row.valid_to, "group": write_groups(row)}
    return {**days, "component": row.component, "variant": row.variant, "zone": write_zone(row), "when": str(row.when)}


def _figure(row: RateRow) -> Decimal:
    return Decimal(beyond_doubt(f"{row.rate:f}"))


def to_fill(row: RateRow) -> Cells:
    """The clause is left empty, since bills print it and its number may have moved. The note tells where to look."""
    note = HINTS.get(row.component) or (f"last in: {row.clause}" if row.clause else "")
    if not row.file:
        note = "new, for each meter; for bands, copy the row and fill in `when`; 0 if there is none"
    elif row.component == "quality":
        note = "one row for each zone of PSE's hours" if write_zone(row) else "the single-zone rate"
    return {**_whose(row), "last_rate": _figure(row), "rate": "", "unit": row.unit, "clause": "", "note": note}


def filled_in(row: RateRow) -> Cells:
    return {**_whose(row), "rate": _figure(row), "unit": row.unit, "clause": row.clause, "status": row.status}


def hours_to_fill(row: RateRow) -> Cells:
    note = "as PSE sets them: months as IV-IX, days as working or free, hours as 7-13 16-21; add rows and zones"
    empty = dict.fromkeys(("months", "days", "hours"), "")
    return {"valid_from": row.valid_from, "component": row.component, "zone": row.zone, **empty, "note": note}


def as_csv(rows: Sequence[Cells]) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([rows[0], *(row.values() for row in rows)])
    return text.getvalue().encode("utf-8-sig")  # without the byte-order mark, Excel garbles "zł"


def as_xlsx(rows: Sequence[Cells]) -> bytes:
    import xlsxwriter

    as_typed = {"strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content := io.BytesIO(), {"default_date_format": "yyyy-mm-dd", **as_typed}) as book:
        sheet = book.add_worksheet()
        styles = dict.fromkeys(TYPED_AS_TEXT, book.add_format({"num_format": "@"}))
        styles["rate"] = book.add_format({"bg_color": "#FFF2CC"})
        sheet.write_row(0, 0, list(rows[0]), book.add_format({"bold": True}))
        sheet.freeze_panes(1, 0)
        for column, name in enumerate(rows[0]):
            sheet.set_column(column, column, WIDTHS.get(name, 11), styles[name] if name in TYPED_AS_TEXT else None)
            sheet.write_column(1, column, [row[name] for row in rows], styles.get(name))
    return content.getvalue()


WRITERS = {"csv": as_csv, "xlsx": as_xlsx}


def free_path(stem: Path, suffix: str) -> Path:
    paths = (stem.with_name(f"{stem.name}{f'-{number}' * (number > 1)}.{suffix}") for number in count(1))
    return next(path for path in paths if not path.exists())


def write(path: Path, content: bytes) -> None:
    """The file is hidden until it is whole, since a night may be reading the folder."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        (unfinished := path.with_name(f".{path.name}")).write_bytes(content)
        unfinished.replace(path)
    except OSError as error:
        raise TaryfaError(f"{path} cannot be written: {error.strerror}") from None


def copy_built_in(tariff: str, folder: Path, new_id: str, dry_run: bool = False) -> Path:
    built_in = [path.name for path in visible(BUILT_IN)]
    if tariff not in built_in:
        raise TaryfaError(f"There is no built-in tariff {tariff!r}{suggest(tariff, built_in)}")
    if not TARIFF_ID.fullmatch(new_id):
        raise TaryfaError(f"{new_id!r} cannot be a tariff's id: use letters, digits and -")
    if new_id != tariff and (new_id in built_in or tariff == NATIONAL):
        raise TaryfaError(f"{tariff} cannot be copied as {new_id}: choose an id that is new, or none")
    if (target := folder / new_id).exists():
        raise TaryfaError(f"{target} exists already; remove it first, or give the copy another id")
    for path in () if dry_run else visible(BUILT_IN / tariff):
        write(target / path.name, path.read_text("utf-8").encode("utf-8-sig" if path.suffix == ".csv" else "utf-8"))
    return target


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
