"""Rows of text cells under a header, from CSV. Workbooks and Parquet files take the same shape."""

import csv
import re
from abc import ABC, abstractmethod
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, repeat, takewhile

import polars as pl

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.ahead import one_ahead
from taryfa.flows.readers.files.cells import SPREADSHEET_ERROR, CellError, clean, fold, quote, squash
from taryfa.flows.readers.files.sources import Source, refusal
from taryfa.flows.readers.files.text import line_blocks, opening

Row = tuple[int, list[str]]  # a line's number and its cells
Columns = tuple[Sequence[int], Sequence[Sequence[str]]]  # the lines' numbers, and each column's cells

SEPARATORS = ";\t,|"
FRAME_ROWS = 100_000
SUMMED = r"(koncowa|calkowita|kwh|energi[ai]|poboru?|pobran(a|ej)|oddani[ea]|oddan(a|ej)|import|e(x|ks)port)"
TOTAL = re.compile(rf"(suma|razem|ogolem|lacznie|podsumowanie|(grand |sub)?totals?|sum)( {SUMMED})*(( \d+)+ kwh)?")
SERIES_NAME = re.compile(rf"{SUMMED}( {SUMMED})*( po zbilansowaniu( kwh)?)?")
FIGURE = re.compile(r"[-+\d\s.,eE]*(kWh)?")
NUMBER_SIGN = re.compile(r"#\d{1,9}(/.*)?")
SIGN = re.compile(r"[-+](?!\w)")
DIGITS = frozenset("0123456789")
ENDING = 4096  # characters, enough to see how the last rows write their numbers
OPEN_NUMBER = re.compile(r" *[-+]?\d[\d ]*(?:[.,](\d*))?")


@dataclass(frozen=True)
class Header:
    """A row that may be the table's header."""

    line: int
    titles: tuple[str, ...]  # up to the last one that is not empty
    separator: str | None = None

    @classmethod
    def of(cls, line: int, cells: Sequence[str], separator: str | None = None) -> "Header":
        titles = [clean(cell) for cell in cells]
        while titles and not titles[-1]:
            titles.pop()
        return cls(line, tuple(titles), separator)

    @cached_property
    def words(self) -> tuple[str, ...]:
        return tuple(fold(title) for title in self.titles)

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(words.replace(" ", "") for words in self.words)

    def has(self, columns: Iterable[Container[str]]) -> bool:
        """Whether each of these columns is there, under one of its keys."""
        return all(any(key in keys for key in self.keys) for keys in columns)

    def find(self, title: str) -> list[int]:
        """Where a title stands. Punctuation counts only if it must, as between A+ and A-."""
        exact = [at for at, each in enumerate(self.titles) if each.casefold() == title.strip().casefold()]
        alike = (at for at, key in enumerate(self.keys) if key and key == squash(title))
        return exact or [at for at in alike if SIGN.findall(self.titles[at]) == SIGN.findall(title)]


class Sheet(ABC):
    name: str
    title: str = ""  # in a workbook
    ending: str = ""  # of a text file, as far as its rows have been read

    @abstractmethod
    def headers(self) -> Iterator[Header]:
        """Each row near the top, split in each way that it can be. The separator is that of the one that is known."""

    @abstractmethod
    def _records(self, header: Header) -> Iterator[Row]:
        """Every row below the header."""

    def _header(self, line: int, cells: Sequence[str], separator: str | None = None) -> Header:
        if any(cell.strip() for cell in cells[limits.COLUMNS :]):
            raise refusal(self.name, f"has more than {limits.COLUMNS:,} columns", line or None)
        return Header.of(line, cells[: limits.COLUMNS], separator)

    def titles_above(self, header: Header) -> list[str]:
        """The rows over the header, each as one text."""
        above = takewhile(lambda row: row.line < header.line, self.headers())
        return list({row.line: " ".join(filter(None, row.titles)) for row in above}.values())

    def rows(self, header: Header) -> Iterator[Row]:
        """The rows of data, each as wide as the header. Cells are not trimmed."""
        return self._data(header, self._records(header))

    def columns(self, header: Header) -> Columns:
        """The same turned on its side, for a table that fits in memory."""
        most = limits.OPERATOR_CELLS // len(header.titles)
        rows = list(islice(self.rows(header), most + 1))
        if len(rows) > most:
            raise refusal(self.name, f"an operator's table may have {limits.OPERATOR_CELLS:,} cells; split the file")
        return [line for line, _ in rows], list(zip(*(cells for _, cells in rows), strict=True))

    def frames(self, header: Header, typed: bool = False) -> Iterator[pl.DataFrame]:
        """The same in frames, with `line` and columns named by position.

        With `typed`, numbers and times may keep the type that they have.
        """
        return _framed(self.rows(header), len(header.titles))

    def _data(self, header: Header, records: Iterable[Row]) -> Iterator[Row]:
        width, fillers = len(header.titles), 0
        for line, cells in records:
            if cells[0][:1] not in DIGITS and _is_filler(cells, header):
                if len(cells) == width and NUMBER_SIGN.fullmatch(cells[0].strip()):
                    cause = "may be an id or start a comment; drop the #, or put a space after it for a comment"
                    raise refusal(self.name, f"{quote(cells[0])} {cause}", line)
                if (fillers := fillers + 1) > limits.EMPTY_ROWS:
                    raise refusal(self.name, f"has more than {limits.EMPTY_ROWS:,} rows with no data", line)
                continue
            if len(cells) != width:
                if len(cells) < width or "".join(cells[width:]).strip():
                    hint = "; a decimal comma needs quotes" if header.separator == "," and len(cells) > width else ""
                    raise refusal(self.name, f"has {len(cells)} cells, but the header has {width}{hint}", line)
                del cells[width:]
            yield line, cells


