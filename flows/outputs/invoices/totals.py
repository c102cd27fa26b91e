"""A document's sums as tables: by point, by VAT rate, and from the gross to the amount due."""

from collections.abc import Mapping
from decimal import Decimal

from taryfa.flows.outputs.invoices.bill import ZERO, Amounts, Bill, add_up_vat
from taryfa.flows.outputs.invoices.document import Document
from taryfa.flows.outputs.invoices.words import Words
from taryfa.flows.outputs.pages.layout import Row, Table

AMOUNTS = ("net", "vat", "gross")


def _figures(amounts: Amounts, words: Words) -> list[str]:
    return [words.notation.money(value) for value in (amounts.net, amounts.vat, amounts.gross)]


def _total_label(document: Document, words: Words) -> str:
    return words.label("total_difference" if document.kind == "correction" else "total")


def sum_by_point(document: Document, words: Words) -> Table:
    """The summary of a collective document. On a correction its energy is a difference too."""
    notation, has_own_periods = (
        words.notation,
        len({(bill.period_start, bill.period_end) for bill in document.bills}) > 1,
    )

    def kwh(bill: Bill) -> Decimal:
        before = bill.was.kwh if bill.earlier and not bill.was.is_reversed else None
        is_taken_back = bill.is_reversed or (bill.kind == "forecast" and bool(bill.earlier))
        return (ZERO if is_taken_back else bill.kwh or ZERO) - (before or ZERO)

    def row(place: int, bill: Bill) -> Row:
        days = notation.short_days(bill.period_start, bill.period_end) if has_own_periods else None
        about = ", ".join(filter(None, (bill.recipient.name if bill.recipient else None, bill.address, days)))
        cells = [f"{place}.", bill.point, about, bill.group or "", notation.number(kwh(bill))]
        return Row([*cells, *_figures(bill.total, words)])

    energy = notation.number(sum(map(kwh, document.bills), ZERO))
    total = Row(["", _total_label(document, words), "", "", energy, *_figures(document.total, words)], "total")
    head = [words.label(key) for key in ("place", "point_column", "site", "group_column", "kwh_column", *AMOUNTS)]
    return Table(head, "rlllrrrr", [*(row(*each) for each in enumerate(document.bills, 1)), total], wide=2)


def sum_by_vat_rate(document: Document, words: Words) -> Table:
    """A correction has the whole invoice before and after, with the points that it leaves as they were."""

    def rows(by_rate: Mapping[Decimal, Amounts]) -> list[Row]:
        rates = sorted(by_rate, reverse=True)
        return [Row([words.notation.percent(rate), *_figures(by_rate[rate], words)]) for rate in rates]

    body = rows(document.by_vat_rate)
    if document.kind == "correction":
        earlier = [bill for each in document.earlier for bill in each.bills]
        states = {"before": add_up_vat(earlier), "after": add_up_vat([*earlier, *document.bills])}
        body = [
            row
            for state, by_rate in (states | {"difference": dict(document.by_vat_rate)}).items()
            if by_rate
            for row in (Row([words.label(state)], "section"), *rows(by_rate))
        ]
    total = Row([_total_label(document, words), *_figures(document.total, words)], "total")
    first = "" if document.kind == "forecast" else words.label("vat_rate")
    return Table([first, *map(words.label, AMOUNTS)], "lrrr", [*body, total])


def lay_out_account(document: Document, words: Words) -> Table | None:
    """A balance is shown even where it is nought."""
    entries = {name: value for name, value in document.account.items() if value or name == "balance_before"}
    rows = [
        Row([words.name("account", name), words.money(value)])
        for name, value in ({str(document.kind): document.total.gross} | entries).items()
    ]
    return Table([], "lr", rows) if entries else None
