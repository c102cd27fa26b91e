"""A bill put into words. The PDF and the HTML only lay this page out, so they cannot disagree."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby

from taryfa.flows.documents.bill import Amounts, Bill, Change, Line, Party, add_up_vat
from taryfa.flows.documents.chart import Chart, draw_usage
from taryfa.flows.documents.layout import Row, Table
from taryfa.flows.documents.notation import NO_BREAK
from taryfa.flows.documents.notes import UNCONFIRMED, notes_on
from taryfa.flows.documents.words import Words

Labelled = tuple[str, str]


@dataclass(frozen=True)
class Page:
    language: str
    title: str
    number: str
    mark: str | None  # stamped across every page
    page_word: str
    dates: Sequence[Labelled]
    parties: Sequence[tuple[str, Sequence[str]]]  # a role, and the name with the lines under it
    facts: Sequence[Labelled]
    lines: Table | None
    vat: Table
    account: Table | None
    due: Labelled
    payment: Sequence[Labelled]
    chart: Chart | None
    credits: Table | None
    notes: Sequence[str]


def compose(bill: Bill, words: Words) -> Page:
    day, amount = words.notation.day, words.label("money", words.notation.money(abs(bill.amount_due)))
    dates = {"issue_date": bill.issue_date} | ({} if bill.kind == "forecast" else {"supply_date": bill.period_end})
    return Page(
        language=words.language,
        title=words.name("titles", bill.kind),
        number=words.label("draft_number" if bill.is_draft else "number", bill.number),
        mark=words.label("draft") if bill.is_draft else None,
        page_word=words.label("page"),
        dates=[(words.label(key), day(value)) for key, value in dates.items()],
        parties=list(_parties(bill, words)),
        facts=[(words.label(key), value) for key, value in _facts(bill, words) if value],
        lines=lay_out_lines(bill, words) if bill.lines else None,
        vat=_vat(bill, words),
        account=_account(bill, words),
        due=(words.label("overpaid" if bill.amount_due < 0 else "due"), amount),
        payment=[(words.label(key), value) for key, value in _payment(bill, words) if value],
        chart=draw_usage(bill.usage, words) if bill.lines and not bill.is_reversed else None,
        credits=_credits(bill, words) if bill.credits else None,
        notes=list(notes_on(bill, words)),
    )


def _parties(bill: Bill, words: Words) -> Iterator[tuple[str, list[str]]]:
    def block(role: str, party: Party, *more: str) -> tuple[str, list[str]]:
        details = (party.address, party.nip and words.label("nip", party.nip), *more)
        return words.label(role), [party.name or "—", *filter(None, details)]

    customer = words.label("customer", bill.customer)
    yield block("seller", bill.seller)
    if bill.earlier and bill.earlier[-1].buyer != bill.buyer:
        yield block("buyer_before", bill.earlier[-1].buyer)
        yield block("buyer_after", bill.buyer, customer)
    else:
        yield block("buyer", bill.buyer, customer)


def _facts(bill: Bill, words: Words) -> Iterator[tuple[str, str | None]]:
    notation = words.notation

    def measure(value: Decimal | None, unit: str = "kWh") -> str | None:
        return None if value is None else f"{notation.number(value)}{NO_BREAK}{unit}"

    was = bill.earlier[-1] if bill.earlier else bill
    if bill.earlier:
        invoice, *corrections = bill.earlier
        relation = "cancels" if bill.kind == "forecast" else "corrects"
        yield relation, words.label("dated", invoice.number, notation.day(invoice.issue_date))
        yield "earlier_corrections", ", ".join(each.number for each in corrections)
        yield "reason", words.reason(bill)
    yield "gas_point" if bill.is_gas else "point", bill.point
    yield "group", bill.group
    yield "group_before", None if was.group == bill.group else was.group
    yield "forecast_period" if bill.kind == "forecast" else "period", notation.days(bill.period_start, bill.period_end)
    if (was.period_start, was.period_end) != (bill.period_start, bill.period_end):
        yield "period_before", notation.days(was.period_start, was.period_end)
    if bill.kind == "forecast":
        yield "forecast_kwh", measure(bill.kwh)
    elif was.kwh == bill.kwh:
        yield "kwh", measure(bill.kwh)
    else:
        yield "kwh_before", measure(was.kwh)
        yield "kwh_after", measure(bill.kwh)
    yield "estimated_kwh", measure(bill.estimated_kwh) if bill.estimate_method else None
    yield "contracted_power", measure(bill.contracted_power_kw, "kWh/h" if bill.is_gas else "kW")
    if any(line.item.component == "capacity" and line.unit == "month" for line in bill.lines):
        yield "annual_kwh", measure(bill.annual_kwh)  # it sets the band of that fee
    yield "distribution_tariff", bill.distribution_tariff
    yield "sale_tariff", bill.sale_tariff and words.name("tariffs", bill.sale_tariff)


def lay_out_lines(bill: Bill, words: Words) -> Table:
    """An invoice has a row for each line. A correction has each item as it was and as it is."""
    figures = [words.label(key) for key in ("quantity", "unit", "rate")]
    figures += ["", words.label("vat_column"), words.label("net")]
    if bill.kind == "correction":
        head = [words.label("item"), "", words.label("days"), *figures, words.label("net_difference")]
        align, entries = "lllrlrlrrr", [(each.item.side, each.net, _changed(each, words)) for each in bill.changes()]
    else:
        head, align = [words.label("item"), words.label("days"), *figures], "llrlrlrr"
        entries = [
            (line.item.side, line.net, [Row([_name(line, words), *_figures(line, words)])]) for line in bill.lines
        ]
    show = words.notation.change if bill.kind == "correction" else words.notation.money
    rows = []
    for side, grouped in groupby(entries, key=lambda entry: entry[0]):
        section = list(grouped)
        subtotal = show(sum(net for _, net, _ in section))
        rows.append(Row([words.name("sections", f"gas_{side}" if bill.is_gas else side), subtotal], "section"))
        rows += [row for _, _, of_entry in section for row in of_entry]
    return Table(head, align, rows)


def _name(line: Line, words: Words) -> str:
    estimate = f" ({words.label('estimated')})" if line.is_estimated else ""
    return words.item(line.item) + estimate + ("" if line.is_confirmed else NO_BREAK + UNCONFIRMED)


def _figures(line: Line | None, words: Words) -> list[str]:
    notation = words.notation
    if line is None:
        return ["", "0", "", "", "", "", notation.money(0)]
    return [
        notation.short_days(line.date_from, line.date_to),
        notation.number(line.quantity),
        words.name("units", line.unit),
        notation.number(line.rate, 4 if line.rate_unit == "zł/kWh" else 2),
        # The price of reactive energy is printed per MWh, and multiplies Mvarh.
        line.rate_unit.replace("Wh", "varh") if line.unit == "kvarh" else words.name("units", line.rate_unit),
        notation.percent(line.vat_rate),
        notation.money(line.net),
    ]


def _changed(change: Change, words: Words) -> list[Row]:
    sides: dict[str, Sequence[Line | None]] = {"was": change.before, "is": change.after}
    states = [(state, line) for state, lines in sides.items() for line in lines or [None]]
    name = _name(change.after[-1], words) if change.after else words.item(change.item)
    rows = []
    for place, (state, line) in enumerate(states, 1):
        difference = words.notation.change(change.net) if place == len(states) else ""
        cells = [name if place == 1 else "", words.label(state), *_figures(line, words), difference]
        rows.append(Row(cells, "superseded" if state == "was" else "plain"))
    return rows


def _vat(bill: Bill, words: Words) -> Table:
    notation = words.notation

    def figures(amounts: Amounts) -> list[str]:
        return [notation.money(value) for value in (amounts.net, amounts.vat, amounts.gross)]

    def rows(by_rate: Mapping[Decimal, Amounts]) -> list[Row]:
        return [Row([notation.percent(rate), *figures(by_rate[rate])]) for rate in sorted(by_rate, reverse=True)]

    body = rows(bill.by_vat_rate)
    if bill.kind == "correction":
        states = {"before": add_up_vat(bill.earlier), "after": add_up_vat([*bill.earlier, bill])}
        body = [
            row
            for state, by_rate in (states | {"difference": dict(bill.by_vat_rate)}).items()
            if by_rate
            for row in (Row([words.label(state)], "section"), *rows(by_rate))
        ]
    total = Row(
        [words.label("total_difference" if bill.kind == "correction" else "total"), *figures(bill.total)], "total"
    )
    first = "" if bill.kind == "forecast" else words.label("vat_rate")
    return Table([first, *(words.label(key) for key in ("net", "vat", "gross"))], "lrrr", [*body, total])


def _account(bill: Bill, words: Words) -> Table | None:
    """From the gross to the amount due. A balance is shown even where it is nought."""
    entries = {name: value for name, value in bill.account.items() if value or name == "balance_before"}
    rows = [
        Row([words.name("account", name), words.label("money", words.notation.money(value))])
        for name, value in ({str(bill.kind): bill.total.gross} | entries).items()
    ]
    return Table([], "lr", rows) if entries else None


def _payment(bill: Bill, words: Words) -> Iterator[tuple[str, str | None]]:
    if bill.amount_due > 0:
        yield "due_date", words.notation.day(bill.due_date)
        yield "bank_account", bill.bank_account and _in_fours(bill.bank_account)
        yield "payment_title", None if bill.is_draft else bill.number


def _in_fours(account: str) -> str:
    """A Polish account as banks print it. Any other stays as it was written."""
    found = re.fullmatch(r"((?:PL)?\d\d)" + r"(\d{4})" * 6, account.replace(" ", ""))
    return " ".join(found.groups()) if found else account


def _credits(bill: Bill, words: Words) -> Table:
    def value(amount: Decimal, unit: str) -> str:
        if unit == "kWh":
            return f"{words.notation.number(amount)}{NO_BREAK}kWh"
        return words.label("money", words.notation.money(amount))

    rows = [Row([words.name("credits", each.kind), value(each.value, each.unit)]) for each in bill.credits]
    return Table([], "lr", [Row([words.label("credits")], "section"), *rows])
