"""A document as a structured invoice for KSeF, in the schema FA(3)."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime
from decimal import ROUND_HALF_UP, Decimal
from itertools import groupby
from textwrap import wrap

from lxml import etree
from lxml.builder import ElementMaker  # type: ignore[import-not-found]  # lxml-stubs leaves it out

from taryfa.flows.documents.bill import POLAND, ZERO, Amounts, Bill, Line, Party, one_line
from taryfa.flows.documents.document import Document
from taryfa.flows.documents.ksef_faults import (
    DIVIDE,
    LONG_TEXT,
    MOST_BYTES,
    MOST_ENTRIES,
    SHORT_TEXT,
    VAT_FIELDS,
    UnfitForKsef,
    find_faults,
)
from taryfa.flows.documents.measurements import describe_measurements, describe_registers, find_reactive, name_line
from taryfa.flows.documents.notes import notes_on, notes_on_point
from taryfa.flows.documents.particulars import describe_point, has_news
from taryfa.flows.documents.words import Words, words_in

Element = etree._Element

NAMESPACE = "http://crd.gov.pl/wzor/2025/06/25/13775/"
E = ElementMaker()  # the root alone declares the namespace, since giving it to each element takes twice as long
POLISH = words_in("pl")
YES, NO = "1", "2"
ROLES = {"jst": "8", "vat_group": "10", None: "2"}  # a recipient's, by the buyer's kind
EU = (
    *("AT", "BE", "BG", "CY", "CZ", "DE", "DK", "EE", "ES", "FI", "FR", "GR", "HR"),
    *("HU", "IE", "IT", "LT", "LU", "LV", "MT", "NL", "PT", "RO", "SE", "SI", "SK"),
)
VAT_PREFIXES = {country: country for country in EU} | {"GR": "EL"}


def to_fa3(document: Document, created_at: datetime, today: date) -> bytes:
    if fault := next(find_faults(document, today), None):
        raise UnfitForKsef(fault)
    invoice = E.Faktura(
        E.Naglowek(
            E.KodFormularza("FA", kodSystemowy="FA (3)", wersjaSchemy="1-0E"),
            E.WariantFormularza("3"),
            E.DataWytworzeniaFa(f"{created_at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"),
            E.SystemInfo("taryfa"),
        ),
        *_parties(document),
        E.Fa(
            E.KodWaluty("PLN"),
            E.P_1(document.issue_date.isoformat()),
            E.P_2(document.number),
            E.OkresFa(E.P_6_Od(document.period[0].isoformat()), E.P_6_Do(document.period[1].isoformat())),
            *_vat_totals(document),
            E.P_15(_decimal(document.total.gross)),
            E.Adnotacje(*_annotations()),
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
    fitted = value.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP) + 0  # adding nought drops the sign of −0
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


def _party(party: Party) -> Iterator[Element]:
    name = [E.Nazwa(party.name[:LONG_TEXT])] if party.name else []
    yield E.DaneIdentyfikacyjne(*_tax_number(party), *name)
    if party.address:
        yield E.Adres(E.KodKraju(party.country), E.AdresL1(party.address[:LONG_TEXT]))


def _tax_number(party: Party) -> list[Element]:
    if not party.nip:
        return [E.BrakID(YES)]
    if party.country == POLAND:
        return [E.NIP(party.nip)]
    if prefix := VAT_PREFIXES.get(party.country):
        number = re.sub(r"[ .-]", "", party.nip).upper().removeprefix(prefix)
        if re.fullmatch(r"[0-9A-Z+*]{1,12}", number):
            return [E.KodUE(prefix), E.NrVatUE(number)]
    return [E.KodKraju(party.country), E.NrID(party.nip)]


def _vat_totals(document: Document) -> Iterator[Element]:
    by_field = sorted((VAT_FIELDS[int(rate * 100)], rate) for rate in document.by_vat_rate)
    for ending, rates in groupby(by_field, key=lambda pair: pair[0]):
        amounts = sum((document.by_vat_rate[rate] for _, rate in rates), Amounts())
        yield E(f"P_13_{ending}", _decimal(amounts.net))
        if ending != VAT_FIELDS[0]:
            yield E(f"P_14_{ending}", _decimal(amounts.vat))


def _annotations() -> Iterator[Element]:
    """No cash accounting, self-billing, reverse charge, split payment, exemption, vehicle, triangle or margin."""
    yield from (E(name, NO) for name in ("P_16", "P_17", "P_18", "P_18A"))
    yield E.Zwolnienie(E.P_19N(YES))
    yield E.NoweSrodkiTransportu(E.P_22N(YES))
    yield E.P_23(NO)
    yield E.PMarzy(E.P_PMarzyN(YES))


def _correction(document: Document) -> Iterator[Element]:
    if not document.earlier:
        return
    invoice = document.earlier[0]
    if reason := POLISH.reason(document):
        yield E.PrzyczynaKorekty(reason[:SHORT_TEXT])
    in_ksef = [E.NrKSeF(YES), E.NrKSeFFaKorygowanej(invoice.ksef_number)] if invoice.ksef_number else [E.NrKSeFN(YES)]
    yield E.DaneFaKorygowanej(
        E.DataWystFaKorygowanej(invoice.issue_date.isoformat()), E.NrFaKorygowanej(invoice.number), *in_ksef
    )
    if document.buyer_before:
        yield E.Podmiot2K(*_party(document.buyer_before), E.IDNabywcy("1"))


def _remarks_and_lines(document: Document) -> list[Element]:
    """On a collective document each line names its point, and a point's remarks hang on its first line."""
    remark, is_collective = POLISH.label("remark"), document.is_collective
    remarks = [each for note in notes_on(document, POLISH) for each in _remark(remark, note)]
    if document.replaces:
        remarks += _remark(POLISH.label("replaces"), document.replaces)
    lines: list[Element] = []
    for bill in document.bills:
        if is_collective and not has_news(bill, POLISH):
            continue
        words, first = POLISH.for_bill(bill), len(lines) + 1
        lines += _lines(bill, words, first, is_collective)
        about = [*describe_point(bill, words, names_recipient=is_collective)]
        if bill.is_measured:
            about += [*describe_registers(bill, words), *describe_measurements(bill, words)]
        about += [(remark, note) for note in notes_on_point(bill, words)]
        has_lines = len(lines) >= first
        for key, value in about:
            whose = f"{bill.point}: " if is_collective and not has_lines else ""
            remarks += _remark(whose + key, value, first if is_collective and has_lines else None)
    if (most := max(len(lines), len(remarks))) > MOST_ENTRIES:
        raise UnfitForKsef(f"it has {most:,} lines or remarks, and KSeF takes {MOST_ENTRIES:,}: {DIVIDE}")
    return remarks + lines


