"""Finding the table of transfers in a bank's CSV or workbook.

Banks' files break the habits of other tables: a title may start with #, rows of other widths stand above and below,
and there may be no header. So no row is passed over for how it starts.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, product

from taryfa.flows.readers.banks.amounts import USUAL
from taryfa.flows.readers.banks.mapping import BankMapping, built_in_mappings
from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.cells import clean, quote, squash
from taryfa.flows.readers.files.dates import read_date
from taryfa.flows.readers.files.sheets import SEPARATORS, Header, Row
from taryfa.flows.readers.files.sources import Source, refusal
from taryfa.flows.readers.files.text import opening
from taryfa.flows.readers.files.workbooks import WorkbookSheet, open_sheets
from taryfa.flows.readers.mappings import TOP_BYTES

ACCOUNT = re.compile(r"'?(PL)?[\d ]{24,}|\d[.,]\d+E\+2\d")  # or what a spreadsheet leaves of one
MAY_BE_BUILT_IN = re.compile("kwota|uznania|" + USUAL.pattern.lower())  # it spares meter files the search


@dataclass(frozen=True)
class Grid:
    """Where a mapping's table lies."""

    mapping: BankMapping
    name: str
    header: Header  # of a file that has none, its line is 0 and its titles are the columns' numbers
    places: dict[str, list[int]]  # each role's columns
    sheet: WorkbookSheet | None = None
    width: int = 0  # of the header, with the columns that it leaves untitled
    balances: Row | None = None  # the line that opens a file with no header, and is no transfer

    def cell(self, role: str, cells: Sequence[str]) -> str:
        return "".join(cells[at] for at in self.places.get(role, ()) if at < len(cells))

    def is_filtered_out(self, cells: Sequence[str]) -> bool:
        """A spreadsheet saves the mark 02 as 2."""
        wanted = self.mapping.filter_value
        return wanted is not None and squash(self.cell("filter", cells)).lstrip("0") != squash(wanted).lstrip("0")


@dataclass(frozen=True)
class _Top:
    """The first rows of a sheet, or of a text split in one way."""

    name: str
    rows: Sequence[Row]
    separator: str | None = None
    sheet: WorkbookSheet | None = None


def find_grids(source: Source, mappings: Sequence[BankMapping]) -> list[Grid]:
    """The table of a text file, or of each sheet that has one. Only the start of a text file is read."""
    may_be_known = source.is_workbook or MAY_BE_BUILT_IN.search(opening(source)[:TOP_BYTES].lower())
    built_in = built_in_mappings() if may_be_known else ()
    sheets, grids = _tops(source) if mappings or built_in else [], []
    for ways in sheets:
        own = [grid for top in ways for mapping in mappings if (grid := _find(top, mapping))]
        known = (_find(top, mapping) for top in ways for mapping in built_in)
        if fitting := own or [grid for grid in known if grid and (grid.header.line or grid.balances)]:
            grids.append(_best(fitting))
    if not grids:
        for top, mapping in product(chain(*sheets), mappings):
            _check_no_column_is_lacking(top, mapping)
    return grids


def may_be_its_file(source: Source, mapping: BankMapping) -> bool:
    """Whether a mapping's encoding is worth trying. With no titles to show that, its rows must fit the file."""
    if mapping.has_header or not mapping.encoding:
        return True
    start = source.head[:TOP_BYTES].decode(mapping.encoding, "replace").replace("\r", "\n")
    return any(_by_numbers(top, mapping) for top in _splits(start, source.name))


def _tops(source: Source) -> list[list[_Top]]:
    """For each sheet, each way to split it."""
    if source.is_workbook:
        sheets = (sheet for sheet in open_sheets(source) if isinstance(sheet, WorkbookSheet))
        return [[_Top(sheet.name, _first(sheet.below(0)), sheet=sheet)] for sheet in sheets]
    return [_splits(opening(source)[:TOP_BYTES].replace("\r\n", "\n"), source.name)]


