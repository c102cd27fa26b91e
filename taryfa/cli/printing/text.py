"""Plain text for a terminal."""

import os
import re
import sys
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import typer

MOST_SHOWN = 20
STYLES: dict[str | None, dict[str, Any]] = {
    None: {},
    "bold": {"bold": True},
    "dim": {"dim": True},
    "red": {"fg": "red"},
    "yellow": {"fg": "yellow"},
}
CONTROL_CODES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # users' text must not steer the terminal


def say(text: str = "", style: str | None = None, *, err: bool = False) -> None:
    """A result goes to standard output. With `err` it is a remark or an error, which a script would not want there."""
    is_plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    typer.secho(CONTROL_CODES.sub("", text), err=err, color=False if is_plain else None, **STYLES[style])


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def plain(number: Decimal | None) -> str:
    return "" if number is None else f"{number.normalize():f}"


def lay_out(columns: Sequence[str], rows: Sequence[Sequence[str]], to_right: Sequence[bool]) -> list[str]:
    """A header and rows, in aligned columns. No cell is cut or wrapped, so that a row can be copied or searched."""
    from rich.console import Console
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    for name, is_right in zip(columns, to_right, strict=True):
        table.add_column(_in_one_line(name), justify="right" if is_right else "left")
    for row in rows:
        table.add_row(*map(_in_one_line, row))
    console = Console(width=sys.maxsize, markup=False, highlight=False, emoji=False)  # users' text is never markup
    return ["".join(part.text for part in line).rstrip() for line in console.render_lines(table, pad=False)]


def _in_one_line(cell: str) -> str:
    return CONTROL_CODES.sub("", " ".join(cell.splitlines())).expandtabs()
