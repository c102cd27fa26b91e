"""Finding the numbers of documents in what payers write."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

SIGN = re.compile(r"[^\W_]")
# A number with no letter could be a date, a month or a house. It counts where it is long, or is called an invoice's.
LONG_NUMBER = 12
CALLED_AN_INVOICE = re.compile(r"(^|\b(FAKT\w*|F-?RA|F-?RY|F-?VAT|FV|FA|INVOICE)(\W*(VAT|NR|NO|NUMER))*)\W*$")
# Banks join lines with no space between. Fewer letters than this before a number make it another series, as KFV is.
SHORTEST_WORD = 4
NOT_A_SIGN = r"[^\p{L}\p{N}]"


@dataclass(frozen=True)
class Mention:
    """A stretch of a title that may be a number."""

    bare: str  # its letters and digits, in capitals
    written: str
    first: int  # places in the title
    last: int


def bare_number(number: pl.Expr) -> pl.Expr:
    return number.str.to_uppercase().str.replace_all(NOT_A_SIGN, "")


def find_mentions(title: str, lengths: Mapping[str, Sequence[int]]) -> Iterator[Mention]:
    """`lengths` has those of the known bare numbers by their first sign, so that few stretches are looked up."""
    title = title.upper()
    places = [found.start() for found in SIGN.finditer(title)]
    bare = "".join(title[place] for place in places)
    for start, sign in enumerate(bare):
        for length in lengths.get(sign, ()):
            if start + length <= len(bare):
                first, last, number = places[start], places[start + length - 1], bare[start : start + length]
                if _stands_alone(number, title[:first], title[last + 1 :]):
                    yield Mention(number, title[first : last + 1], first, last)


def _stands_alone(number: str, before: str, after: str) -> bool:
    """Whether it is no mere part of a longer number."""
    if re.match(r"/?\d" if number[-1].isdigit() else r"\w", after):
        return False
    if not number[0].isdigit():
        joined = re.search(r"[^\W\d_]*$", before)
        return not joined or not 0 < len(joined[0]) < SHORTEST_WORD
    if re.search(r"\d[/.-]?$", before):
        return False
    return len(number) >= LONG_NUMBER or not number.isdigit() or bool(CALLED_AN_INVOICE.search(before))


def is_written_like(mention: Mention, number: str) -> bool:
    """Spaces may stand anywhere and marks may be left out, but FV/1/11 is not FV/11/1."""
    return _marks_among_digits(mention.written) <= _marks_among_digits(number)


def _marks_among_digits(text: str) -> set[int]:
    text = re.sub(r"\s", "", text)
    return {len(SIGN.findall(text[: found.start()])) for found in re.finditer(r"(?<=\d)[\W_]+(?=\d)", text)}


def is_part_of(inner: Mention, outer: Mention) -> bool:
    """FV/1 is only a part of K/FV/1. But "FV/1 2" may mean FV/1 as well as FV/12."""
    if not outer.first <= inner.first <= inner.last <= outer.last or len(inner.bare) == len(outer.bare):
        return False
    return not (inner.first == outer.first and outer.bare[len(inner.bare) :].isdigit())
