"""Pages and tables that are ready to print. All in them is text, and no template reads it as markup."""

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


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """What invoices, statements of account and letters have in common."""

    language: str
    title: str
    number: str
    warning: str | None  # under the title: that this is no invoice yet, or that a payment is overdue
    page_word: str
    dates: Sequence[Labelled]
    parties: Sequence[tuple[str, Sequence[str]]]  # a role, and the name with the lines under it
    due: Labelled
    payment: Sequence[Labelled]
    payment_code: str | None  # the text of its QR code
    ksef_codes: Sequence[Labelled] = ()  # each a caption, and the link in its QR code
    notes: Sequence[str]


def filled(facts: Iterable[tuple[str, str | None]]) -> list[Labelled]:
    """Without the labels that have nothing to tell."""
    return [(label, value) for label, value in facts if value]


def place_in(known: Sequence[str], name: str) -> tuple[int, str]:
    """For sorting. A name that is not known, such as a tariff's own zone, follows those that are."""
    return known.index(name) if name in known else len(known), name
