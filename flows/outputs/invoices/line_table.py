"""A bill's lines as a table, in sections with their sums."""

from collections.abc import Sequence
from itertools import groupby

from taryfa.flows.messages import Language, message, names
from taryfa.flows.messages.notation import NO_BREAK
from taryfa.flows.outputs.invoices.bill import Bill, Change, Line
from taryfa.flows.outputs.invoices.measurements import find_reactive, name_line
from taryfa.flows.outputs.invoices.naming import name_item
from taryfa.flows.outputs.pages.layout import Row, Table

UNCONFIRMED = "†"
SECTIONS = {
    "sale": message("Sale of electricity"),
    "distribution": message("Distribution of electricity"),
    "other": message("Fees and bonuses"),
}
GAS_SECTIONS = SECTIONS | {"sale": message("Sale of gas"), "distribution": message("Distribution of gas")}
SERVICE_SECTIONS = {"other": message("Goods and services")}


def lay_out_lines(bill: Bill, language: Language, *, marks_unconfirmed: bool = False) -> Table:
    """An invoice has a row for each line. A correction has each item as it was and as it is."""

    def name(line: Line) -> str:
        estimate = " " + language.say("(estimate)") if line.is_estimated else ""
        mark = NO_BREAK + UNCONFIRMED if marks_unconfirmed and not line.is_confirmed else ""
        return name_line(bill, line, language) + estimate + mark

    def changed(change: Change) -> list[Row]:
        title = name(change.after[-1]) if change.after else name_item(bill, change.item, language)
        return _changed(bill, change, title, language)

    say = language.say
    item, days = language.say_in("line", "Item"), language.say_in("line", "Days")
    figures = [days, say("Quantity"), say("Unit"), say("Net price"), "", "VAT", say("Net [PLN]")]
    if bill.kind == "correction":
        head, align = [item, "", *figures, say("Change [PLN]")], "lllrlrlrrr"
        entries = [(each.item.side, each.net, changed(each)) for each in bill.changes()]
    else:
        head, align = [item, *figures], "llrlrlrr"
        entries = [
            (each.item.side, each.net, [Row([name(each), *_figures(bill, each, language)])]) for each in bill.lines
        ]
    show = language.notation.change if bill.kind == "correction" else language.notation.money
    titles, rows = SERVICE_SECTIONS if bill.service else GAS_SECTIONS if bill.is_gas else SECTIONS, []
    for side, grouped in groupby(entries, key=lambda entry: entry[0]):
        section = list(grouped)
        subtotal = show(sum(net for _, net, _ in section))
        rows.append(Row([language.name(titles, side), subtotal], "section"))
        rows += [row for _, _, of_entry in section for row in of_entry]
    return Table(head, align, rows)


def _figures(bill: Bill, line: Line | None, language: Language) -> list[str]:
    notation = language.notation
    if line is None:
        return ["", "0", "", "", "", "", notation.money(0)]
    reactive = find_reactive(bill, line)
    return [
        notation.short_days(line.date_from, line.date_to),
        notation.number(reactive.kvarh if reactive else line.quantity),
        "kvarh" if reactive else language.name(names.UNITS, line.unit),
        notation.number(line.rate, 4 if line.rate_unit == "zł/kWh" else 2),
        # The price of reactive energy is printed per MWh, and multiplies Mvarh.
        line.rate_unit.replace("Wh", "varh") if line.unit == "kvarh" else language.name(names.UNITS, line.rate_unit),
        bill.untaxed or notation.percent(line.vat_rate),
        notation.money(line.net),
    ]


def _changed(bill: Bill, change: Change, name: str, language: Language) -> list[Row]:
    before: Sequence[Line | None] = change.before or [None]
    after: Sequence[Line | None] = change.after or [None]
    rows = [["", language.say("was"), *_figures(bill.was, line, language), ""] for line in before]
    rows += [["", language.say("is"), *_figures(bill, line, language), ""] for line in after]
    rows[0][0], rows[-1][-1] = name, language.notation.change(change.net)
    return [Row(cells, "superseded" if place < len(before) else "plain") for place, cells in enumerate(rows)]
