"""Titles, text, ids and flags as people type them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import TypeVar

T = TypeVar("T")
INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u200e\u200f\u2060\ufeff\x1a"))
PLAIN_SPACES = dict.fromkeys(map(ord, "\u00a0\u202f"), " ")
SPREADSHEET_ERROR = re.compile(r"#(N/[AD]!?|[A-ZĄ-Ż/0.]{3,12}[!?]|#{2,}$)")
EXPONENT_FORM = re.compile(r"\d([.,]\d+[eE]\+?|[eE]\+)\d\d|\d{16,}[.,]0+")
GROUPED_DIGITS = re.compile(r"\d{1,4}([ ,.]\d{2,4}){3,}")
THOUSANDS = re.compile(r"[1-9]\d{0,2}(( \d{3})+|(,\d{3})+|(\.\d{3}){2,})")  # 12.345 may well be meant as it is
WHOLE_WITH_POINT = re.compile(r"\d+\.0")
SPREADSHEET_DIGITS = 15

MISSING = {"", "-", "--", "---", "–", "—", "n/a", "na", "nan", "null", "none", "brak", "brak danych", "b/d", "b.d."}
FLAGS = dict.fromkeys(("yes", "y", "tak", "t", "true", "prawda", "1", "1 0"), "yes") | dict.fromkeys(
    ("no", "n", "nie", "false", "falsz", "0", "0 0"), "no"
)


class Merged(str):
    """The text of a workbook's cell that is merged with the one above it."""

    __slots__ = ()


class CellError(ValueError):
    """A cell that cannot be read, or has two meanings. Whoever knows its place makes a fault of it."""

    def __init__(self, text: str, cause: str) -> None:
        self.text = text
        super().__init__(f"{quote(text)} {cause}")


def one_of(meanings: Mapping[str, T], cause: str, key: Callable[[str], str] = str) -> Callable[[str], T]:
    """A reader of cells that must each be in a table, once `key` has made them plain."""

    def read(text: str) -> T:
        if key(text) not in meanings:
            raise CellError(text, cause)
        return meanings[key(text)]

    return read


def quote(text: str) -> str:
    """A user's text, made fit to show in a message."""
    return repr(text if len(text) <= 60 else text[:60] + "…")


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """The words of a title, without case, accents or punctuation: `Wartość [kWh]` is `wartosc kwh`."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l"))
    return " ".join(re.findall(r"[^\W_]+", "".join(each for each in letters if not unicodedata.combining(each))))


def squash(text: str) -> str:
    """A title as one word, so that `valid_from`, `Valid from` and `ValidFrom` agree."""
    return fold(text).replace(" ", "")


def clean(text: str) -> str:
    """Trim a cell, and unwrap the `="..."` that keeps a spreadsheet from changing it."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text.translate(INVISIBLE | PLAIN_SPACES)).replace("\r\n", "\n")
    text = text.strip()
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text


def read_id(text: str) -> str:
    """An id, less what a spreadsheet has added. One that it has rounded is past saving."""
    name = clean(text)
    if name.removeprefix("'").isdecimal():
        name = unicodedata.normalize("NFKC", name.removeprefix("'"))
    if EXPONENT_FORM.fullmatch(name):
        _, digits, exponent = Decimal(name.replace(",", ".")).as_tuple()
        if exponent or len(digits) > SPREADSHEET_DIGITS:
            raise rounded_id(text)
        return "".join(map(str, digits))
    if SPREADSHEET_ERROR.fullmatch(name):
        raise CellError(text, "is a spreadsheet's error, not an id")
    bare = re.sub(r"\D", "", name)
    if THOUSANDS.fullmatch(name) or (GROUPED_DIGITS.fullmatch(name) and len(bare) > SPREADSHEET_DIGITS):
        return bare
    return name[:-2] if WHOLE_WITH_POINT.fullmatch(name) else name


def rounded_id(text: str) -> CellError:
    return CellError(
        text,
        f"is an id that a spreadsheet has rounded to {SPREADSHEET_DIGITS} digits; "
        "format the column as text and take the ids from their source again",
    )


def check_not_zeroed(points: Iterable[str]) -> None:
    """Refuse a file's 18-digit point codes if a spreadsheet has turned their last three digits to zeros.

    One true code in a thousand ends so. Hence all must, and one must also fail its GS1 check digit.
    """
    codes = [point for point in points if len(point) == 18 and point.isascii() and point.isdigit()]
    if all(code.endswith("000") for code in codes):
        for code in codes:
            if sum(int(digit) * (1 if place % 2 else 3) for place, digit in enumerate(code)) % 10:
                raise rounded_id(code)
