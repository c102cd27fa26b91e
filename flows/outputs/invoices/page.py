"""A document put into words. The PDF and the HTML only lay this page out, so they cannot disagree."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

from taryfa.flows.messages import Language, message, names
from taryfa.flows.outputs.invoices.bill import Bill
from taryfa.flows.outputs.invoices.chart import Chart, draw_usage
from taryfa.flows.outputs.invoices.document import Document
from taryfa.flows.outputs.invoices.line_table import lay_out_lines
from taryfa.flows.outputs.invoices.measurements import describe_measurements, lay_out_registers
from taryfa.flows.outputs.invoices.naming import describe_reason, name_zone
from taryfa.flows.outputs.invoices.notes import UNCONFIRMED, notes_on, notes_on_point
from taryfa.flows.outputs.invoices.notices import summarise
from taryfa.flows.outputs.invoices.particulars import describe_point, has_news, name_period
from taryfa.flows.outputs.invoices.totals import lay_out_account, sum_by_point, sum_by_vat_rate
from taryfa.flows.outputs.pages.layout import Labelled, Row, Sheet, Table, filled
from taryfa.flows.outputs.pages.parties import describe_party, describe_transfer, payment_text

KSEF_IN_TRANSFERS = date(2027, 1, 1)  # from then a transfer between businesses names the number: VAT act art. 108g
DRAFT = message("This is a draft, and no invoice. Its number, dates and balance are settled when it is issued.")
CONFIRMATIONS = {
    "invoice": message(
        "This is no invoice, only a confirmation of the transaction. The invoice will be available once KSeF has "
        "numbered it."
    ),
    "correction": message(
        "This is no correcting invoice, only a confirmation of the transaction. The correcting invoice will be "
        "available once KSeF has numbered it."
    ),
}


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
class Page(Sheet):
    mark: str | None  # stamped across every page
    ksef: Labelled | None
    facts: Sequence[Labelled]
    summary_title: str
    summary: Table | None  # only a collective document has one. Its parts then follow the totals
    parts: Sequence[Part]
    vat: Table
    account: Table | None
    plain_summary: Table | None


def compose(document: Document, language: Language, duplicated_on: date | None = None) -> Page:
    say, notation = language.say, language.notation
    title, number = language.name(names.TITLES, document.kind), say("No. {number}", number=document.number)
    notes, warning = list(notes_on(document, language)), None
    if document.is_draft:
        number, warning = say("draft, proposal {ids}", ids=document.number), say(DRAFT)
        if not all(line.is_confirmed for bill in document.bills for line in bill.billed):
            notes.append(say(UNCONFIRMED))
    elif document.awaits_ksef:
        title, warning = say("Confirmation of a transaction"), language.name(CONFIRMATIONS, document.kind)
    dates = {
        say("Date of issue"): document.issue_date,
        say("Date of supply"): None if document.kind == "forecast" else document.period[1],
        say("Date of the duplicate"): duplicated_on,
    }
    due = say("To be refunded or set off") if document.amount_due < 0 else say("Amount due")
    reference = None if document.is_draft else _transfer_title(document)
    transfer = describe_transfer(document.bank_account, reference, language)
    return Page(
        language=language.code,
        title=title,
        number=say("{number} (DUPLICATE)", number=number) if duplicated_on else number,
        mark=say("DRAFT") if document.is_draft else None,
        warning=warning,
        page_word=say("Page"),
        dates=[(label, notation.day(day)) for label, day in dates.items() if day],
        parties=list(_parties(document, language)),
        facts=filled(_facts(document, language)),
        summary_title=say("Summary by point"),
        summary=sum_by_point(document, language) if document.is_collective else None,
        parts=list(_parts(document, language)),
        vat=sum_by_vat_rate(document, language),
        account=lay_out_account(document, language),
        due=(due, notation.pln(abs(document.amount_due))),
        payment=[(say("Due date"), notation.day(document.due_date)), *transfer] if document.amount_due > 0 else [],
        notes=[*notes, *document.note],
        plain_summary=summarise(document, language),
        ksef=(say("KSeF number"), document.ksef_number) if document.ksef_number else None,
        ksef_codes=document.ksef_links,
        payment_code=payment_text(document.seller, document.bank_account, document.amount_due, reference),
    )


def _parties(document: Document, language: Language) -> Iterator[tuple[str, list[str]]]:
    say = language.say
    yield say("Seller"), describe_party(document.seller, language)
    if before := document.buyer_before:
        yield say("Buyer before the correction"), describe_party(before, language)
    role = say("Buyer after the correction") if before else say("Buyer")
    yield role, describe_party(document.buyer, language, document.customer)
    if recipient := document.sole_recipient:
        yield say("Recipient"), describe_party(recipient, language)


def _facts(document: Document, language: Language) -> Iterator[tuple[str, str | None]]:
    say, notation = language.say, language.notation
    if document.earlier:
        invoice, *corrections = document.earlier
        dated = say("{number} of\u00a0{day}", number=invoice.number, day=notation.day(invoice.issue_date))
        yield say("Cancels forecast") if document.kind == "forecast" else say("Corrects invoice"), dated
        yield say("The invoice's KSeF number"), invoice.ksef_number
        yield say("Earlier corrections"), ", ".join(each.number for each in corrections)
        yield say("Reason for the correction"), describe_reason(document, language)
    yield say("Issued in place of invoice"), document.replaces
    if document.is_collective:
        yield name_period(document.kind, language), notation.days(*document.period)
        count = notation.number(len({bill.point for bill in document.bills}))
        yield say("Points corrected") if document.earlier else language.say_in("count", "Points"), count


def _parts(document: Document, language: Language) -> Iterator[Part]:
    is_collective, pln = document.is_collective, language.notation.pln
    total = message("This point: net {net}, VAT {vat}, gross {gross}")
    if document.kind == "correction":
        total = message("This point's change: net {net}, VAT {vat}, gross {gross}")
    for place, bill in enumerate(document.bills, 1):
        if is_collective and not has_news(bill, language):
            continue
        has_chart = bill.is_measured and not (is_collective or bill.service)
        yield Part(
            title=f"{place}. {bill.address or bill.point}",
            total=language.say(total, net=pln(bill.total.net), vat=pln(bill.total.vat), gross=pln(bill.total.gross)),
            facts=describe_point(bill, language, names_recipient=not document.sole_recipient),
            registers=lay_out_registers(bill, language) if bill.is_measured else None,
            measurements=describe_measurements(bill, language) if bill.is_measured else [],
            lines=lay_out_lines(bill, language, marks_unconfirmed=document.is_draft) if bill.lines else None,
            chart=draw_usage(bill.usage, language, partial(name_zone, bill, language=language)) if has_chart else None,
            credits=_credits(bill, language) if bill.credits else None,
            notes=list(notes_on_point(bill, language)),
        )


def _credits(bill: Bill, language: Language) -> Table:
    rows = [Row([language.say("The prosumer's credit in the period")], "section")]
    for each in bill.credits:
        write = language.notation.measure if each.unit == "kWh" else language.notation.pln
        rows.append(Row([language.name(names.CREDITS, each.kind), write(each.value)]))
    return Table([], "lr", rows)


def _transfer_title(document: Document) -> str:
    names_ksef = document.ksef_number and document.is_for_polish_business and document.due_date >= KSEF_IN_TRANSFERS
    return f"{document.number}, KSeF {document.ksef_number}" if names_ksef else document.number
