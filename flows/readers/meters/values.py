"""Readings as whole numbers of a small unit. Digits past that unit are rounded half to even."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

import polars as pl

from taryfa.flows.readers.files.cells import MISSING, CellError, clean
from taryfa.flows.readers.files.numbers import EITHER, FOREIGN, read_figures, without_unit

PLACES = 4
DIGITS = 18  # all that Int64 holds
SAMPLE = 200
ROUNDED = "Values were rounded to four decimals of a kWh, a kvarh or a cubic metre."
SIMPLE_LINES = {mark: re.compile(rf"(?:-?[0-9]{{1,9}}(?:[{mark}][0-9]{{1,9}})?\n)*") for mark in ",."}


def read_values(
    texts: Iterable[str],
    places: int = PLACES,
    *,
    units: Iterable[str] = ("kwh",),
    separator: str | None = None,
    decimal_mark: str | None = None,
) -> dict[str, int | None]:
    """Each text's value, or None for the marks of a missing one."""
    distinct = dict.fromkeys(texts)
    lines = "\n".join(distinct) + "\n"
    marks = decimal_mark or [mark for mark in ",." if (separator, mark) not in FOREIGN]
    if lines.count("\n") == len(distinct) and any(SIMPLE_LINES[mark].fullmatch(lines) for mark in marks):
        return {text: _scaled(text, places) for text in distinct}
    bare = {text: without_unit(text, units) for text in distinct if clean(text).lower() not in MISSING}
    numbers = read_figures(bare.items(), separator, decimal_mark)
    values: dict[str, int | None] = dict.fromkeys(distinct)
    for text, number in bare.items():
        if number not in numbers:
            raise CellError(text, "is not a number; leave the cell empty if the reading is missing")
        values[text] = value = _scaled(numbers[number], places)
        if abs(value) >= 10**DIGITS:
            raise CellError(text, "is too large to be a reading")
    return values


@lru_cache(maxsize=2**15)
def _scaled(number: str, places: int) -> int:
    return round(Decimal(number.replace(",", ".")).scaleb(places))


@dataclass
class ValueReader:
    """Reads the columns of values of one file, frame after frame, in one notation."""

    note: Callable[[str], None]
    separator: str | None
    decimal_mark: str | None = None
    mark_so_far: str | None = None

    def read(self, cells: pl.DataFrame, places: Sequence[int], units: Sequence[str]) -> list[pl.Series]:
        self._note_rounding(cells, places)
        marks = self.decimal_mark or self.mark_so_far or ("." if self.separator == "," else ".,")
        for mark in marks:
            values = cells.select(
                _cast(name, dtype, mark, each) for (name, dtype), each in zip(cells.schema.items(), places, strict=True)
            )
            if all(value.null_count() == cell.null_count() for value, cell in zip(values, cells, strict=True)):
                if self.mark_so_far or self.decimal_mark or self._settle_mark(cells, mark):
                    return values.get_columns()
                break
        return self._read_each(cells.cast(pl.String), places, units)

    def _note_rounding(self, cells: pl.DataFrame, places: Sequence[int]) -> None:
        """A sample tells, since a system that writes too many digits does so throughout."""
        for column, each in zip(cells.head(SAMPLE).cast(pl.String), places, strict=True):
            if column.str.contains(rf"[.,]\d{{{each}}}0{{0,3}}[1-9]").any():
                self.note(ROUNDED)

    def _settle_mark(self, cells: pl.DataFrame, mark: str) -> bool:
        """False where it may group thousands, as in 950 and 1.234: it is only ever before three digits, or absent."""
        columns = [column.drop_nulls() for column in cells if column.dtype == pl.String]
        texts = pl.concat(columns or [pl.Series(dtype=pl.String)])
        marked = texts.filter(texts.str.contains(mark, literal=True))
        if marked.is_empty():
            return True
        if (self.separator, mark) in FOREIGN and marked.str.contains(f"^{EITHER.pattern}$").all():
            if len(marked) < len(texts):
                return False
            self.note(f"The mark in numbers such as {marked[0]} was read as a decimal mark.")
        self.mark_so_far = mark
        return True

    def _read_each(self, cells: pl.DataFrame, places: Sequence[int], units: Sequence[str]) -> list[pl.Series]:
        distinct = [column.drop_nulls().unique(maintain_order=True).to_list() for column in cells]
        # All the columns, and the frames before, bear on what 1,234 means.
        proof = [f"0{self.mark_so_far}5"] if self.mark_so_far else []
        texts = [*proof, *(text for column in distinct for text in column)]
        by_places = {
            each: read_values(texts, each, units=units, separator=self.separator, decimal_mark=self.decimal_mark)
            for each in set(places)
        }
        return [
            column.replace_strict({text: by_places[each][text] for text in own}, default=None, return_dtype=pl.Int64)
            for column, own, each in zip(cells, distinct, places, strict=True)
        ]


def _cast(name: str, dtype: pl.DataType, mark: str, places: int) -> pl.Expr:
    cell = pl.col(name)
    if dtype == pl.String and mark == ",":
        cell = pl.when(~cell.str.contains(".", literal=True)).then(cell.str.replace(",", ".", literal=True))
    return cell.cast(pl.Decimal(DIGITS, places), strict=False).to_physical().cast(pl.Int64)