def _splits(start: str, name: str) -> list[_Top]:
    return [_Top(name, _first(text_rows(start, mark, name)), mark) for mark in SEPARATORS]


def _first(rows: Iterable[Row]) -> list[Row]:
    return list(islice(((line, cells) for line, cells in rows if any(map(clean, cells))), limits.TITLE_ROWS + 1))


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


def _find(top: _Top, mapping: BankMapping) -> Grid | None:
    if not mapping.has_header:
        return _by_numbers(top, mapping)
    for line, cells in top.rows:
        header = Header.of(line, cells, top.separator)
        if not all(header.find(title) for title in mapping.titles):
            continue
        if twice := [title for title in mapping.titles if len(header.find(title)) > 1]:
            cause = f"the mapping's column {quote(twice[0])} is not the only one so named"
            raise refusal(top.name, cause, header.line)
        places = {role: [header.find(str(each))[0] for each in named] for role, named in mapping.columns.items()}
        return Grid(mapping, top.name, header, places, top.sheet, len(cells))
    return None


def _by_numbers(top: _Top, mapping: BankMapping) -> Grid | None:
    """Below its header a meter file may have a date and a number too, so only a mapping with `files` looks further."""
    places = {role: [int(each) - 1 for each in named] for role, named in mapping.columns.items()}
    dated = [row for row in top.rows if _is_a_date(row[1][0])]
    balances = dated[0] if dated and _are_balances(dated[0][1], places) else None
    for _, cells in (dated[1:] or dated) if balances else top.rows:
        numbers = Header.of(0, [str(at + 1) for at in range(len(cells))], top.separator)
        grid = Grid(mapping, top.name, numbers, places, top.sheet, balances=balances)
        if grid.is_filtered_out(cells):
            continue
        if _is_a_transfer(grid, cells) or balances:
            return grid
        if mapping.files == "*":
            break
    return None


def _are_balances(cells: Sequence[str], places: dict[str, list[int]]) -> bool:
    """Santander's first line has two dates, the account, and its currency where a transfer has the payer's account."""
    if len(cells) <= max(2, *chain(*places.values())):
        return False
    has_currency = any(USUAL.fullmatch(clean(cells[at]).upper()) for at in places.get("payer_account", ()))
    return has_currency and ACCOUNT.fullmatch(clean(cells[2])) is not None and all(map(_is_a_date, cells[:2]))


def _check_no_column_is_lacking(top: _Top, mapping: BankMapping) -> None:
    """A header with the mapping's amount and most of its other columns is that bank's, in a changed layout."""
    titles = mapping.titles
    for header in (Header.of(line, cells) for line, cells in top.rows):
        lacking = [title for title in titles if not header.find(title)]
        if len(lacking) < len(titles) / 2 and (mapping.amount_column or mapping.credit_column) not in lacking:
            cause = f"the header lacks {', '.join(lacking)}, which the bank mapping {quote(mapping.name)} needs"
            raise refusal(top.name, cause, header.line)


def _is_a_transfer(grid: Grid, cells: Sequence[str]) -> bool:
    amounts = "".join(grid.cell(role, cells) for role in ("amount", "credit", "debit"))
    is_wide_enough = all(at < len(cells) for places in grid.places.values() for at in places)
    return is_wide_enough and _is_a_date(grid.cell("date", cells)) and any(map(str.isdigit, amounts))


def _is_a_date(text: str) -> bool:
    return bool(read_date(text) or read_date(text, month_first=True))


def _best(grids: Sequence[Grid]) -> Grid:
    best, *others = sorted(grids, key=lambda grid: grid.mapping.rank, reverse=True)
    if rivals := [each for each in others if each.mapping.rank == best.mapping.rank and each.mapping != best.mapping]:
        names = f"{quote(best.mapping.name)} and {quote(rivals[0].mapping.name)}"
        raise refusal(best.name, f"the bank mappings {names} both fit; tell them apart with files =")
    return best
