"""ISO 20022's statements (camt.053), notifications (camt.054) and reports of the day so far (camt.052).

Versions 02 and 08 differ, for our purpose, only in wrapping a party in `Pty` and a status in `Cd`.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

from taryfa.flows.readers.banks import texts
from taryfa.flows.readers.banks.transfers import Money, Page, Transfer
from taryfa.flows.readers.files.cells import quote
from taryfa.flows.readers.files.sources import Source
from taryfa.flows.readers.files.xml_files import Element, elements, find_all, line_of, name_of, text_at
from taryfa.flows.readers.meters.batches import Context
from taryfa.flows.readers.meters.stamps import WARSAW

STATEMENTS = ("Stmt", "Ntfctn", "Rpt")
AMOUNT = re.compile(r"\+?([0-9]{1,18}(\.[0-9]{0,18})?|\.[0-9]{1,18})")
SIGNS = {"CRDT": 1, "DBIT": -1}
OPENING, CLOSING = ("OPBD", "PRCD"), "CLBD"
NOT_BOOKED = ("PDNG", "INFO", "FUTR")
PART_AMOUNTS = ("Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/CntrValAmt/Amt", "AmtDtls/InstdAmt/Amt")
FULL_LINES = (35, 140)  # a title's line of this length was broken by width, perhaps inside a word


def read_pages(source: Source, context: Context) -> Iterator[Page]:
    page = None
    for element in elements(source, ("Ntry", "Acct", "Bal", *STATEMENTS)):
        name, parent = name_of(element), element.getparent()
        if name in STATEMENTS:
            if page is None:
                raise context.refusal("the statement has no account", line_of(element))
            yield page
            page = None
        elif parent is None or name_of(parent) not in STATEMENTS:
            if name == "Ntry":
                raise context.refusal("the entry stands outside any statement", line_of(element))
        elif name == "Acct" and page is None:
            page = Page(texts.words(text_at(parent, "Id")) or "", line_of(parent), _account(element, "."))
        elif page is None or page.account is None or name == "Acct":
            raise context.refusal("the statement does not open with its one account", line_of(element))
        elif name == "Bal":
            _add_balance(page, element, context)
        else:
            page.transfers += _transfers(element, page.account, context)


def _account(element: Element, path: str) -> str | None:
    return texts.account(text_at(element, f"{path}/Id/IBAN", f"{path}/Id/Othr/Id"))


def _money(amount: Element, context: Context) -> Money:
    text, currency = (amount.text or "").strip(), amount.get("Ccy", "")
    if not AMOUNT.fullmatch(text):
        raise context.refusal(f"the amount {quote(text)} is not a number such as 123.45", line_of(amount))
    if not re.fullmatch(r"[A-Z]{3}", currency):
        raise context.refusal("the amount names no currency", line_of(amount))
    return Money(Decimal(text), currency)


def _sign(element: Element, context: Context) -> int:
    if (mark := text_at(element, "CdtDbtInd")) not in SIGNS:
        raise context.refusal(f"CdtDbtInd is {quote(mark)}, and neither CRDT nor DBIT", line_of(element))
    return SIGNS[mark]


def _signed(element: Element, context: Context) -> Money:
    """The mark tells which way the money went, in a reversal too."""
    if not (found := find_all(element, "Amt")):
        raise context.refusal(f"the {name_of(element)} has no amount", line_of(element))
    amount, currency = _money(found[0], context)
    return Money(amount * _sign(element, context), currency)


def _add_balance(page: Page, balance: Element, context: Context) -> None:
    kind = text_at(balance, "Tp/CdOrPrtry/Cd")
    is_interim = kind == "ITBD"  # as between the pages of one statement: the first opens the page, the next closes it
    if kind == CLOSING or (is_interim and page.opening):
        page.closing = _signed(balance, context)
    elif kind in OPENING or is_interim:
        page.opening = _signed(balance, context)


def _booking_day(entry: Element, context: Context) -> date:
    text = text_at(entry, "BookgDt/Dt", "BookgDt/DtTm", "ValDt/Dt", "ValDt/DtTm")
    try:
        moment = datetime.fromisoformat(text if "T" in text else text[:10])
        return (moment.astimezone(WARSAW) if moment.tzinfo else moment).date()
    except (ValueError, OverflowError):
        raise context.refusal(f"the entry's date, {quote(text)}, is no date", line_of(entry)) from None


def _transfers(entry: Element, account: str, context: Context) -> list[Transfer]:
    """One entry may book many transfers. They are told apart only if their amounts make up its own."""
    status = text_at(entry, "Sts", "Sts/Cd", "Sts/Prtry")
    if status in NOT_BOOKED:
        context.note("Entries that the bank has not booked yet were left.")
        return []
    if status != "BOOK":
        raise context.refusal(f"the entry's status is {quote(status)}, and neither BOOK nor PDNG", line_of(entry))
    whole = Transfer(
        line_of(entry),
        account,
        _booking_day(entry, context),
        *_signed(entry, context),
        is_reversal=text_at(entry, "RvslInd") in ("true", "1"),
        title=texts.words(text_at(entry, "AddtlNtryInf")),
        reference=texts.reference(text_at(entry, "AcctSvcrRef")),
    )
    details = find_all(entry, "NtryDtls/TxDtls")
    if len(details) <= 1 and text_at(entry, "NtryDtls/Btch/NbOfTxs") in ("", "1"):
        return [_detailed(whole, details[0]) if details else whole]
    amounts = [_part_amount(each, whole, context) for each in details]
    if None in amounts or sum(filter(None, amounts)) != whole.amount:
        context.note(
            f"The entry on line {whole.line} books several transfers, whose amounts are not given or do not add up "
            "to it, so it was kept as one, with no payer."
        )
        return [whole]
    parts = (replace(whole, amount=amount or Decimal(), part_of=whole) for amount in amounts)
    return [_detailed(replace(part, line=line_of(each)), each) for part, each in zip(parts, details, strict=True)]


def _part_amount(details: Element, whole: Transfer, context: Context) -> Decimal | None:
    """The first amount that is in the entry's currency."""
    sign = _sign(details, context) if text_at(details, "CdtDbtInd") else -1 if whole.amount < 0 else 1
    given = (_money(found, context) for path in PART_AMOUNTS for found in find_all(details, path))
    return next((sign * amount for amount, currency in given if currency == whole.currency), None)


