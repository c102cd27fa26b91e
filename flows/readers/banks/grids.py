"""Finding the table of transfers in a bank's CSV or workbook.

Banks' files break the habits of other tables: a title may start with #, rows of other widths stand above and below,
and there may be no header. So no row is passed over for how it starts.
"""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice

from taryfa.flows.readers import limits
from taryfa.flows.readers.banks.mapping import BankMapping
from taryfa.flows.readers.banks.texts import decoded
from taryfa.flows.readers.cells import clean, quote, squash
from taryfa.flows.readers.dates import read_date
from taryfa.flows.readers.layouts import find_title, fits_name
from taryfa.flows.readers.sheets import SEPARATORS, Header, Row
from taryfa.flows.readers.sources import Source, refusal
from taryfa.flows.readers.text import first_character
from taryfa.flows.readers.workbooks import WorkbookSheet, open_sheets
from taryfa.tariff_tables.faults import InputError


@dataclass(frozen=True)
class Grid:
    """Where a mapping's table lies."""

    mapping: BankMapping
    name: str
    header: Header  # of a file that has none, its line is 0 and its titles are the columns' numbers
    places: dict[str, list[int]]  # each role's columns
    sheet: WorkbookSheet | None = None

    def cell(self, role: str, cells: Sequence[str]) -> str:
        return "".join(cells[at] for at in self.places.get(role, ()) if at < len(cells))

    def is_filtered_out(self, cells: Sequence[str]) -> bool:
        """A spreadsheet saves the mark 02 as 2."""
        wanted = self.mapping.filter_value
        return wanted is not None and squash(self.cell("filter", cells)).lstrip("0") != squash(wanted).lstrip("0")


def find_grids(source: Source, mappings: Sequence[BankMapping]) -> list[Grid]:
    """The table of a text file, or of each sheet that has one. Only the start of a text file is read."""
    mappings = [mapping for mapping in mappings if fits_name(mapping.files, source.name)]
    if not mappings:
        return []
    if source.is_workbook:
        sheets = [sheet for sheet in open_sheets(source) if isinstance(sheet, WorkbookSheet)]
        found = [
            [_find(partial(each.below, 0), mapping, each.name, None, each) for mapping in mappings] for each in sheets
        ]
    elif not source.may_be_text or first_character(source):
        return []
    else:
        start = decoded(source, whole=False)
        ways = [(mapping, separator) for mapping in mappings for separator in SEPARATORS]
        found = [[_find(partial(_top, start, mark), mapping, source.name, mark) for mapping, mark in ways]]
    return [_best(grids) for each in found if (grids := list(filter(None, each)))]


def text_rows(text: str, separator: str, name: str) -> Iterator[Row]:
    """Each row with its first line. Banks leave quotes inside a title as they are, so those do not stop the reading."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise refusal(name, 'a cell is too long, as when a quotation mark (") is never closed', line) from error


def _top(text: str, separator: str) -> Iterator[Row]:
    with suppress(InputError):
        yield from text_rows(text, separator, "")


def _find(
    rows: Callable[[], Iterator[Row]],
    mapping: BankMapping,
    name: str,
    separator: str | None,
    sheet: WorkbookSheet | None = None,
) -> Grid | None:
    filled = ((line, cells) for line, cells in rows() if any(map(clean, cells)))
    for line, cells in islice(filled, limits.TITLE_ROWS + 1):
        if not mapping.has_header:
            places = {role: [int(each) - 1 for each in named] for role, named in mapping.columns.items()}
            numbers = Header.of(0, [str(at + 1) for at in range(len(cells))], separator)
            if not (grid := Grid(mapping, name, numbers, places, sheet)).is_filtered_out(cells):
                return grid if _is_a_transfer(grid, cells) else None
            continue
        header = Header.of(line, cells, separator)
        found = {role: [find_title(str(each), header) for each in named] for role, named in mapping.columns.items()}
        if all(places for each in found.values() for places in each):
            if twice := [places[0] for each in found.values() for places in each if len(places) > 1]:
                title = quote(header.titles[twice[0]])
                raise refusal(name, f"the mapping's column {title} is not the only one so named", line)
            return Grid(mapping, name, header, {role: [at for (at,) in each] for role, each in found.items()}, sheet)
    return None


def _is_a_transfer(grid: Grid, cells: Sequence[str]) -> bool:
    amounts = "".join(grid.cell(role, cells) for role in ("amount", "credit", "debit"))
    is_wide_enough = all(at < len(cells) for places in grid.places.values() for at in places)
    is_dated = any(read_date(grid.cell("date", cells), month_first) for month_first in (False, True))
    return is_wide_enough and is_dated and any(map(str.isdigit, amounts))


def _best(grids: Sequence[Grid]) -> Grid:
    """Of several mappings that fit, the one that names the file, and then the one that names the most columns."""
    best, *others = sorted(grids, key=_rank, reverse=True)
    if rivals := [each for each in others if _rank(each) == _rank(best) and each.mapping != best.mapping]:
        names = f"{quote(best.mapping.name)} and {quote(rivals[0].mapping.name)}"
        raise refusal(best.name, f"the bank mappings {names} both fit; tell them apart with files =")
    return best


def _rank(grid: Grid) -> tuple[bool, int]:
    return grid.mapping.files != "*", len(grid.places)
