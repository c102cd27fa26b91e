"""Amounts of money in a bank's table, with their signs and currencies."""

import re
from collections.abc import Sequence
from decimal import Decimal

from taryfa.flows.readers.banks.mapping import BankMapping
from taryfa.flows.readers.banks.transfers import Money
from taryfa.flows.readers.files.cells import CellError, clean, fold, one_of
from taryfa.flows.readers.files.numbers import EITHER, OTHER_MARK, read_numbers
from taryfa.transforms.receivables.transfers import ZLOTY

SYMBOLS = {"ZŁ": ZLOTY, "ZL": ZLOTY, "€": "EUR", "$": "USD", "£": "GBP"}
CURRENCY = r"[A-Za-z]{3}|[zZ][łŁlL]|[€$£]"
WITH_CURRENCY = re.compile(rf"([-+−]?) ?(?:({CURRENCY}) ?)?([^A-Za-z€$£]+?) ?({CURRENCY})?")
# A currency that stands in a title or a remark is told from other words of three letters only if it is a usual one.
USUAL = re.compile(r"\b(PLN|EUR|USD|GBP|CHF|CZK|DKK|NOK|SEK|HUF|UAH|RON|CAD|JPY|CNY)\b")
DECIMALS = re.compile(r"\d([.,])\d\d?\D?$")
DIRECTIONS = dict.fromkeys(("c", "cr", "crdt", "credit", "uznanie", "ma", "wplyw", "wplata", "przychodzacy"), 1) | (
    dict.fromkeys(("d", "dr", "dbit", "debit", "obciazenie", "wn", "winien", "wyplyw", "wyplata", "wychodzacy"), -1)
)
read_direction = one_of(
    DIRECTIONS | {"+": 1, "-": -1},
    "says neither credit nor debit, as C and D or uznanie and obciążenie do",
    lambda text: fold(text) or clean(text),
)


def read_amounts(texts: Sequence[str], mapping: BankMapping) -> dict[str, Money | None]:
    """What each text means; None for an empty one. Money has two decimals, so a mark before three groups thousands."""
    parts = {text: _split(text) for text in dict.fromkeys(texts) if clean(text).strip("-")}
    marks = {found[1] for number, _ in parts.values() if (found := DECIMALS.search(number))}
    mark = mapping.decimal_mark or (marks.pop() if len(marks) == 1 else None)
    amounts: dict[str, Money | None] = dict.fromkeys(texts)
    for text, (number, currency) in parts.items():
        if mapping.unit == "grosz" and not re.fullmatch(r"[-+]?[0-9]{1,20}", number.replace(" ", "")):
            raise CellError(text, "is not a whole number of grosze")
        if EITHER.fullmatch(number) and (mark is None or number[-4] != OTHER_MARK[mark]):
            cause = "has three decimals" if mark else "may group thousands; give the mapping its decimal_mark"
            raise CellError(text, cause)
        if (canonical := read_numbers([number], None, mark).get(number)) is None:
            raise CellError(text, "is not an amount")
        amounts[text] = Money(Decimal(canonical).scaleb(-2 if mapping.unit == "grosz" else 0), currency)
    return amounts


def _split(text: str) -> tuple[str, str]:
    found = WITH_CURRENCY.fullmatch(clean(text).removeprefix("'"))
    if not found or (found[2] and found[4]):
        raise CellError(text, "is not an amount")
    return found[1].replace("−", "-") + found[3].strip(), read_currency(found[2] or found[4] or "")


def read_currency(text: str) -> str:
    code = clean(text).upper()
    if code and code not in SYMBOLS and not re.fullmatch(r"[A-Z]{3}", code):
        raise CellError(text, "is no currency, such as PLN")
    return SYMBOLS.get(code, code)