def _detailed(transfer: Transfer, details: Element) -> Transfer:
    """A reversal keeps the parties of the transfer that it undoes."""
    was_paid_to_us = (transfer.amount >= 0) != transfer.is_reversal
    other = "RltdPties/Dbtr" if was_paid_to_us else "RltdPties/Cdtr"
    paid_to = _account(details, "RltdPties/CdtrAcct") if was_paid_to_us else None
    own_reference = texts.reference(text_at(details, "Refs/AcctSvcrRef"))
    clearing_reference = texts.reference(text_at(details, "Refs/TxId"))
    fallbacks = (clearing_reference, transfer.reference)
    return replace(
        transfer,
        virtual_account=None if paid_to == transfer.account else paid_to,
        payer_name=texts.words(text_at(details, f"{other}/Nm", f"{other}/Pty/Nm")),
        payer_account=_account(details, f"{other}Acct"),
        title=_title(details) or transfer.title,
        reference=own_reference or next(filter(None, fallbacks if transfer.part_of else fallbacks[::-1]), None),
    )


def _title(details: Element) -> str | None:
    def all_of(*paths: str) -> Sequence[str]:
        return [found.text or "" for path in paths for found in find_all(details, f"RmtInf/{path}")]

    written = "".join(line if len(line) in FULL_LINES else f"{line} " for line in all_of("Ustrd"))
    structured = all_of("Strd/RfrdDocInf/Nb", "Strd/CdtrRefInf/Ref", "Strd/AddtlRmtInf")
    return texts.words(" ".join([written, *structured])) or texts.words(text_at(details, "AddtlTxInf"))