class TextSheet(Sheet):
    def __init__(self, source: Source) -> None:
        self.name = source.name
        self.source = source
        self.opening = opening(source)
        self.ending = self.opening[-ENDING:] if source.is_small else ""

    def headers(self) -> Iterator[Header]:
        lines = self.opening.split("\n")
        filled = (at for at, line in enumerate(lines) if line.strip() and not is_comment(line))
        for at in islice(filled, limits.TITLE_ROWS + 1):
            for separator in [each for each in SEPARATORS if each in lines[at]] or ",":
                if cells := _split(lines[at], islice(lines, at + 1, at + 20), separator)[0]:
                    yield self._header(at + 1, cells, separator)

    def _records(self, header: Header) -> Iterator[Row]:
        line = self._first_line(header)
        for block in self._blocks_from(line):
            yield from self._parse(block, line, header)
            line += block.count(b"\n")

    def columns(self, header: Header) -> Columns:
        if self.source.is_small and '"' not in self.opening:
            lines = self.opening.replace("\r\n", "\n").rstrip("\n").split("\n")[header.line :]
            if columns := _split_at_once(lines, header):
                return range(header.line + 1, header.line + 1 + len(lines)), columns
        return super().columns(header)

    def frames(self, header: Header, typed: bool = False) -> Iterator[pl.DataFrame]:
        """Polars reads each block that is regular; one that is not goes row by row, to mend it or name the fault."""
        if self.source.is_small and len(self.opening) < 16_384:
            yield from super().frames(header)
            return
        line = self._first_line(header)
        parsed = ((block, _read_regular(block, header)) for block in self._blocks_from(line))
        for block, frame in parsed if self.source.is_small else one_ahead(parsed):
            if frame is None:
                yield from _framed(self._data(header, self._parse(block, line, header)), len(header.titles))
                line += block.count(b"\n")
            else:
                yield _without_filler(frame.with_row_index("line", line), header)
                line += frame.height

    def _first_line(self, header: Header) -> int:
        """The number of the line below the header, whose titles may have breaks in them."""
        line, *below = self.opening.split("\n", header.line + 20)[header.line - 1 : -1] or [""]
        _, breaks = _split(line, iter(below), header.separator or ",")
        return header.line + breaks + 1

    def _blocks_from(self, line: int) -> Iterator[bytes]:
        self.ending = ""
        for at, block in enumerate(line_blocks(self.source)):
            if not at:  # less the lines above
                block = b"".join(block.split(b"\n", line - 1)[line - 1 :])
            self.ending = (self.ending + block[-ENDING:].decode(errors="ignore"))[-ENDING:]
            yield block

    def _parse(self, block: bytes, first: int, header: Header) -> Iterator[Row]:
        separator = header.separator or ","
        lines = iter(block.decode().replace("\r\n", "\n").split("\n"))
        number = first
        for line in lines:
            if '"' not in line:
                yield number, line.split(separator)
            elif not is_comment(line) or NUMBER_SIGN.fullmatch(line.partition(separator)[0]):
                cells, breaks = _split(line, lines, separator)
                if not cells:
                    raise refusal(self.name, 'a quotation mark (") opens a cell and none closes it', number)
                yield number, cells
                number += breaks
            number += 1


@contextmanager
def placing(file: str, cells: pl.DataFrame, titles: Mapping[str, str]) -> Iterator[None]:
    """Have a cell's error name the first cell with its text, in the columns whose titles in the file are given."""
    try:
        yield
    except CellError as error:
        cause = str(error) if clean(error.text) else "is empty"
        for name, title in titles.items():
            if (at := cells[name].cast(pl.String).fill_null("").index_of(error.text)) is not None:
                raise refusal(file, cause, cells["line"][at], title) from error
        raise refusal(file, cause) from error


def cut_number(text: str, separator: str) -> str | None:
    """The number in which a text stops with no end of line, unless it has all the decimals of those above it."""
    *above, last = (line.rpartition(separator)[2] for line in text.replace("\r\n", "\n").split("\n"))
    if not (found := OPEN_NUMBER.fullmatch(last)):
        return None
    decimals = [len(number[1] or "") for cell in above if (number := OPEN_NUMBER.fullmatch(cell))]
    return None if decimals and len(found[1] or "") >= max(*decimals, 1) else last.strip()


