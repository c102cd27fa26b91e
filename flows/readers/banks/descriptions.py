"""The description of a transfer, which each bank lays out in its own way: MT940's field :86:, or labelled cells."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from stdnum import iban

from taryfa.flows.readers.banks import texts
from taryfa.flows.readers.files.cells import fold

# mBank: a code, then `KEY: value;` pairs. The title may hold anything, so it runs to the last TNR.
MBANK_KEY = re.compile(r"; *(ID ?IPH|Z ?RACH\.|NA ?RACH\.|OD|DLA|TYT\.|TNR) *:")
MBANK_TITLE = re.compile(r"; *TYT\. *:")
MBANK_ID = re.compile(r"(.*); *TNR *:([^;]*)")
# The others: perhaps a code, then subfields, each opened by a mark and two digits.
SUBFIELDS = re.compile(r" *\w{0,4} *([~<+^>?])\d\d")
TITLE, NAME, ADDRESS = range(20, 29), (32, 33), (62, 63)
ACCOUNTS, BRANCH, ACCOUNT_IN_BRANCH = (38, 29, 31), 30, 31
KNOWN = {0, 10, *range(20, 39), *range(60, 66)}
VIRTUAL = re.compile(r"\s*SWRK\W*(\w[\w ]*)")  # PKO BP has the customer's own account in the place of the address
LABELLED = re.compile(r"(?s)\s*([^\W\d][\w ]{3,60}?) ?: ?(.*)")
PLACEHOLDER = " \xa0˙"  # an empty subfield may hold the byte 255


class Description(NamedTuple):
    title: str | None = None
    payer_name: str | None = None
    payer_account: str | None = None
    virtual_account: str | None = None
    reference: str | None = None


def read_description(fields: Sequence[str], has_no_type: bool = False) -> Description:
    """One entry's :86: fields. Banks break lines by width, even inside a word, so they are rejoined with nothing."""
    joined = [field.replace("\n", "") for field in fields]
    for at, text in enumerate(joined):
        if found := SUBFIELDS.match(text):
            return _by_subfields("".join(joined[at:]), found[1], has_no_type)
    text = " ".join(joined).replace("\xa0", " ")
    return _by_keys(text) if MBANK_KEY.search(text) else Description(texts.words(text))


def read_labelled(cells: Sequence[str]) -> Description | None:
    """PKO BP's cells, such as `Tytuł: ...`, of which any may be lacking. None if these are no such cells."""
    values = {fold(found[1]): found[2] for cell in cells if (found := LABELLED.fullmatch(cell))}

    def party(what: str) -> str:
        return values.get(f"{what} nadawcy") or values.get(f"{what} odbiorcy", "")

    if len(cells) < 2 or not (party("rachunek") or party("nazwa") or "tytul" in values):
        return None
    bare = [cell for cell in cells if not LABELLED.fullmatch(cell)]
    numbers = [value for label, value in values.items() if "faktur" in label]
    virtual = next((value for label, value in values.items() if "wirtualn" in label), None)
    return Description(
        texts.words(" ".join([values.get("tytul", ""), *numbers, *bare])),
        texts.words(f"{party('nazwa')} {party('adres')}"),
        texts.account(party("rachunek")),
        texts.account(virtual),
    )


def _by_keys(text: str) -> Description:
    text, number = found.groups() if (found := MBANK_ID.match(text)) else (text, None)
    head, *title = MBANK_TITLE.split(text, maxsplit=1)
    kind, *pairs = MBANK_KEY.split(head)
    values: dict[str, str] = {}
    for key, value in zip(pairs[::2], pairs[1::2], strict=True):
        values.setdefault(key.replace(" ", ""), value.rstrip("; "))
    return Description(
        title=texts.words(title[0].rstrip("; ") if title else kind),
        payer_name=texts.words(values.get("OD") or values.get("DLA")),
        payer_account=texts.account((values.get("ZRACH.") or values.get("NARACH.", "")).partition(";")[0]),
        virtual_account=texts.account(values.get("IDIPH", "").partition(";")[0]),
        reference=texts.reference(number),
    )


def _by_subfields(text: str, mark: str, has_no_type: bool) -> Description:
    subfields = _split(text, mark)

    def join(codes: Sequence[int]) -> str:
        return "".join(each for code in codes if (each := subfields.get(code, "")).strip(PLACEHOLDER))

    if mark == "<" and (has_no_type or (len(join([31]).strip()) == 26 and join([38]))):
        # Bank Pocztowy: 27 and 28 are the account's owner, 31 is the other party's account, and 38 the payee's.
        theirs, payees = texts.account(join([31])), texts.account(join([38]))
        if theirs != payees or has_no_type:
            name = texts.words(join(NAME))
            return Description(texts.words(join(TITLE[:7])), name, theirs, None if payees == theirs else payees)
    virtual = VIRTUAL.match(join([63]))
    accounts = [found for code in ACCOUNTS if (found := texts.account(join([code])))]
    whole = (each for each in accounts if re.fullmatch(r"[A-Z]{2}\d\d\w{11,30}", each))
    return Description(
        title=texts.words(join(TITLE) or join([0])),
        payer_name=texts.words(f"{join(NAME)} {join(ADDRESS[:1] if virtual else ADDRESS)}"),
        virtual_account=texts.account(virtual[1]) if virtual else None,
        payer_account=next(whole, None) or _from_parts(join([BRANCH]), join([ACCOUNT_IN_BRANCH])),
    )


def _split(text: str, mark: str) -> dict[int, str]:
    """A payer may type a plus before two digits, so such a mark counts only where its number is the next in order."""
    marks = [(int(found[1]), found) for found in re.finditer(rf"{re.escape(mark)}([0-9]{{2}})", text)]
    if mark == "+":
        marks = _rising([each for each in marks if each[0] in KNOWN])
    ends = [*(found.start() for _, found in marks[1:]), len(text)]
    subfields: dict[int, str] = {}
    for (code, found), end in zip(marks, ends, strict=False):
        subfields[code] = subfields.get(code, "") + text[found.end() : end]
    return subfields


def _rising(marks: list[tuple[int, re.Match[str]]]) -> list[tuple[int, re.Match[str]]]:
    """The longest run of marks whose numbers rise."""
    best: dict[int, list[tuple[int, re.Match[str]]]] = {}  # by the number in which each ends
    for code, found in marks:
        run = [*max((run for last, run in best.items() if last < code), key=len, default=[]), (code, found)]
        if len(run) > len(best.get(code, ())):
            best[code] = run
    return max(best.values(), key=len, default=[])


def _from_parts(branch: str, number: str) -> str | None:
    """A Polish account given without its check digits, which follow from the rest."""
    digits = branch.strip() + number.strip()
    if not re.fullmatch(r"[0-9]{24}", digits) or not digits.strip("0"):
        return None
    return f"PL{iban.calc_check_digits(f'PL00{digits}')}{digits}"
