"""Rows as text. DuckDB spells each value, so amounts stay exact and times show their offset."""

import csv
import io
import json
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from taryfa.cli.printing.text import lay_out

if TYPE_CHECKING:
    import polars as pl
    from duckdb import DuckDBPyRelation

AT_ONCE = 10_000
MOST_IN_A_TABLE = 1_000
FORMULA = re.compile(r"(?![+-]?[\d.,]*(e[+-]?\d+)?\Z)(\s*[=+@-]|[\t\r])")  # a signed number is none
TEXT_OR_NOT_FINITE = re.compile(r'("(?:\\.|[^"\\])*")|NaN|-?Infinity')
NUMBERS = ("int", "decimal", "double", "float")


def _in_batches(rows: "DuckDBPyRelation") -> Iterator[Sequence[Any]]:
    for batch in rows.to_arrow_reader(AT_ONCE):
        yield list(zip(*(column.to_pylist() for column in batch.columns), strict=True))


def _as_text(rows: "DuckDBPyRelation") -> "DuckDBPyRelation":
    return rows.select("COLUMNS(*)::VARCHAR")


def as_table(rows: "DuckDBPyRelation") -> Iterator[str]:
    found = _as_text(rows).limit(MOST_IN_A_TABLE + 1).fetchall()
    to_right = [kind.id.endswith(NUMBERS) or kind.id.endswith("integer") for kind in rows.types]
    cells = [[cell or "" for cell in row] for row in found[:MOST_IN_A_TABLE]]
    header, *body = lay_out(rows.columns, cells, to_right)
    yield from (f"{line}\n" for line in (header, "-" * max(map(len, (header, *body))), *body))
    if len(found) > MOST_IN_A_TABLE:
        yield f"These are the first {MOST_IN_A_TABLE:,} rows; --format json, or csv, gives all.\n"


def as_csv(rows: "DuckDBPyRelation") -> Iterator[str]:
    def written(batch: Sequence[Any]) -> str:
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows(map(_disarmed, row) for row in batch)
        return text.getvalue()

    yield written([rows.columns])
    yield from map(written, _in_batches(_as_text(rows)))


def _disarmed(cell: str | None) -> str | None:
    """CSV has no types, so an apostrophe goes before any text that a spreadsheet would run."""
    return f"'{cell}" if cell and FORMULA.match(cell) else cell


def as_json(rows: "DuckDBPyRelation") -> Iterator[str]:
    yield "["
    for number, batch in enumerate(_in_batches(rows.set_alias("result_row").select("to_json(result_row)::VARCHAR"))):
        yield ("," if number else "") + ",".join(f"\n{_finite(row)}" for (row,) in batch)
    yield "\n]\n"


def _finite(row: str) -> str:
    """DuckDB gives NaN or Infinity for a division by zero. JSON has no such numbers, so they become null."""
    if "NaN" in row or "Infinity" in row:
        return TEXT_OR_NOT_FINITE.sub(lambda found: found[1] or "null", row)
    return row


WRITERS: dict[str, Callable[["DuckDBPyRelation"], Iterator[str]]] = {"table": as_table, "csv": as_csv, "json": as_json}


def _write_frame(rows: "pl.DataFrame", format: str) -> Iterator[str]:
    import duckdb

    with duckdb.connect() as connection:
        yield from WRITERS[format](connection.from_arrow(rows.to_arrow()))


def print_rows(rows: "pl.DataFrame", format: str) -> None:
    sys.stdout.writelines(_write_frame(rows, format))


def print_json(value: object) -> None:
    """A frame in it becomes a list of its rows, as in `taryfa sql`."""
    sys.stdout.write(f"{_exact_json(value)}\n")


def _exact_json(value: object) -> str:
    """The json module would take an exact amount through a float."""
    import polars as pl

    if isinstance(value, pl.DataFrame):
        return "".join(_write_frame(value, "json")) if len(value) else "[]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)}: {_exact_json(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_exact_json, value))}]"
    return f"{value:f}" if isinstance(value, Decimal) else json.dumps(value, default=str, ensure_ascii=False)
