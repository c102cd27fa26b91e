"""A seller's invoice as KSeF's XML, FA(2) or FA(3): for each point, its days and its charges as they are worded.

The schema has no field for a delivery point. Sellers put it before a line's name, in a remark, or in an attachment,
whose tables then hold the charges.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path

from taryfa.flows.readers.files.cells import fold, quote
from taryfa.flows.readers.files.sources import Source, refusal
from taryfa.flows.readers.files.xml_files import Element, elements, find_all, line_of, name_of, text_at

Days = tuple[date, date]

POINT_KEY = re.compile(r"\bppe\b|\bppg\b|^(nr|numer|kod) punktu|^punkt poboru")
POINT_IN_NAME = re.compile(r"\s*((?:PL)?\d{10,}\w*)[\s:,;-]+(.+)", re.DOTALL)
DAY = re.compile(r"(\d{4})-(\d\d)-(\d\d)|(\d\d)[.-](\d\d)[.-](\d{4})")
# An attachment's columns by their titles, without accents. The first that fits counts.
COLUMNS = {
    "months": r"^(ilosc|liczba) m(-?cy|iesiecy)",
    "quantity": r"^ilosc|^zuzycie.*kwh",
    "unit": r"^j\. ?m|^jedn",
    "rate": r"^(cena|stawka)(?!.*(vat|brutto))",
    "net": r"^(naleznosc|wartosc|kwota).*netto",
    "first": r"^(data |okres )?od$",
    "last": r"^(data |okres )?do$",
}


@dataclass(frozen=True)
class Charge:
    name: str
    unit: str
    quantity: Decimal | None
    rate: Decimal | None
    net: Decimal
    line: int | None


@dataclass(frozen=True)
class Part:
    """What an invoice charges one point."""

    point: str | None
    days: Days | None
    charges: Sequence[Charge]


@dataclass(frozen=True)
class KsefInvoice:
    number: str
    parts: Sequence[Part]
    totals: dict[str, Decimal]


def is_xml(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(200).lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n")
    return start.startswith(b"<") or path.suffix.lower() == ".xml"


def read_ksef_invoice(path: Path) -> KsefInvoice:
    root = next(elements(Source.of(path), ["Faktura"]), None)
    if root is None or (invoice := root.find("{*}Fa")) is None:
        raise refusal(str(path), "it is XML, but no invoice of KSeF's")
    if (kind := _text(invoice, "RodzajFaktury")) != "VAT":
        cause = "a correction" if kind.startswith("KOR") else f"of the kind {quote(kind)}"
        raise refusal(str(path), f"it is {cause}, and only ordinary invoices can be checked")
    if (currency := _text(invoice, "KodWaluty")) != "PLN":
        raise refusal(str(path), f"it is in {quote(currency)}, and only PLN can be checked")
    try:
        return KsefInvoice(_text(invoice, "P_2"), _find_parts(root, invoice), _totals(invoice))
    except _Unreadable as error:
        raise refusal(str(path), *error.args) from None


class _Unreadable(Exception):
    """Its arguments are the cause and the line."""


def _find_parts(root: Element, invoice: Element) -> list[Part]:
    blocks = [_read_block(block) for block in find_all(root, "Zalacznik/BlokDanych")]
    lines = _read_lines(invoice)
    parts = [block for block in blocks if block.charges]
    if not parts:
        parts = lines
    elif rest := sum(_nets(lines)) - sum(_nets(parts)):
        outside = Charge("outside the attachment", "", None, None, Decimal(rest), None)
        parts[0] = replace(parts[0], charges=[*parts[0].charges, outside])
    if not parts:
        raise _Unreadable("it has no lines to check", None)
    period = _days_in(_text(invoice, f"OkresFa/{name}") for name in ("P_6_Od", "P_6_Do"))
    if len(parts) > 1:
        days = {block.point: block.days for block in blocks}
        return [replace(part, days=part.days or days.get(part.point) or period) for part in parts]
    # With one point, the invoice's own period goes first: in the Ministry's example 25 the attachment's is wrong.
    named = {part.point for part in (*parts, *lines, *blocks)} - {None}
    found = period or next((part.days for part in (*parts, *blocks) if part.days), None)
    return [Part(named.pop() if len(named) == 1 else None, found, parts[0].charges)]


def _nets(parts: Sequence[Part]) -> Iterator[Decimal]:
    return (charge.net for part in parts for charge in part.charges)


def _read_lines(invoice: Element) -> list[Part]:
    remarks: dict[str, list[tuple[str, str]]] = {}
    for remark in find_all(invoice, "DodatkowyOpis"):
        remarks.setdefault(_text(remark, "NrWiersza"), []).append((_text(remark, "Klucz"), _text(remark, "Wartosc")))
    point = _point_in(remarks.get("", []))
    charges: dict[str | None, list[Charge]] = {}
    days: dict[str | None, Days | None] = {point: _period_in(remarks.get("", []))}
    for line in find_all(invoice, "FaWiersz"):
        own, name = remarks.get(_text(line, "NrWierszaFa"), []), _text(line, "P_7")
        point = _point_in(own) or point  # a remark on a point's first line holds for those that follow
        if point and name.startswith(f"{point}:"):
            name = name.removeprefix(f"{point}:").strip()
        elif named := POINT_IN_NAME.fullmatch(name):
            point, name = named.groups()
        days[point] = days.get(point) or _period_in(own)
        quantity, rate, net = (_number(_text(line, field), line) for field in ("P_8B", "P_9A", "P_11"))
        if net is None:
            raise _Unreadable(f"the line {quote(name)} gives no net amount", line_of(line))
        charges.setdefault(point, []).append(Charge(name, _text(line, "P_8A"), quantity, rate, net, line_of(line)))
    return [Part(point, days.get(point), lines) for point, lines in charges.items()]


def _read_block(block: Element) -> Part:
    facts = [(_text(each, "ZKlucz"), _text(each, "ZWartosc")) for each in find_all(block, "MetaDane")]
    rows = [row for table in find_all(block, "Tabela") for row in _read_table(table)]
    charges = []
    for name, cells, row in rows:
        if (net := _number(cells.get("net", ""), row)) is not None:
            quantity, months, rate = (_number(cells.get(key, ""), row) for key in ("quantity", "months", "rate"))
            amount = quantity * months if quantity and months else months if quantity is None else quantity
            charges.append(Charge(name, cells.get("unit", ""), amount, rate, net, line_of(row)))
    dated = _days_in(cells.get(key, "") for _, cells, _ in rows for key in ("first", "last"))
    return Part(_point_in(facts), _period_in(facts) or dated, charges)


def _read_table(table: Element) -> Iterator[tuple[str, dict[str, str], Element]]:
    """Each row with its name and its known cells. A row of one cell names the charge of the rows below it."""
    titles = [fold(_text(column, "NKom")) for column in find_all(table, "TNaglowek/Kol")]
    keys = [next((key for key, pattern in COLUMNS.items() if re.search(pattern, title)), None) for title in titles]
    heading = ""
    for row in find_all(table, "Wiersz"):
        cells = [" ".join((cell.text or "").split()) for cell in find_all(row, "WKom")]
        if cells and not any(cell.strip("-") for cell in cells[1:]):
            heading = cells[0]
        elif cells:
            name = ", ".join(filter(None, (heading, cells[0].strip("-"))))
            yield name, {key: cell for key, cell in zip(keys, cells, strict=False) if key}, row


def _totals(invoice: Element) -> dict[str, Decimal]:
    def total(pattern: str) -> Decimal:
        fields = (each for each in invoice.iterfind("{*}*") if re.fullmatch(pattern, name_of(each)))
        return sum((_number(each.text or "", each) or Decimal(0) for each in fields), Decimal("0.00"))

    return {"net": total(r"P_13_[\d_]+"), "vat": total(r"P_14_\d+"), "gross": total("P_15")}


def _point_in(facts: Sequence[tuple[str, str]]) -> str | None:
    return next((value for key, value in facts if POINT_KEY.search(fold(key)) and "adres" not in fold(key)), None)


def _period_in(facts: Sequence[tuple[str, str]]) -> Days | None:
    return _days_in(value for key, value in facts if re.match("(za )?okres", fold(key)))


def _days_in(texts: Iterable[str]) -> Days | None:
    """The first and the last of the dates in these texts, if there are two."""
    found = [each[:3] if each[0] else each[:2:-1] for text in texts for each in DAY.findall(text)]
    try:
        days = [date(*map(int, each)) for each in found]
    except ValueError:
        raise _Unreadable(f"one of its dates does not exist: {', '.join(map('-'.join, found))}", None) from None
    return (min(days), max(days)) if len(days) > 1 else None


def _text(parent: Element, path: str) -> str:
    return " ".join(text_at(parent, path).split())


def _number(text: str, element: Element) -> Decimal | None:
    if (bare := "".join(text.split()).replace(",", ".").replace("−", "-")) in ("", "-"):
        return None
    if not re.fullmatch(r"[+-]?[0-9]{1,11}(\.[0-9]{1,12})?", bare):
        raise _Unreadable(f"{quote(text)} is no number", line_of(element))
    return Decimal(bare)
