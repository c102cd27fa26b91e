"""Plain text for a terminal. Rich's console is not used here, since loading it would slow every command."""

import os
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import typer
from rich.cells import cell_len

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
    aligned = map(_align, zip(columns, *rows, strict=True), to_right)
    return ["  ".join(row).rstrip() for row in zip(*aligned, strict=True)]


def _align(column: Sequence[str], to_right: bool) -> list[str]:
    cells = [CONTROL_CODES.sub("", " ".join(cell.splitlines())).expandtabs() for cell in column]
    width = max(map(cell_len, cells))
    gaps = (" " * (width - cell_len(cell)) for cell in cells)
    return [gap + cell if to_right else cell + gap for cell, gap in zip(cells, gaps, strict=True)]
