"""A document's sums as tables: by point, by VAT rate, and from the gross to the amount due."""

from collections.abc import Mapping
from decimal import Decimal

from taryfa.flows.messages import Language, names
from taryfa.flows.outputs.invoices.bill import ZERO, Amounts, Bill, add_up_vat
from taryfa.flows.outputs.invoices.document import Document
from taryfa.flows.outputs.invoices.naming import joined
from taryfa.flows.outputs.pages.layout import Row, Table


def _titles(language: Language) -> list[str]:
    return [language.say("Net [PLN]"), language.say("VAT [PLN]"), language.say("Gross [PLN]")]


def _figures(amounts: Amounts, language: Language) -> list[str]:
    return [language.notation.money(value) for value in (amounts.net, amounts.vat, amounts.gross)]


def _total_label(document: Document, language: Language) -> str:
    return language.say("Total difference") if document.kind == "correction" else language.say("Total")


def sum_by_point(document: Document, language: Language) -> Table:
    """The summary of a collective document. On a correction its energy is a difference too."""
    say, notation = language.say, language.notation
    has_own_periods = len({(bill.period_start, bill.period_end) for bill in document.bills}) > 1

    def kwh(bill: Bill) -> Decimal:
        before = bill.was.kwh if bill.earlier and not bill.was.is_reversed else None
        is_taken_back = bill.is_reversed or (bill.kind == "forecast" and bool(bill.earlier))
        return (ZERO if is_taken_back else bill.kwh or ZERO) - (before or ZERO)

    def row(place: int, bill: Bill) -> Row:
        days = notation.short_days(bill.period_start, bill.period_end) if has_own_periods else None
        about = joined(bill.recipient.name if bill.recipient else None, bill.address, days)
        cells = [f"{place}.", bill.point or "", about, bill.group or "", notation.number(kwh(bill))]
        return Row([*cells, *_figures(bill.total, language)])

    energy = notation.number(sum(map(kwh, document.bills), ZERO))
    total = Row(["", _total_label(document, language), "", "", energy, *_figures(document.total, language)], "total")
    head = [language.say_in("list", "No."), say("Point"), say("Recipient and address"), say("Group"), say("Use [kWh]")]
    rows = [row(place, bill) for place, bill in enumerate(document.bills, 1)]
    return Table([*head, *_titles(language)], "rlllrrrr", [*rows, total], wide=2)


def sum_by_vat_rate(document: Document, language: Language) -> Table:
    """A correction has the whole invoice before and after, with the points that it leaves as they were."""

    def rows(by_rate: Mapping[Decimal, Amounts]) -> list[Row]:
        rates, percent = sorted(by_rate, reverse=True), language.notation.percent
        return [Row([document.untaxed or percent(rate), *_figures(by_rate[rate], language)]) for rate in rates]

    body = rows(document.by_vat_rate)
    if document.kind == "correction":
        earlier = [bill for each in document.earlier for bill in each.bills]
        states = {
            language.say_in("correction", "Before"): add_up_vat(earlier),
            language.say_in("correction", "After"): add_up_vat([*earlier, *document.bills]),
            language.say("Difference"): document.by_vat_rate,
        }
        body = [row for state, sums in states.items() if sums for row in (Row([state], "section"), *rows(sums))]
    total = Row([_total_label(document, language), *_figures(document.total, language)], "total")
    first = "" if document.kind == "forecast" else language.say("VAT rate")
    return Table([first, *_titles(language)], "lrrr", [*body, total])


def lay_out_account(document: Document, language: Language) -> Table | None:
    """A balance is shown even where it is nought."""
    entries = {name: value for name, value in document.account.items() if value or name == "balance_before"}
    rows = [
        Row([language.name(names.ACCOUNT, name), language.notation.pln(value)])
        for name, value in ({str(document.kind): document.total.gross} | entries).items()
    ]
    return Table([], "lr", rows) if entries else None
