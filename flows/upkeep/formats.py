"""Editing rows of a CSV or XLSX file in the file's own spelling. All that is not edited stays as it was."""

import csv
import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl

from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.readers.files.cells import FLAGS, clean, fold
from taryfa.flows.readers.files.dates import SLASHED, is_month_first, read_date
from taryfa.flows.readers.files.numbers import EITHER
from taryfa.flows.readers.files.sheets import Header, Sheet
from taryfa.flows.readers.files.sources import Source
from taryfa.flows.readers.user_tables import NUMERIC, place_columns
from taryfa.tariff_tables.tables.columns import Column, Table

Cells = Mapping[str, str | None]  # canonical texts, by column
Row = Mapping[str, Any]  # the same, with its `line`

SAMPLE_ROWS = 300
DAY_FORMS = [
    form.replace("-", mark)
    for mark in "-./"
    for form in ("{y}-{m:02}-{d:02}", "{d:02}-{m:02}-{y}", "{d}-{m:02}-{y}", "{d}-{m}-{y}")
] + ["{m:02}/{d:02}/{y}", "{m}/{d}/{y}", "{y}{m:02}{d:02}"]
MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"


@dataclass(frozen=True)
class Edit:
    """New cells for a row. With `is_copy` they go into a new row that is otherwise the same, and with no row alone."""

    table: Table
    cells: Cells
    row: Row | None = None
    is_copy: bool = False

    @property
    def line(self) -> int:
        """Of the row, or 0."""
        return int(self.row["line"]) if self.row else 0

    @property
    def is_new(self) -> bool:
        return self.row is None or self.is_copy

    @property
    def changes(self) -> Cells:
        return {name: text for name, text in self.cells.items() if text != (self.row or {}).get(name)}


class Layout:
    """Where each column stands, those that the edits add included, and how the file spells its values."""

    def __init__(self, table: Table, sheet: Sheet, header: Header, edits: Sequence[Edit], row_lines: pl.Series) -> None:
        self.sheet, self.header, self.row_lines = sheet, header, row_lines
        found = place_columns(sheet.name, header, table)
        edited = {name for edit in edits for name in edit.changes}
        self.columns = {column.name: column for column in table.columns}
        self.added = [column.name for column in table.columns if column.name in edited and column not in found]
        self.places = {column.name: at for column, at in found.items()}
        self.places |= {name: at for at, name in enumerate(self.added, len(header.titles))}
        rows = [cells for _, cells in islice(sheet.rows(header), SAMPLE_ROWS)]

        def samples(*kinds: str) -> set[str]:
            return {clean(row[at]) for column, at in found.items() if column.kind in kinds for row in rows} - {""}

        self.day_form = _day_form(samples("date"))
        marks = {text[-1] for number in samples(*NUMERIC) for text in re.findall(r"[.,](?!.*[.,])", number)}
        self.has_commas = marks == {","} or (not marks and header.separator == ";")
        self.is_polish = any(fold(text) in ("tak", "nie") for text in samples("flag"))

    def spelt(self, column: Column, text: str) -> str:
        if column.kind == "date":
            day = date.fromisoformat(text)
            return self.day_form.format(y=day.year, m=day.month, d=day.day)
        if column.kind == "flag" and self.is_polish:
            return "tak" if FLAGS[text] == "yes" else "nie"
        if column.kind == "decimal":
            return beyond_doubt(text).replace(".", "," if self.has_commas else ".")
        return text


def beyond_doubt(number: str) -> str:
    """1.250 could be taken for over a thousand, and 1.2500 cannot."""
    return f"{number}0" if EITHER.fullmatch(number) else number


def _day_form(texts: set[str]) -> str:
    """Slashes are kept only where the file's own dates show whether the day or the month leads."""
    slashed = [found for text in texts if (found := SLASHED.match(text))]
    if slashed and all(max(map(int, found.groups())) <= 12 for found in slashed):
        return DAY_FORMS[0]
    month_first = is_month_first(texts)
    days = {text: day for text in texts if (day := read_date(text, month_first))}
    return max(DAY_FORMS, key=lambda form: sum(form.format(y=d.year, m=d.month, d=d.day) == t for t, d in days.items()))


def edit_csv(path: Path, layout: Layout, edits: Sequence[Edit]) -> bytes:
    header, row_lines = layout.header, layout.row_lines
    encoding, separator = Source.of(path).encoding, header.separator or ","
    text = path.read_bytes().decode(encoding)
    ending = found[0] if (found := re.search(r"\r\n|\n|\r", text)) else "\n"
    lines = io.StringIO(text if text.endswith(("\n", "\r")) else text + ending, newline="").readlines()
    width = len(header.titles)

    def read(line: int) -> tuple[list[str], int]:
        """A row's cells, and the last line that it takes."""
        below = (lines[at] for at in range(line - 1, len(lines)))
        reader = csv.reader(below, delimiter=separator, skipinitialspace=True)
        return next(reader)[:width], line + reader.line_num - 1

    def written(cells: Sequence[str]) -> str:
        is_quoted = lines[header.line - 1].startswith('"')
        writer = csv.writer(row := io.StringIO(), delimiter=separator, quoting=csv.QUOTE_ALL if is_quoted else 0)
        writer.writerow(cells)
        return row.getvalue().removesuffix("\r\n") + ending

    def edited(edit: Edit) -> str:
        cells = [*(read(edit.line)[0] if edit.line else [""] * width), *[""] * len(layout.added)]
        for name, value in edit.changes.items():
            cells[layout.places[name]] = layout.spelt(layout.columns[name], value) if value else ""
            if value and value.encode(encoding, "ignore").decode(encoding) != value:
                cause = message("master/{file} is saved as {encoding}, which cannot hold {text!r}. Save it as UTF-8.")
                raise Refusal(cause, argument=name, file=path.name, encoding=encoding, text=value)
        return written(cells)

    whole = {edit.line: edited(edit) for edit in edits if not edit.is_new}
    if layout.added:
        whole[header.line] = written([*read(header.line)[0], *layout.added])
    widened = pl.Series(lines)
    for rows in layout.sheet.frames(header) if layout.added else ():
        has_open_quote = widened.gather(rows["line"] - 1).str.count_matches('"') % 2 == 1
        ends = rows["line"].replace({line: read(line)[1] for line in rows["line"].filter(has_open_quote)}) - 1
        widened.scatter(ends, widened.gather(ends).str.strip_chars_end("\r\n") + separator * len(layout.added) + ending)
    result = widened.to_list()
    for line, row in whole.items():
        last = read(line)[1]
        result[line - 1 : last] = [row, *[""] * (last - line)]
    foot = read(row_lines[-1])[1] if len(row_lines) else len(lines)
    result[foot:foot] = [edited(edit) for edit in edits if edit.is_new]
    return "".join(result).encode(encoding)


