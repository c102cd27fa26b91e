"""How a table that users write is declared.

Its reader, Pandera schema, template, stored types, view and page of the manual are all made from the declaration.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

import polars as pl

Kind = Literal["text", "id", "choice", "flag", "date", "month", "integer", "decimal"]

PLACES = 6
NUMBER = pl.Decimal(38, PLACES)
DTYPES = {"flag": pl.Boolean(), "date": pl.Date(), "month": pl.Date(), "integer": pl.Int32(), "decimal": NUMBER}
SOURCE = {"file": pl.String(), "line": pl.UInt32()}  # every row remembers where it was written
IS_NEW = "is new"  # beside the rows that are checked: false for one that has passed before, just as it stands


@dataclass(frozen=True)
class Column:
    """One column. Its canonical text is `2022-12-31`, `2022-12`, `-1234.5`, `yes` or `no`, or one of `choices`."""

    name: str
    kind: Kind
    about: str
    required: bool = False
    default: str | None = None
    default_from: str | None = None  # the column that an empty cell follows
    choices: tuple[str, ...] = ()
    least: Decimal | int | None = 0
    most: Decimal | int | None = None
    places: int = PLACES
    unit: Literal["zł", "%"] | None = None  # that a cell may carry, where the column's name does not end in it
    aliases: tuple[str, ...] = ()  # other headers that mean the same, Polish ones above all
    read: Callable[[str], Any] | None = None  # a small language of its own; its ValueError tells the user why not
    is_open: bool = False  # beside its `choices`, it takes a name that a tariff has given
    is_point: bool = False  # it names a point, whose id is stored beside it
    is_fact: bool = False  # a tariff's `when` can test it
    except_for: str | None = None  # the `kind` of row in which a required cell may be empty

    @property
    def dtype(self) -> pl.DataType:
        return DTYPES.get(self.kind, pl.String())

    @property
    def words(self) -> tuple[str, ...]:
        """All that a cell can say, if that is few."""
        return ("yes", "no") if self.kind == "flag" else self.choices

    @property
    def meaning(self) -> str:
        return "; ".join(filter(None, (self.about, " | ".join(self.choices)))) or self.name.replace("_", " ")


@dataclass(frozen=True)
class Rule:
    """What a cell that is filled in demands of the other cells and rows, which have their types and defaults."""

    column: str
    holds: pl.Expr  # null passes
    cause: str  # `{cell}` and `{any_column}` stand for the row's texts
    even_if_empty: bool = False


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    about: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()  # no two rows may agree in all of these
    example: str = ""
    rules: Callable[[], Iterable[Rule]] = tuple
    has_view: bool = False

    @property
    def schema(self) -> pl.Schema:
        """Of the rows that `parse` gives."""
        return pl.Schema({column.name: column.dtype for column in self.columns} | SOURCE)

    def empty(self) -> pl.DataFrame:
        """The table with no rows, as a reader gives it."""
        return pl.DataFrame(schema={column.name: pl.String() for column in self.columns} | SOURCE)


def typed(column: Column) -> pl.Expr:
    """Canonical text as a value of the column's kind; null where it is none."""
    text = pl.col(column.name)
    if column.default is not None:
        text = text.fill_null(column.default)
    match column.kind:
        case "flag":
            return text == "yes"
        case "date":
            return text.str.to_date("%Y-%m-%d", strict=False)
        case "month":
            return (text + "-01").str.to_date("%Y-%m-%d", strict=False)
    return text.cast(column.dtype, strict=False)


def parse(table: Table, texts: pl.DataFrame) -> pl.DataFrame:
    """Give a table its types and defaults."""
    return texts.select(*map(typed, table.columns), *SOURCE)


def filled(*names: str) -> pl.Expr:
    """How many of these cells have a value."""
    return pl.sum_horizontal(pl.col(name).is_not_null() for name in names)


def passes(name: str, test: Callable[[str], bool]) -> pl.Expr:
    """For a test that is written in Python. Each distinct text of the new rows is tried once."""

    def try_all(cells: pl.Series) -> pl.Series:
        return ~cells.is_in([text for text in cells.drop_nulls().unique() if not test(text)])

    return pl.when(IS_NEW).then(name).map_batches(try_all, pl.Boolean)


def slips_of(words: tuple[str, ...]) -> list[str]:
    """These words with a letter dropped, doubled or swapped with the next."""
    cuts = [(word[:at], word[at:]) for word in words for at in range(len(word))]
    return [head + slip for head, tail in cuts for slip in (tail[1:], tail[0] + tail, tail[1:2] + tail[0] + tail[2:])]
