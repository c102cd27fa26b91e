"""A document as a structured invoice for KSeF, in the schema FA(3)."""

import re
from collections.abc import Iterator
from copy import copy
from datetime import UTC
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache
from itertools import groupby
from textwrap import wrap

from lxml import etree
from lxml.builder import E  # type: ignore[import-not-found]  # lxml-stubs leaves it out

from taryfa.flows.messages import language, names
from taryfa.flows.outputs.invoices.bill import ZERO, Amounts, Bill, Line
from taryfa.flows.outputs.invoices.document import Document
from taryfa.flows.outputs.invoices.measurements import (
    describe_measurements,
    describe_registers,
    find_reactive,
    name_line,
)
from taryfa.flows.outputs.invoices.naming import describe_reason
from taryfa.flows.outputs.invoices.notes import notes_on, notes_on_point
from taryfa.flows.outputs.invoices.particulars import describe_point, has_news
from taryfa.flows.outputs.pages.layout import one_line
from taryfa.flows.outputs.pages.parties import POLAND, Party
from taryfa.flows.outputs.tax.fa3_faults import (
    DIVIDE,
    LONG_TEXT,
    MOST_BYTES,
    MOST_ENTRIES,
    SHORT_TEXT,
    VAT_FIELDS,
    UnfitForKsef,
    find_faults,
)
from taryfa.flows.outputs.tax.vat_numbers import VAT_PREFIXES, eu_number

Element = etree._Element

NAMESPACE = "http://crd.gov.pl/wzor/2025/06/25/13775/"
POLISH = language("pl")
remembered = lru_cache(maxsize=2**12)  # a month's bills repeat each other's lines, and a copy is the quicker
LAST_PLACES = {places: Decimal(1).scaleb(-places) for places in (2, 6, 8)}
YES, NO = "1", "2"
UNTAXED = {"zw": ("P_13_7", "zw"), "np": ("P_13_8", "np I")}  # the field of the total, and a line's rate
ROLES = {"jst": "8", "vat_group": "10", None: "2"}  # a recipient's, by the buyer's kind


def to_fa3(document: Document) -> bytes:
    """A file bears the time of its run, so it is the same bytes whenever it is written, or is given as it was sent."""
    if document.sent_xml:
        return document.sent_xml.encode()
    if fault := next(find_faults(document), None):
        raise UnfitForKsef(fault)
    invoice = E.Faktura(
        E.Naglowek(
            E.KodFormularza("FA", kodSystemowy="FA (3)", wersjaSchemy="1-0E"),
            E.WariantFormularza("3"),
            E.DataWytworzeniaFa(f"{document.issued_at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"),
            E.SystemInfo("taryfa"),
        ),
        *_parties(document),
        E.Fa(
            E.KodWaluty("PLN"),
            E.P_1(document.issue_date.isoformat()),
            E.P_2(document.number),
            E.OkresFa(
                E.P_6_Od(document.period[0].isoformat()),
                E.P_6_Do(document.period[1].isoformat()),
            ),
            *_vat_totals(document),
            E.P_15(_decimal(document.total.gross)),
            _annotations(document),
            E.RodzajFaktury("KOR" if document.earlier else "VAT"),
            *_correction(document),
            *_remarks_and_lines(document),
            *_settlement(document),
            *_payment(document),
        ),
        *([E.Stopka(E.Informacje(E.StopkaFaktury("\n".join(document.note))))] if document.note else []),
        xmlns=NAMESPACE,
    )
    for is_indented in (True, False):
        xml = etree.tostring(invoice, xml_declaration=True, encoding="UTF-8", pretty_print=is_indented)
        if len(xml) <= MOST_BYTES:
            return xml
    raise UnfitForKsef(f"its file has {len(xml):,} bytes, and KSeF takes {MOST_BYTES:,}: {DIVIDE}")


def _decimal(value: Decimal, places: int = 2) -> str:
    """Only a unit price can have more places than its field; the line's amount is the ledger's all the same."""
    fitted = value.quantize(LAST_PLACES[places], ROUND_HALF_UP) + 0  # adding nought drops the sign of −0
    return f"{fitted if places == 2 else fitted.normalize():f}"