def is_comment(text: str) -> bool:
    text = text.lstrip()
    return text.startswith(("#", "```")) and (text.startswith("##") or not SPREADSHEET_ERROR.match(text))


def _is_filler(cells: Sequence[str], header: Header) -> bool:
    """Whether a row is empty, a comment, a sum of the rows above or the header once more."""
    filled = [text for cell in cells if (text := clean(cell))]
    if not filled or is_comment(cells[0]):
        return True
    if TOTAL.fullmatch(fold(filled[0])):
        return all(FIGURE.fullmatch(text) or SERIES_NAME.fullmatch(fold(text)) for text in filled[1:])
    return filled == [title for title in header.titles if title]


def _split(line: str, below: Iterator[str], separator: str) -> tuple[list[str], int]:
    """A row's cells, or none if its quotes are broken, and how many lines below it they take."""
    lines = (text + "\n" for text in chain([line], below))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num - 1
    except csv.Error:
        if reader.line_num > 1 or line.count('"') % 2 or "\r" in line.rstrip() or len(line) > limits.LINE_BYTES:
            return [], 0
    # Text follows a closing quote, as in `"Społem" PSS`.
    return next(csv.reader([line.rstrip()], delimiter=separator, skipinitialspace=True)), 0


def _split_at_once(lines: Sequence[str], header: Header) -> list[list[str]] | None:
    """The columns, if every line is a whole row of data. That spares a list for each row."""
    separator, width = header.separator or ",", len(header.titles)
    counts = set(map(str.count, lines, repeat(separator)))
    if counts not in ({width - 1}, {width}) or not {line[:1] for line in lines} <= DIGITS:
        return None
    cells, stride = separator.join(lines).split(separator), counts.pop() + 1
    columns = [cells[at::stride] for at in range(stride)]
    return None if stride > width and any(columns.pop()) else columns


def _framed(rows: Iterator[Row], width: int) -> Iterator[pl.DataFrame]:
    while some := list(islice(rows, FRAME_ROWS)):
        lines, cells = zip(*some, strict=True)
        columns = zip(range(width), zip(*cells, strict=True), strict=True)
        texts = [pl.Series(str(at), [cell or None for cell in column], pl.String) for at, column in columns]
        yield pl.DataFrame([pl.Series("line", lines, pl.UInt32), *texts])


def _read_regular(block: bytes, header: Header) -> pl.DataFrame | None:
    """A row for each line of the block, if every line is empty or has just the cells that it should."""
    separator = (header.separator or ",").encode()
    has_quotes = b'"' in block
    if b"#" in block:  # one byte is the quickest to seek
        block = block if has_quotes else re.sub(rb"(?m)^# .*", b"", block)
        if re.search(rb'(?m)^[ "]*#', block):  # it may be a comment or an id
            return None
    if _needs_care(block, header, has_quotes):
        return None
    width = len(header.titles)
    cells = block[: block.find(b"\n") + 1].rstrip(b"\r\n")
    spare = int(cells.endswith(separator) and cells.count(separator) == width)  # a separator closes every line
    schema = {str(at): pl.String for at in range(width + spare)}
    quote_char = '"' if has_quotes else None  # lines are found sooner without one
    try:
        frame = pl.read_csv(block, has_header=False, separator=separator.decode(), quote_char=quote_char, schema=schema)
    except pl.exceptions.PolarsError:
        return None
    if spare and frame[str(width)].null_count() < frame.height:
        return None
    may_lose_lines = has_quotes or block.startswith((b"\n", b"\r"))
    if may_lose_lines and frame.height != block.count(b"\n") + (not block.endswith(b"\n")):
        return None
    if frame[str(width - 1)].has_nulls():  # Polars pads a short row in silence
        quoted = pl.all().str.count_matches(separator.decode(), literal=True).sum()
        separators = block.count(separator) - (sum(frame.select(quoted).row(0)) if has_quotes else 0)
        filled = frame.select(pl.any_horizontal(pl.all().is_not_null()).sum()).item()
        if separators != filled * (width + spare - 1):
            return None
    return frame.drop(str(width)) if spare else frame


def _needs_care(block: bytes, header: Header, has_quotes: bool) -> bool:
    """Whether it is blank, or may hold a space before a quote, or the header again."""
    title = max(header.titles, key=len).encode()
    return (
        block.isspace()
        or not block
        or (has_quotes and f'{header.separator} "'.encode() in block)
        or (title[1:2] in block and title in block)
    )


def _without_filler(frame: pl.DataFrame, header: Header) -> pl.DataFrame:
    """Drop empty rows anywhere, and a sum at the foot."""
    if all(column.has_nulls() for column in frame.get_columns()[1:]):
        frame = frame.filter(pl.any_horizontal(pl.exclude("line").is_not_null()))
    while frame.height and _is_filler([cell or "" for cell in frame.row(-1)[1:]], header):
        frame = frame.head(-1)
    return frame
