"""A bill as a structured invoice for KSeF, in the schema FA(3). Sending it is the accounting system's job."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from decimal import ROUND_HALF_UP, Decimal
from itertools import groupby

from lxml import etree
from lxml.builder import ElementMaker  # type: ignore[import-not-found]  # lxml-stubs leaves it out

from taryfa.flows.documents.bill import ZERO, Amounts, Bill, Line, Party
from taryfa.flows.documents.notes import UNCONFIRMED, notes_on
from taryfa.flows.documents.words import words_in
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.tariff_tables.identifiers import is_nip

Element = etree._Element

NAMESPACE = "http://crd.gov.pl/wzor/2025/06/25/13775/"
E = ElementMaker(namespace=NAMESPACE, nsmap={None: NAMESPACE})
POLISH = words_in("pl")
YES, NO = "1", "2"
SHORT_TEXT, LONG_TEXT = 256, 512
NIP = re.compile(r"[1-9](\d[1-9]|[1-9]\d)\d{7}", re.ASCII)
# Each VAT rate in percent, and the ending of the fields P_13_ (net) and P_14_ (VAT) that hold its totals.
VAT_FIELDS = {23: "1", 22: "1", 8: "2", 7: "2", 5: "3", 0: "6_1"}


class UnfitForKsef(TaryfaError):
    """The schema or its rules have no place for this bill."""


def to_fa3(bill: Bill, created_at: datetime) -> bytes:
    if fault := next(_faults(bill), None):
        raise UnfitForKsef(fault)
    invoice = E.Faktura(
        E.Naglowek(
            E.KodFormularza("FA", kodSystemowy="FA (3)", wersjaSchemy="1-0E"),
            E.WariantFormularza("3"),
            E.DataWytworzeniaFa(f"{created_at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"),
            E.SystemInfo("taryfa"),
        ),
        E.Podmiot1(*_party(bill.seller)),
        E.Podmiot2(
            *_party(bill.buyer),
            E.NrKlienta(bill.customer[:SHORT_TEXT]),
            *([E.IDNabywcy("1")] if _buyer_has_changed(bill) else []),
            E.JST(NO),
            E.GV(NO),
        ),
        E.Fa(
            E.KodWaluty("PLN"),
            E.P_1(bill.issue_date.isoformat()),
            E.P_2(bill.number),
            E.OkresFa(E.P_6_Od(bill.period_start.isoformat()), E.P_6_Do(bill.period_end.isoformat())),
            *_vat_totals(bill),
            E.P_15(_decimal(bill.total.gross)),
            E.Adnotacje(*_annotations()),
            E.RodzajFaktury("KOR" if bill.earlier else "VAT"),
            *_correction(bill),
            *(E.DodatkowyOpis(E.Klucz(key), E.Wartosc(value[:SHORT_TEXT])) for key, value in _remarks(bill) if value),
            *_lines(bill),
            *_settlement(bill),
            *_payment(bill),
        ),
    )
    return etree.tostring(invoice, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _faults(bill: Bill) -> Iterator[str]:
    for name in ("name", "nip", "address"):
        if not getattr(bill.seller, name):
            yield f"KSeF needs the seller's {name}: set it under [seller] in taryfa.toml"
    for role, party in (("seller", bill.seller), ("buyer", bill.buyer)):
        if party.nip and not (NIP.fullmatch(party.nip) and is_nip(party.nip)):
            yield f"the {role}'s NIP {party.nip} is not a valid one"
    if len(bill.number) > SHORT_TEXT:
        yield f"KSeF takes numbers of up to {SHORT_TEXT} characters"
    for rate in (*bill.by_vat_rate, *(line.vat_rate for line in bill.lines)):
        if rate * 100 not in VAT_FIELDS:
            yield f"FA(3) has no field for VAT at {(rate * 100).normalize():f}%"
    if bill.earlier and bill.earlier[0].buyer.nip != bill.buyer.nip:
        yield "KSeF lets no correction change the buyer's NIP: there, the invoice must be reversed and issued anew"


def _decimal(value: Decimal, places: int = 2) -> str:
    """Only a unit price can have more places than its field; the line's amount is the ledger's all the same."""
    fitted = value.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP) + 0  # adding nought drops the sign of −0
    return f"{fitted if places == 2 else fitted.normalize():f}"


def _party(party: Party) -> Iterator[Element]:
    name = [E.Nazwa(party.name[:LONG_TEXT])] if party.name else []
    yield E.DaneIdentyfikacyjne(E.NIP(party.nip) if party.nip else E.BrakID(YES), *name)
    if party.address:
        yield E.Adres(E.KodKraju("PL"), E.AdresL1(party.address[:LONG_TEXT]))


def _buyer_has_changed(bill: Bill) -> bool:
    return bool(bill.earlier) and bill.earlier[-1].buyer != bill.buyer


def _vat_totals(bill: Bill) -> Iterator[Element]:
    by_field = sorted((VAT_FIELDS[int(rate * 100)], rate) for rate in bill.by_vat_rate)
    for ending, rates in groupby(by_field, key=lambda pair: pair[0]):
        amounts = sum((bill.by_vat_rate[rate] for _, rate in rates), Amounts())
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


def _correction(bill: Bill) -> Iterator[Element]:
    if not bill.earlier:
        return
    invoice = bill.earlier[0]
    yield E.PrzyczynaKorekty(POLISH.reason(bill))
    # KSeF gives an invoice its number on receipt, so only the system that sent it can put that number here.
    yield E.DaneFaKorygowanej(
        E.DataWystFaKorygowanej(invoice.issue_date.isoformat()), E.NrFaKorygowanej(invoice.number), E.NrKSeFN(YES)
    )
    if _buyer_has_changed(bill):
        yield E.Podmiot2K(*_party(bill.earlier[-1].buyer), E.IDNabywcy("1"))


def _remarks(bill: Bill) -> Iterator[tuple[str, str | None]]:
    yield POLISH.label("gas_point" if bill.is_gas else "point"), bill.point
    yield POLISH.label("group"), bill.group
    yield from ((POLISH.label("remark"), note) for note in notes_on(bill, POLISH))


def _lines(bill: Bill) -> Iterator[Element]:
    """A correction gives each changed line as it was, marked `StanPrzed`, and as it is."""
    lines = [
        (line, is_superseded)
        for change in bill.changes()
        for state, is_superseded in ((change.before, True), (change.after, False))
        for line in state
    ]
    for number, (line, is_superseded) in enumerate(lines, 1):
        percent = int(line.vat_rate * 100)
        yield E.FaWiersz(
            E.NrWierszaFa(str(number)),
            E.P_7(_describe(line)[:LONG_TEXT]),
            E.P_8A(POLISH.name("units", line.unit)),
            E.P_8B(_decimal(line.quantity, 6)),
            E.P_9A(_decimal(line.unit_price, 8)),
            E.P_11(_decimal(line.net)),
            E.P_12(str(percent) if percent else "0 KR"),
            *([E.StanPrzed(YES)] if is_superseded else []),
        )


def _describe(line: Line) -> str:
    days = POLISH.notation.short_days(line.date_from, line.date_to)
    estimate = f", {POLISH.label('estimated')}" if line.is_estimated else ""
    return f"{POLISH.item(line.item)} ({days}{estimate}){'' if line.is_confirmed else f' {UNCONFIRMED}'}"


def _settlement(bill: Bill) -> Iterator[Element]:
    """The customer's account changes the amount due, and never `P_15`."""
    if not any(bill.account.values()):
        return
    parts = []
    for tag, sum_tag, sign in (("Obciazenia", "SumaObciazen", 1), ("Odliczenia", "SumaOdliczen", -1)):
        if entries := {name: sign * value for name, value in bill.account.items() if sign * value > 0}:
            parts += [
                E(tag, E.Kwota(_decimal(value)), E.Powod(POLISH.name("account", name)))
                for name, value in entries.items()
            ]
            parts.append(E(sum_tag, _decimal(sum(entries.values(), ZERO))))
    yield E.Rozliczenie(
        *parts, E("DoRozliczenia" if bill.amount_due < 0 else "DoZaplaty", _decimal(abs(bill.amount_due)))
    )


def _payment(bill: Bill) -> Iterator[Element]:
    if bill.amount_due <= 0:
        return
    account = re.sub(r"[\s-]", "", bill.bank_account or "")
    by_transfer = [E.FormaPlatnosci("6"), E.RachunekBankowy(E.NrRB(account))] if 10 <= len(account) <= 34 else []
    yield E.Platnosc(E.TerminPlatnosci(E.Termin(bill.due_date.isoformat())), *by_transfer)