def _parties(document: Document) -> Iterator[Element]:
    """`JST` and `GV` say that the invoice is for one of the buyer's units, which `Podmiot3` then names."""
    kind = document.buyer_kind if document.recipients else None
    yield E.Podmiot1(*_party(document.seller))
    yield E.Podmiot2(
        *_party(document.buyer),
        E.NrKlienta(document.customer[:SHORT_TEXT]),
        *([E.IDNabywcy("1")] if document.buyer_before else []),
        E.JST(YES if kind == "jst" else NO),
        E.GV(YES if kind == "vat_group" else NO),
    )
    yield from (E.Podmiot3(*_party(recipient), E.Rola(ROLES[kind])) for recipient in document.recipients)


def _party(party: Party) -> tuple[Element, ...]:
    name = [E.Nazwa(party.name[:LONG_TEXT])] if party.name else []
    identity = E.DaneIdentyfikacyjne(*_tax_number(party), *name)
    if not party.address:
        return (identity,)
    return identity, E.Adres(E.KodKraju(party.country), E.AdresL1(party.address[:LONG_TEXT]))


def _tax_number(party: Party) -> list[Element]:
    if party.internal_id:
        return [E.IDWew(party.internal_id)]
    if not party.nip:
        return [E.BrakID(YES)]
    if party.country == POLAND:
        return [E.NIP(party.nip)]
    if number := eu_number(party.country, party.nip):
        return [E.KodUE(VAT_PREFIXES[party.country]), E.NrVatUE(number)]
    return [E.KodKraju(party.country), E.NrID(party.nip)]


def _vat_totals(document: Document) -> Iterator[Element]:
    if document.untaxed:
        yield E(UNTAXED[document.untaxed][0], _decimal(document.total.net))
        return
    by_field = sorted((VAT_FIELDS[int(rate * 100)], rate) for rate in document.by_vat_rate)
    for ending, rates in groupby(by_field, key=lambda pair: pair[0]):
        amounts = sum((document.by_vat_rate[rate] for _, rate in rates), Amounts())
        yield E(f"P_13_{ending}", _decimal(amounts.net))
        if ending != VAT_FIELDS[0]:
            yield E(f"P_14_{ending}", _decimal(amounts.vat))


def _annotations(document: Document) -> Element:
    """No cash accounting, self-billing, reverse charge, split payment, vehicle, triangle or margin."""
    exemption = document.bills[0].vat_exemption
    annotations: Element = E.Adnotacje(
        *(E(name, NO) for name in ("P_16", "P_17", "P_18", "P_18A")),
        E.Zwolnienie(E.P_19(YES), E.P_19A(exemption[:SHORT_TEXT])) if exemption else E.Zwolnienie(E.P_19N(YES)),
        E.NoweSrodkiTransportu(E.P_22N(YES)),
        E.P_23(NO),
        E.PMarzy(E.P_PMarzyN(YES)),
    )
    return annotations


def _correction(document: Document) -> Iterator[Element]:
    if not document.earlier:
        return
    invoice = document.earlier[0]
    if reason := describe_reason(document, POLISH):
        yield E.PrzyczynaKorekty(reason[:SHORT_TEXT])
    in_ksef = [E.NrKSeF(YES), E.NrKSeFFaKorygowanej(invoice.ksef_number)] if invoice.ksef_number else [E.NrKSeFN(YES)]
    yield E.DaneFaKorygowanej(
        E.DataWystFaKorygowanej(invoice.issue_date.isoformat()),
        E.NrFaKorygowanej(invoice.number),
        *in_ksef,
    )
    if document.buyer_before:
        yield E.Podmiot2K(*_party(document.buyer_before), E.IDNabywcy("1"))


def _remarks_and_lines(document: Document) -> list[Element]:
    """On a collective document each line names its point, and a point's remarks hang on its first line."""
    remark, is_collective = POLISH.say("Note"), document.is_collective
    remarks = [each for note in notes_on(document, POLISH) for each in _remark(remark, note)]
    if document.replaces:
        remarks += _remark(POLISH.say("Issued in place of invoice"), document.replaces)
    lines: list[Element] = []
    for bill in document.bills:
        if is_collective and not has_news(bill, POLISH):
            continue
        first = len(lines) + 1
        lines += _lines(bill, first, is_collective)
        about = [*describe_point(bill, POLISH, names_recipient=is_collective)]
        if bill.is_measured:
            about += [*describe_registers(bill, POLISH), *describe_measurements(bill, POLISH)]
        about += [(remark, note) for note in notes_on_point(bill, POLISH)]
        has_lines = len(lines) >= first
        for key, value in about:
            whose = f"{bill.point}: " if is_collective and not has_lines else ""
            remarks += _remark(whose + key, value, first if is_collective and has_lines else None)
    if (most := max(len(lines), len(remarks))) > MOST_ENTRIES:
        raise UnfitForKsef(f"it has {most:,} lines or remarks, and KSeF takes {MOST_ENTRIES:,}: {DIVIDE}")
    return [*map(copy, remarks + lines)]


