"""MT940 statements and MT942 reports of the day so far.

The `mt-940` library reads each field. It is given them one by one, so that a fault has its line, and so that what its
patterns pass over in silence, such as the decimals of 12.50, is refused.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import mt940

from taryfa.flows.readers.banks import texts
from taryfa.flows.readers.banks.descriptions import read_description
from taryfa.flows.readers.banks.transfers import Money, Page, Transfer
from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.cells import quote
from taryfa.flows.readers.files.sources import Source
from taryfa.flows.readers.files.text import whole_text
from taryfa.flows.readers.meters.batches import Context

FIELD = re.compile(r"(?:[\x01\x03 ]*|.*\{4:):(20|21|25P?|28C?|13D?|34F|6[02][FM]?|6[145]|86|90[CD]|NS):(.*)")
END_OF_MESSAGE = re.compile(r"\s*(-|-?\x03|-\}.*|\x01|\x1a|\$)\s*")
AMOUNT = re.compile(r"[0-9]+,[0-9]*")
CURRENCY = re.compile(r"[A-Z]{3}")
POLISH_ACCOUNT = re.compile(r"(?:\w+/)?(?:PL)?([0-9]{26})/?(?:[A-Z]{3})?")
EXPECTED = re.compile(r"[0-9]{6}([0-9]{4})?E[CD]")  # an entry that the bank has not booked yet
WITHOUT_TYPE = re.compile(r"[0-9]+[A-Z]{1,3}[0-9]+,[0-9]{2}\s*")  # as Bank Pocztowy writes an entry

OPTIONS = mt940.models.Transactions(options=mt940.Options.all())
TAGS = {
    "60": (mt940.tags.OpeningBalance(), "C260131PLN1234,56"),
    "62": (mt940.tags.ClosingBalance(), "C260131PLN1234,56"),
    "61": (mt940.tags.StatementGLS(), "2601310131C123,45NTRFNONREF"),  # it takes a reference of any length
    "90C": (mt940.tags.SumCreditEntries(), "3PLN1234,56"),
    "90D": (mt940.tags.SumDebitEntries(), "3PLN1234,56"),
}


@dataclass
class _Field:
    tag: str
    line: int
    lines: list[str]

    @property
    def kind(self) -> str:
        return self.tag if self.tag.startswith("90") else self.tag[:2]

    @property
    def text(self) -> str:
        return "\n".join(self.lines)


def read_pages(source: Source, context: Context) -> Iterator[Page]:
    message: list[_Field] = []
    for field in _fields(whole_text(source, limits.STATEMENT_BYTES)):
        if field.kind == "20" and message:
            yield _page(message, context)
            message = []
        message.append(field)
    if message:
        yield _page(message, context)


def _fields(text: str) -> list[_Field]:
    """Each field with the lines that go on from it, and each end of a message as a field with the tag `-`."""
    fields: list[_Field] = []
    for number, line in enumerate(text.split("\n"), 1):
        if found := FIELD.match(line):
            fields.append(_Field(found[1], number, [found[2]]))
        elif fields and END_OF_MESSAGE.fullmatch(line):
            fields.append(_Field("-", number, []))
        elif fields and line:
            fields[-1].lines.append(line)
    return fields


def _page(fields: Sequence[_Field], context: Context) -> Page:
    by_kind = {field.kind: field for field in fields}
    for kind in ("25", "60", "62"):
        if len(twice := [field for field in fields if field.kind == kind]) > 1:
            raise context.refusal(f"the field :{twice[1].tag}: comes again with no :20: before it", twice[1].line)
    first = fields[0]
    if first.kind != "20" or "25" not in by_kind or not (account := _account(by_kind["25"])):
        raise context.refusal("the statement does not open with its reference, :20:, and its account, :25:", first.line)
    if "60" in by_kind and "62" not in by_kind:
        raise context.refusal("the statement has no closing balance, :62F:, so the file is cut short", fields[-1].line)
    opening, closing = (_balance(by_kind[kind], context) if kind in by_kind else None for kind in ("60", "62"))
    page = Page(texts.words(first.lines[0]) or "", first.line, account, opening, closing)
    currency = _currency(page, by_kind, context)
    for entry, descriptions in _entries(fields):
        if EXPECTED.match(entry.text):
            context.note("Entries that the bank has not booked yet were left.")
        else:
            page.transfers.append(_transfer(entry, descriptions, account, currency, context))
    if closing is None:
        _check_report(page, by_kind, context)
    return page


def _account(field: _Field) -> str | None:
    """Some banks put their own code before it, or its currency after it."""
    bare = texts.account(field.lines[0])
    return f"PL{found[1]}" if (found := POLISH_ACCOUNT.fullmatch(bare or "")) else bare


def _entries(fields: Sequence[_Field]) -> list[tuple[_Field, list[str]]]:
    """Each entry with its descriptions. An :86: after the closing balance is about the whole statement."""
    entries: list[tuple[_Field, list[str]]] = []
    is_in_entry = False
    for field in fields:
        if field.kind == "61":
            entries.append((field, []))
        elif field.kind == "86" and is_in_entry:
            entries[-1][1].append(field.text)
        is_in_entry = field.kind == "61" or (is_in_entry and field.kind in ("86", "NS"))
    return entries


def _currency(page: Page, by_kind: dict[str, _Field], context: Context) -> str:
    """An entry does not name its own."""
    if balance := page.opening or page.closing:
        return balance.currency
    for kind in ("34", "90C", "90D"):
        if kind in by_kind and (found := CURRENCY.search(by_kind[kind].lines[0])):
            return found[0]
    raise context.refusal("the statement names no currency: it has neither a balance, :60F:, nor a :34F:", page.line)


def _read(field: _Field, context: Context) -> dict[str, Any]:
    tag, example = TAGS[field.kind]
    text = "\n".join(line.rstrip() for line in field.lines).strip()
    found = tag.re.fullmatch(text)
    try:
        if found and AMOUNT.fullmatch(found["amount"]) and CURRENCY.fullmatch(found.groupdict().get("currency", "PLN")):
            return tag(OPTIONS, found.groupdict())
    except ValueError:  # a day that no calendar has
        pass
    raise context.refusal(f"the field :{field.tag}: is {quote(text)}, which is not like {example}", field.line)


def _balance(field: _Field, context: Context) -> Money:
    (balance,) = _read(field, context).values()
    return Money(balance.amount.amount, balance.amount.currency)


def _transfer(field: _Field, descriptions: Sequence[str], account: str, currency: str, context: Context) -> Transfer:
    has_no_type = bool(WITHOUT_TYPE.fullmatch(field.text))
    entry, said = _read(field, context), read_description(descriptions, has_no_type)
    if not entry["id"] and not has_no_type:
        raise context.refusal("the entry's amount is not followed by its type, such as NTRF", field.line)
    if entry["funds_code"] and entry["funds_code"].upper() != currency[2]:
        cause = f"the entry's currency ends in {entry['funds_code']}, but the statement is in {currency}"
        raise context.refusal(cause, field.line)
    day = entry.get("entry_date") or entry["date"]
    return Transfer(
        field.line,
        account,
        date(day.year, day.month, day.day),
        entry["amount"].amount,
        currency,
        is_reversal=entry["status"].upper().startswith("R"),
        virtual_account=None if said.virtual_account == account else said.virtual_account,
        payer_name=said.payer_name,
        payer_account=said.payer_account,
        title=said.title or texts.words(entry["extra_details"]),
        reference=said.reference or texts.reference(entry["bank_reference"]),
    )


def _check_report(page: Page, by_kind: dict[str, _Field], context: Context) -> None:
    """An MT942 has no balances, but may close with the sums of its credits and debits."""
    if by_kind.keys().isdisjoint(("90C", "90D", "-")):
        context.note(f"The report {page.name} (line {page.line}) has no end, so it may have been cut short.")
    for kind, sign, side in (("90C", 1, "credits"), ("90D", -1, "debits")):
        if kind in by_kind:
            (stated,) = _read(by_kind[kind], context).values()
            found = abs(sum((each.amount for each in page.transfers if each.amount * sign > 0), Decimal()))
            if found != abs(stated.amount):
                context.note(
                    f"The report {page.name} (line {page.line}) does not add up: its {side} come to {found:.2f} "
                    f"{stated.currency}, but it says {abs(stated.amount):.2f}. Some may be missing."
                )
