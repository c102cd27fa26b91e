"""Plain text for a terminal."""

import sys
from collections.abc import Sequence
from decimal import Decimal

from taryfa.cli.common import results

MOST_SHOWN = 20


def say(text: str, style: str | None = None) -> None:
    results.print(text, style=style, soft_wrap=True)


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def plain(number: Decimal | None) -> str:
    return "" if number is None else f"{number.normalize():f}"


def lay_out(columns: Sequence[str], rows: Sequence[Sequence[str]], to_right: Sequence[bool]) -> list[str]:
    """A header and rows, in aligned columns. No cell is cut or wrapped, so that a row can be copied or searched."""
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    for name, is_right in zip(columns, to_right, strict=True):
        table.add_column(name, justify="right" if is_right else "left")
    for row in rows:
        table.add_row(*row)
    lines = results.render_lines(table, results.options.update_width(sys.maxsize), pad=False)
    return ["".join(part.text for part in line).rstrip() for line in lines]
