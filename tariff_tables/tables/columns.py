"""How a table that users write is described. Readers, Pandera schemas and templates all work from this."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

import polars as pl

Kind = Literal["text", "id", "choice", "flag", "date", "month", "integer", "decimal"]

PLACES = 6
NUMBER = pl.Decimal(38, PLACES)
SOURCE = ("file", "line")  # every row remembers where it was written


@dataclass(frozen=True)
class Column:
    """One column. Its canonical text is `2022-12-31`, `2022-12`, `-1234.5`, `yes` or `no`, or one of `choices`."""

    name: str
    kind: Kind
    about: str
    required: bool = False
    default: str | None = None
    choices: tuple[str, ...] = ()
    least: Decimal | int | None = 0
    most: Decimal | int | None = None
    places: int = PLACES
    aliases: tuple[str, ...] = ()  # other headers that mean the same, Polish ones above all
    is_open: bool = False  # beside its `choices`, it takes a name that a tariff has given
    except_for: str | None = None  # the `kind` of row in which a required cell may be empty


@dataclass(frozen=True)
class Table:
    name: str
    about: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()  # no two rows may agree in all of these
    example: str = ""

    def empty(self) -> pl.DataFrame:
        """The table with no rows, as a reader gives it."""
        texts = {column.name: pl.String for column in self.columns}
        return pl.DataFrame(schema={**texts, "file": pl.String, "line": pl.UInt32})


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
        case "integer":
            return text.cast(pl.Int32, strict=False)
        case "decimal":
            return text.cast(NUMBER, strict=False)
    return text


def parse(table: Table, texts: pl.DataFrame) -> pl.DataFrame:
    """Give a validated table its types and defaults."""
    return texts.select(*(typed(column) for column in table.columns), *SOURCE)
