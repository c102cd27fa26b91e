"""Plain text for a terminal."""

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
    """A header and rows, in aligned columns."""
    widths = [max(map(len, cells)) for cells in zip(columns, *rows, strict=True)]

    def line(cells: Sequence[str]) -> str:
        padded = (
            cell.rjust(width) if is_right else cell.ljust(width)
            for cell, is_right, width in zip(cells, to_right, widths, strict=True)
        )
        return "  ".join(padded).rstrip()

    return [line(columns), *map(line, rows)]