@remembered
def _remark(key: str, value: str, line: int | None = None) -> tuple[Element, ...]:
    """A text too long for the field goes on in further remarks."""
    value = one_line(value)
    about = [*([E.NrWiersza(str(line))] if line else []), E.Klucz(one_line(key)[:SHORT_TEXT])]
    parts = [value] if len(value) <= SHORT_TEXT else wrap(value, SHORT_TEXT)
    return tuple(E.DodatkowyOpis(*map(copy, about), E.Wartosc(part)) for part in parts)


def _lines(bill: Bill, first: int, names_point: bool) -> Iterator[Element]:
    """A correction gives each changed line as it was, marked `StanPrzed`, and as it is."""
    lines = [(line, False) for line in bill.lines]
    if bill.earlier:
        lines = [
            (line, is_superseded)
            for change in bill.changes()
            for state, is_superseded in ((change.before, True), (change.after, False))
            for line in state
        ]
    whose = f"{bill.point}: " if names_point else ""
    for number, (line, is_superseded) in enumerate(lines, first):
        state = bill.was if is_superseded else bill
        name, unit = whose + _describe(state, line), POLISH.name(names.UNITS, line.unit)
        rate = UNTAXED[bill.untaxed][1] if bill.untaxed else str(int(line.vat_rate * 100) or "0 KR")
        if reactive := find_reactive(state, line):  # a formula prices it, so it has no unit price
            yield _line(number, name, "kvarh", reactive.kvarh, None, line.net, rate, is_superseded)
        else:
            yield _line(number, name, unit, line.quantity, line.unit_price, line.net, rate, is_superseded)


@remembered
def _line(
    number: int,
    name: str,
    unit: str,
    quantity: Decimal,
    price: Decimal | None,
    net: Decimal,
    vat_rate: str,
    is_superseded: bool,
) -> Element:
    line: Element = E.FaWiersz(
        E.NrWierszaFa(str(number)),
        E.P_7(one_line(name)[:LONG_TEXT]),
        E.P_8A(one_line(unit)[:SHORT_TEXT]),
        E.P_8B(_decimal(quantity, 6)),
        *([] if price is None else [E.P_9A(_decimal(price, 8))]),
        E.P_11(_decimal(net)),
        E.P_12(vat_rate),
        *([E.StanPrzed(YES)] if is_superseded else []),
    )
    return line


def _describe(bill: Bill, line: Line) -> str:
    days = POLISH.notation.short_days(line.date_from, line.date_to)
    estimate = ", " + POLISH.say("estimate") if line.is_estimated else ""
    return f"{name_line(bill, line, POLISH)} ({days}{estimate})"


def _settlement(document: Document) -> Iterator[Element]:
    """The customer's account changes the amount due, and never `P_15`."""
    if not any(document.account.values()):
        return
    parts = []
    for tag, sum_tag, sign in (("Obciazenia", "SumaObciazen", 1), ("Odliczenia", "SumaOdliczen", -1)):
        if entries := {name: sign * value for name, value in document.account.items() if sign * value > 0}:
            parts += [
                E(tag, E.Kwota(_decimal(value)), E.Powod(POLISH.name(names.ACCOUNT, name)))
                for name, value in entries.items()
            ]
            parts.append(E(sum_tag, _decimal(sum(entries.values(), ZERO))))
    yield E.Rozliczenie(
        *parts,
        E("DoRozliczenia" if document.amount_due < 0 else "DoZaplaty", _decimal(abs(document.amount_due))),
    )


def _payment(document: Document) -> Iterator[Element]:
    if document.amount_due <= 0:
        return
    account = re.sub(r"[\s-]", "", document.bank_account or "")
    by_transfer = [E.FormaPlatnosci("6"), E.RachunekBankowy(E.NrRB(account))] if 10 <= len(account) <= 34 else []
    yield E.Platnosc(E.TerminPlatnosci(E.Termin(document.due_date.isoformat())), *by_transfer)
