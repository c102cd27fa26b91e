"""A table that is ready to print. Its cells are text, and no template reads them as markup."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

Labelled = tuple[str, str]


@dataclass(frozen=True)
class Row:
    cells: Sequence[str]
    style: Literal["plain", "section", "superseded", "total"] = "plain"  # a section has a title, and may have a sum


@dataclass(frozen=True)
class Table:
    head: Sequence[str]
    align: str  # for each column, l for text or r for figures
    rows: Sequence[Row]
    wide: int = 0  # the column that takes the spare width


def filled(facts: Iterable[tuple[str, str | None]]) -> list[Labelled]:
    """Without the labels that have nothing to tell."""
    return [(label, value) for label, value in facts if value]