def _remark(key: str, value: str, line: int | None = None) -> Iterator[Element]:
    """A text too long for the field goes on in further remarks."""
    value = one_line(value)
    for part in [value] if len(value) <= SHORT_TEXT else wrap(value, SHORT_TEXT):
        of_line = [E.NrWiersza(str(line))] if line else []
        yield E.DodatkowyOpis(*of_line, E.Klucz(one_line(key)[:SHORT_TEXT]), E.Wartosc(part))


def _lines(bill: Bill, words: Words, first: int, names_point: bool) -> Iterator[Element]:
    """A correction gives each changed line as it was, marked `StanPrzed`, and as it is."""
    lines = [(line, False) for line in bill.lines]
    if bill.earlier:
        lines = [
            (line, is_superseded)
            for change in bill.changes()
            for state, is_superseded in ((change.before, True), (change.after, False))
            for line in state
        ]
    for number, (line, is_superseded) in enumerate(lines, first):
        state, percent = bill.was if is_superseded else bill, int(line.vat_rate * 100)
        yield E.FaWiersz(
            E.NrWierszaFa(str(number)),
            E.P_7(one_line(f"{bill.point}: " * names_point + _describe(state, line, words))[:LONG_TEXT]),
            *_quantity_and_price(state, line, words),
            E.P_11(_decimal(line.net)),
            E.P_12(str(percent) if percent else "0 KR"),
            *([E.StanPrzed(YES)] if is_superseded else []),
        )


def _quantity_and_price(bill: Bill, line: Line, words: Words) -> list[Element]:
    if reactive := find_reactive(bill, line):  # a formula prices it, so it has no unit price
        return [E.P_8A("kvarh"), E.P_8B(_decimal(reactive.kvarh, 6))]
    unit, quantity, price = words.name("units", line.unit), _decimal(line.quantity, 6), _decimal(line.unit_price, 8)
    return [E.P_8A(unit), E.P_8B(quantity), E.P_9A(price)]


def _describe(bill: Bill, line: Line, words: Words) -> str:
    days = words.notation.short_days(line.date_from, line.date_to)
    estimate = f", {words.label('estimated')}" if line.is_estimated else ""
    return f"{name_line(bill, line, words)} ({days}{estimate})"


def _settlement(document: Document) -> Iterator[Element]:
    """The customer's account changes the amount due, and never `P_15`."""
    if not any(document.account.values()):
        return
    parts = []
    for tag, sum_tag, sign in (("Obciazenia", "SumaObciazen", 1), ("Odliczenia", "SumaOdliczen", -1)):
        if entries := {name: sign * value for name, value in document.account.items() if sign * value > 0}:
            parts += [
                E(tag, E.Kwota(_decimal(value)), E.Powod(POLISH.name("account", name)))
                for name, value in entries.items()
            ]
            parts.append(E(sum_tag, _decimal(sum(entries.values(), ZERO))))
    yield E.Rozliczenie(
        *parts, E("DoRozliczenia" if document.amount_due < 0 else "DoZaplaty", _decimal(abs(document.amount_due)))
    )


def _payment(document: Document) -> Iterator[Element]:
    if document.amount_due <= 0:
        return
    account = re.sub(r"[\s-]", "", document.bank_account or "")
    by_transfer = [E.FormaPlatnosci("6"), E.RachunekBankowy(E.NrRB(account))] if 10 <= len(account) <= 34 else []
    yield E.Platnosc(E.TerminPlatnosci(E.Termin(document.due_date.isoformat())), *by_transfer)
