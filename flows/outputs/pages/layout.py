"""A table that is ready to print. Its cells are text, and no template reads them as markup."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

Labelled = tuple[str, str]

NONCHARACTERS = "".join(chr(plane << 16 | end) for plane in range(17) for end in (0xFFFE, 0xFFFF))
# Control characters, marks that turn the direction of text, and what XML or KSeF does not take.
UNPRINTABLE = re.compile(f"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufdd0-\ufdef{NONCHARACTERS}]")


def one_line(text: str) -> str:
    return " ".join((text if text.isprintable() else UNPRINTABLE.sub(" ", text)).split())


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


def place_in(known: Sequence[str], name: str) -> tuple[int, str]:
    """For sorting. A name that is not known, such as a tariff's own zone, follows those that are."""
    return known.index(name) if name in known else len(known), name
