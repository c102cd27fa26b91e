"""Finding the numbers of documents in what payers write."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import polars as pl

SIGN = re.compile(r"[^\W_]")
# A number with no letter could be a date, a month or a house. It counts where it is long, or is called an invoice's.
LONG_NUMBER = 12
CALLED_AN_INVOICE = re.compile(r"(^|\b(FAKT\w*|F-?RA|F-?RY|F-?VAT|FV|FA|INVOICE)(\W*(VAT|NR|NO|NUMER))*)\W*$")
# Banks join lines with no space between. Fewer letters than this before a number make it another series, as KFV is.
SHORTEST_WORD = 4
NOT_A_SIGN = r"[^\p{L}\p{N}]"
CALLED_AN_ID = re.compile(
    r"\b(KLIEN\w*|ODBIORC\w*|P[LŁ]ATNIK\w*|NABYWC\w*|UMOW\w*|PUNKT\w*|NADP[LŁ]AT\w*|EWID\w*|PPE|NIP|ID|CUSTOMER)"
    r"(\W*(NR|NO|NUMER))*\W*$"
)
# What is an id wherever it stands: letters with digits, or a long number that is no date.
PLAINLY_AN_ID = re.compile(
    r"(?=.*\d)(?=.*[A-Z])\S{4,}|(?!20\d\d[01]\d[0-3]\d$|[0-3]\d[01]\d20\d\d$)\d{7,}|\d{3}[\d-]{10}"
)
COLLECTIVE_ID = re.compile(r"\d{10}-?IZ\d{6}-?[0-9A-F]{12}-?[0-9A-F]{2}")  # KSeF's, for several invoices


@dataclass(frozen=True)
class Mention:
    """A stretch of a title that may be a number."""

    bare: str  # its letters and digits, in capitals
    title: str
    first: int  # places in the title
    last: int

    @property
    def written(self) -> str:
        return self.title[self.first : self.last + 1]

    @property
    def may_be_a_number(self) -> bool:
        is_plain = len(self.bare) >= LONG_NUMBER or not self.bare.isdigit()
        return is_plain or bool(CALLED_AN_INVOICE.search(self.title, 0, self.first))

    @property
    def may_be_an_id(self) -> bool:
        """A short id could be a flat's number or a month, unless it is the whole title or is called an id."""
        is_all = len(SIGN.findall(self.title)) == len(self.bare)
        return bool(is_all or PLAINLY_AN_ID.fullmatch(self.written) or CALLED_AN_ID.search(self.title, 0, self.first))


def bare_number(number: pl.Expr) -> pl.Expr:
    return number.str.to_uppercase().str.replace_all(NOT_A_SIGN, "")


def in_plain_letters(text: pl.Expr) -> pl.Expr:
    """Its words in capitals, with no Polish letters and no marks."""
    letters = text.str.to_uppercase().str.replace_all("Ł", "L").str.normalize("NFKD").str.replace_all(r"\p{M}", "")
    return letters.str.replace_all("[^A-Z0-9]+", " ")


def lengths_of(bare: pl.Series) -> dict[str, list[int]]:
    """By the first sign, so that few stretches of a title need be looked up."""
    shapes = pl.DataFrame({"sign": bare.str.head(1), "length": bare.str.len_chars()}).unique()
    return dict(shapes.group_by("sign").agg("length").rows())


def find_mentions(title: str, lengths: Mapping[str, Iterable[int]]) -> Iterator[Mention]:
    title = title.upper()
    places = [found.start() for found in SIGN.finditer(title)]
    bare = "".join(title[place] for place in places)
    for start, sign in enumerate(bare):
        if sign in lengths and _may_start(sign, title[: places[start]]):
            for end in (start + length for length in lengths[sign] if 0 < length <= len(bare) - start):
                if not re.match(r"/?\d" if bare[end - 1].isdigit() else r"\w", title[places[end - 1] + 1 :]):
                    yield Mention(bare[start:end], title, places[start], places[end - 1])


def _may_start(sign: str, before: str) -> bool:
    """Whether what starts here is no mere end of a longer number."""
    if sign.isdigit():
        return not re.search(r"\d[/.-]?$", before[-2:])
    return not 0 < len(re.split(r"[\W\d_]", before[-SHORTEST_WORD:])[-1]) < SHORTEST_WORD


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
