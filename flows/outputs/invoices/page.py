"""A document put into words. The PDF and the HTML only lay this page out, so they cannot disagree."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import segno

from taryfa.flows.outputs.invoices.bill import POLAND, Bill, Party
from taryfa.flows.outputs.invoices.chart import Chart, draw_usage
from taryfa.flows.outputs.invoices.document import Document
from taryfa.flows.outputs.invoices.line_table import lay_out_lines
from taryfa.flows.outputs.invoices.measurements import describe_measurements, lay_out_registers
from taryfa.flows.outputs.invoices.notes import notes_on, notes_on_point
from taryfa.flows.outputs.invoices.particulars import describe_point, has_news
from taryfa.flows.outputs.invoices.totals import lay_out_account, sum_by_point, sum_by_vat_rate
from taryfa.flows.outputs.invoices.words import Words
from taryfa.flows.outputs.pages.layout import Labelled, Row, Table

KSEF_IN_TRANSFERS = date(2027, 1, 1)  # from then a transfer between businesses names the number: VAT act art. 108g


@dataclass(frozen=True)
class Part:
    """What is printed of one point."""

    title: str
    total: str
    facts: Sequence[Labelled]
    registers: Table | None
    measurements: Sequence[Labelled]
    lines: Table | None
    chart: Chart | None
    credits: Table | None
    notes: Sequence[str]


@dataclass(frozen=True)
class Page:
    language: str
    title: str
    number: str
    mark: str | None  # stamped across every page
    warning: str | None  # under the title: that this is no invoice yet
    page_word: str
    dates: Sequence[Labelled]
    parties: Sequence[tuple[str, Sequence[str]]]  # a role, and the name with the lines under it
    facts: Sequence[Labelled]
    summary_title: str
    summary: Table | None  # only a collective document has one. Its parts then follow the totals
    parts: Sequence[Part]
    vat: Table
    account: Table | None
    due: Labelled
    payment: Sequence[Labelled]
    notes: Sequence[str]
    ksef: Labelled | None
    qr_code: str | None  # as SVG


def compose(document: Document, words: Words, duplicated_on: date | None = None) -> Page:
    is_collective, is_draft = document.is_collective, document.is_draft
    dates = {
        "issue_date": document.issue_date,
        "supply_date": None if document.kind == "forecast" else document.period[1],
        "duplicate_date": duplicated_on,
    }
    bills = [each for each in enumerate(document.bills, 1) if not is_collective or has_news(each[1], words)]
    parts = [_part(place, bill, document, words.for_bill(bill)) for place, bill in bills]
    has_unconfirmed = is_draft and not all(line.is_confirmed for bill in document.bills for line in bill.billed)
    number = words.label("draft_number" if is_draft else "number", document.number)
    return Page(
        language=words.language,
        title=words.name("titles", "confirmation" if document.awaits_ksef else document.kind),
        number=f"{number} ({words.label('duplicate')})" if duplicated_on else number,
        mark=words.label("draft") if is_draft else None,
        warning=words.note("draft") if is_draft else _confirmation(document, words),
        page_word=words.label("page"),
        dates=[(words.label(key), words.notation.day(day)) for key, day in dates.items() if day],
        parties=list(_parties(document, words)),
        facts=[(words.label(key), value) for key, value in _facts(document, words) if value],
        summary_title=words.label("summary"),
        summary=sum_by_point(document, words) if is_collective else None,
        parts=parts,
        vat=sum_by_vat_rate(document, words),
        account=lay_out_account(document, words),
        due=(words.label("overpaid" if document.amount_due < 0 else "due"), words.money(abs(document.amount_due))),
        payment=[(words.label(key), value) for key, value in _payment(document, words) if value],
        notes=[*notes_on(document, words), *[words.note("unconfirmed")] * has_unconfirmed, *document.note],
        ksef=(words.label("ksef_number"), document.ksef_number) if document.ksef_number else None,
        qr_code=_draw_qr_code(document.ksef_link) if document.ksef_link else None,
    )


def _confirmation(document: Document, words: Words) -> str | None:
    return words.note(f"confirms_{document.kind}") if document.awaits_ksef else None


def _sole_recipient(document: Document) -> Party | None:
    """One who uses all the points stands beside the buyer. Any other is named at its point."""
    first = document.bills[0].recipient
    return first if all(bill.recipient == first for bill in document.bills) else None


def describe_party(role: str, party: Party, words: Words, *more: str) -> tuple[str, list[str]]:
    is_polish = party.country == POLAND
    details = (
        party.address,
        None if is_polish else words.label("country", party.country),
        party.nip and words.label("nip" if is_polish else "foreign_id", party.nip),
    )
    return words.label(role), [party.name or "—", *filter(None, details), *more]


def _parties(document: Document, words: Words) -> Iterator[tuple[str, list[str]]]:
    yield describe_party("seller", document.seller, words)
    if before := document.buyer_before:
        yield describe_party("buyer_before", before, words)
    customer = words.label("customer", document.customer)
    yield describe_party("buyer_after" if before else "buyer", document.buyer, words, customer)
    if recipient := _sole_recipient(document):
        yield describe_party("recipient", recipient, words)


def _facts(document: Document, words: Words) -> Iterator[tuple[str, str | None]]:
    if document.earlier:
        invoice, *corrections = document.earlier
        relation = "cancels" if document.kind == "forecast" else "corrects"
        yield relation, words.label("dated", invoice.number, words.notation.day(invoice.issue_date))
        yield "invoice_in_ksef", invoice.ksef_number
        yield "earlier_corrections", ", ".join(each.number for each in corrections)
        yield "reason", words.reason(document)
    yield "replaces", document.replaces
    if document.is_collective:
        yield "forecast_period" if document.kind == "forecast" else "period", words.notation.days(*document.period)
        count = len({bill.point for bill in document.bills})
        yield "points_corrected" if document.earlier else "points", words.notation.number(count)


def _part(place: int, bill: Bill, document: Document, words: Words) -> Part:
    has_chart = bill.is_measured and not document.is_collective
    amounts = (words.money(value) for value in (bill.total.net, bill.total.vat, bill.total.gross))
    return Part(
        title=f"{place}. {bill.address or bill.point}",
        total=words.label("point_difference" if bill.kind == "correction" else "point_total", *amounts),
        facts=describe_point(bill, words, names_recipient=not _sole_recipient(document)),
        registers=lay_out_registers(bill, words) if bill.is_measured else None,
        measurements=describe_measurements(bill, words) if bill.is_measured else [],
        lines=lay_out_lines(bill, words, marks_unconfirmed=document.is_draft) if bill.lines else None,
        chart=draw_usage(bill.usage, words) if has_chart else None,
        credits=_credits(bill, words) if bill.credits else None,
        notes=list(notes_on_point(bill, words)),
    )


def _credits(bill: Bill, words: Words) -> Table:
    rows = [
        Row([words.name("credits", each.kind), (words.measure if each.unit == "kWh" else words.money)(each.value)])
        for each in bill.credits
    ]
    return Table([], "lr", [Row([words.label("credits")], "section"), *rows])


def _payment(document: Document, words: Words) -> Iterator[tuple[str, str | None]]:
    if document.amount_due > 0:
        yield "due_date", words.notation.day(document.due_date)
        yield "bank_account", document.bank_account and in_fours(document.bank_account)
        yield "payment_title", None if document.is_draft else _transfer_title(document)


def _transfer_title(document: Document) -> str:
    names_ksef = document.ksef_number and document.is_for_polish_business and document.due_date >= KSEF_IN_TRANSFERS
    return f"{document.number}, KSeF {document.ksef_number}" if names_ksef else document.number


def in_fours(account: str) -> str:
    """A Polish account as banks print it. Any other stays as it was written."""
    found = re.fullmatch(r"((?:PL)?\d\d)" + r"(\d{4})" * 6, account.replace(" ", ""))
    return " ".join(found.groups()) if found else account


def _draw_qr_code(link: str) -> str:
    # Any mask makes a valid code, and trying all eight would take longer than the rest of the page.
    code, svg = segno.make_qr(link, error="m", mask=2), io.BytesIO()
    code.save(svg, kind="svg", xmldecl=False, omitsize=True, light="#fff")
    return svg.getvalue().decode()
