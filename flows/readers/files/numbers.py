"""Numbers in any notation. What `1,234` means is settled by the file's other numbers, or not at all."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from decimal import Context, Decimal

from taryfa.flows.readers.files.cells import SPREADSHEET_DIGITS, CellError, clean, quote, squash

SPACED = re.compile(r"[-+]?\d{1,3}([ ']\d{3})+([.,]\d*)?", re.ASCII)
SIMPLE = re.compile(r"[-+]?(\d{1,30}[.,]?\d{0,30}|[.,]\d{1,30})([eE][-+]?\d{1,2})?", re.ASCII)
EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3}){1,9}(\.\d{1,30})?", re.ASCII),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3}){1,9}(,\d{1,30})?", re.ASCII),
}
BOOKED_NEGATIVE = re.compile(r"\((\d[\d .,]*)\)|(\d[\d .,]*)-")  # as accounts write it
WITH_UNIT = re.compile(r"(.*\d) ?(%|[^\W\d][\w/]*)")
# Each separator of cells with the mark that, in such a file, groups thousands as often as not.
FOREIGN = {(",", ","), ("\t", ","), ("|", ","), (";", ".")}
OTHER_MARK = {",": ".", ".": ","}


def unit_key(text: str) -> str:
    """A unit as the names of columns spell it: `[kWh]` is `kwh`, and `%` is `pct`."""
    return squash(text.replace("%", "pct"))


def without_unit(text: str, units: Iterable[str]) -> str:
    """Drop the unit typed beside a number, if it is the column's own."""
    found = WITH_UNIT.fullmatch(clean(text))
    return found[1] if found and unit_key(found[2]) in units else text


def read_figures(
    cells: Collection[tuple[str, str]], separator: str | None, decimal_mark: str | None = None
) -> dict[str, str]:
    """`read_numbers` for pairs of a cell and its figure without the unit. An error holds the cell, to find its line."""
    try:
        return read_numbers((figure for _, figure in cells), separator, decimal_mark)
    except CellError as error:
        error.text = next(cell for cell, figure in cells if figure == error.text)
        raise


def read_numbers(texts: Iterable[str], separator: str | None, decimal_mark: str | None = None) -> dict[str, str]:
    """The canonical form of each text that is a number. `separator` is that of the file's cells."""
    numbers: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    decimal_marks: dict[str, str] = {}  # each with a number that proves it
    thousands_marks: set[str] = set()
    for text in texts:
        bare = unicodedata.normalize("NFKC", clean(text)).replace("−", "-").replace("’", "'")
        if found := BOOKED_NEGATIVE.fullmatch(bare):
            bare = f"-{found[1] or found[2]}"
        if SPACED.fullmatch(bare):
            bare = bare.replace(" ", "").replace("'", "")
        if EITHER.fullmatch(bare):
            doubtful[text] = bare
        elif SIMPLE.fullmatch(bare):
            numbers[text] = _canonical(bare)
            decimal_marks.update({mark: text for mark in ",." if mark in bare})
        elif mark := next((mark for mark in ",." if GROUPED[mark].fullmatch(bare)), None):
            numbers[text] = _canonical(bare.replace(mark, ""))
            thousands_marks.add(mark)
            decimal_marks[OTHER_MARK[mark]] = text
    doubtful_marks = {bare[-4] for bare in doubtful.values()}
    for text, bare in doubtful.items():
        mark = bare[-4]
        rival = decimal_marks.get(OTHER_MARK[mark])
        if decimal_mark:
            numbers[text] = _canonical(bare if mark == decimal_mark else bare.replace(mark, ""))
        elif mark in thousands_marks and mark not in decimal_marks:
            numbers[text] = _canonical(bare.replace(mark, ""))
        elif rival or (mark not in decimal_marks and ((separator, mark) in FOREIGN or len(doubtful_marks) > 1)):
            beside = f", since the file also has {quote(rival)}" if rival else ""
            raise CellError(
                text,
                f"may be {bare.replace(mark, '')} or a little over {bare[:-4]}{beside}; "
                "write all numbers with one decimal mark and no thousands mark",
            )
        else:
            numbers[text] = _canonical(bare)
    return numbers


def plain(number: Decimal) -> str:
    """Every digit, and no exponent or closing zeros."""
    text = f"{number:f}"
    return text.rstrip("0").removesuffix(".") if "." in text else text


def _canonical(bare: str) -> str:
    number = Decimal(bare.replace(",", "."))
    _, digits, exponent = number.as_tuple()
    if len(digits) > SPREADSHEET_DIGITS and int(exponent) < -6:  # a float's noise, as in 0.30000000000000004
        number = number.normalize(Context(prec=SPREADSHEET_DIGITS))
    return f"{number if number else abs(number):f}"