def edit_xlsx(path: Path, layout: Layout, edits: Sequence[Edit]) -> bytes:
    """Only the sheet's XML is touched. openpyxl would save every formula without its value, and drop the drawings."""
    from lxml import etree
    from openpyxl import load_workbook
    from openpyxl.utils import get_column_letter
    from openpyxl.utils.datetime import to_excel

    header, row_lines = layout.header, layout.row_lines
    book: Any = load_workbook(io.BytesIO(path.read_bytes()), read_only=True)
    opened: Any = book[layout.sheet.title]
    opened.reset_dimensions()
    titles = next(opened.iter_rows(min_row=header.line, max_row=header.line, values_only=True))
    first = 1 + [bool(title) for title in titles].index(True) - [bool(title) for title in header.titles].index(True)
    letters = {name: get_column_letter(first + at) for name, at in layout.places.items()}
    with zipfile.ZipFile(path) as archive:
        parts = {part.filename: archive.read(part) for part in archive.infolist()}
    root = etree.fromstring(parts[opened._worksheet_path], etree.XMLParser(resolve_entities=False))
    data: Any = root.find(f"{MAIN}sheetData")
    rows = {int(row.get("r", at)): row for at, row in enumerate(data, 1)}
    last_row = _cells_of(rows[row_lines[-1]]) if len(row_lines) else {}
    dated = (cell for line in row_lines[:SAMPLE_ROWS] for cell in rows[line] if cell.get("t", "n") == "n" and len(cell))
    day_style = next((cell.get("s") for cell in dated if int(cell.get("s", 0)) in book._date_formats), None)

    def put(row: Any, name: str, text: str | None, column: Column | None = None) -> None:
        old, above = _cells_of(row).get(letters[name]), last_row.get(letters[name])
        if old is not None and old.find(f"{MAIN}f") is not None:
            cause = message("master/{file}, line {line}: {column} is a formula, so edit it by hand.")
            raise Refusal(cause, argument=name, file=path.name, line=row.get("r"), column=name)
        cell = etree.Element(f"{MAIN}c", r=f"{letters[name]}{row.get('r')}")
        cell.set("s", next((each.get("s", "0") for each in (old, above) if each is not None), "0"))
        if text and column and column.kind == "date" and day_style:
            cell.set("s", cell.get("s", "0") if int(cell.get("s", 0)) in book._date_formats else day_style)
            etree.SubElement(cell, f"{MAIN}v").text = f"{to_excel(date.fromisoformat(text), book.epoch):.0f}"  # type: ignore[no-untyped-call]
        elif text and column and column.kind in NUMERIC and not name.endswith("_pct"):  # its style may be a percent
            etree.SubElement(cell, f"{MAIN}v").text = text
        elif text:
            cell.set("t", "inlineStr")
            inline = etree.SubElement(etree.SubElement(cell, f"{MAIN}is"), f"{MAIN}t")
            inline.text = layout.spelt(column, text) if column else text
        cells = _cells_of(row) | {letters[name]: cell}
        row.attrib.pop("spans", None)
        row[:] = [cells[letter] for letter in sorted(cells, key=lambda letter: (len(letter), letter))]

    foot = max(line for line, row in rows.items() if any(map(len, row)))
    for edit in sorted(edits, key=lambda edit: not edit.is_new):  # a copy is of the row as it was
        if edit.is_new:
            foot += 1
            rows[foot] = deepcopy(rows[edit.line]) if edit.line else rows.get(foot, etree.Element(f"{MAIN}row"))
            rows[foot].set("r", str(foot))
            etree.strip_elements(rows[foot], f"{MAIN}f")  # their values stay
            for letter, cell in _cells_of(rows[foot]).items():
                cell.set("r", f"{letter}{foot}")
        for name, text in edit.changes.items():
            put(rows[foot if edit.is_new else edit.line], name, text, layout.columns[name])
    for name in layout.added:
        put(rows[header.line], name, name)
    data[:] = [rows[line] for line in sorted(rows)]
    etree.strip_elements(root, f"{MAIN}dimension")
    parts[opened._worksheet_path] = etree.tostring(root, xml_declaration=True, encoding="UTF-8", standalone=True)
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def _cells_of(row: Any) -> dict[str, Any]:
    """By their columns' letters."""
    return {cell.get("r", "").rstrip("0123456789"): cell for cell in row}
