"""A bill's lines as a table, in sections with their sums."""

from collections.abc import Sequence
from itertools import groupby

from taryfa.flows.messages.notation import NO_BREAK
from taryfa.flows.outputs.invoices.bill import Bill, Change, Line
from taryfa.flows.outputs.invoices.measurements import find_reactive, name_line
from taryfa.flows.outputs.invoices.words import Words
from taryfa.flows.outputs.pages.layout import Row, Table

UNCONFIRMED = "†"


def lay_out_lines(bill: Bill, words: Words, *, marks_unconfirmed: bool = False) -> Table:
    """An invoice has a row for each line. A correction has each item as it was and as it is."""

    def name(line: Line) -> str:
        estimate = f" ({words.label('estimated')})" if line.is_estimated else ""
        mark = NO_BREAK + UNCONFIRMED if marks_unconfirmed and not line.is_confirmed else ""
        return name_line(bill, line, words) + estimate + mark

    def changed(change: Change) -> list[Row]:
        return _changed(bill, change, name(change.after[-1]) if change.after else words.item(change.item), words)

    figures = [words.label(key) for key in ("quantity", "unit", "rate")]
    figures += ["", words.label("vat_column"), words.label("net")]
    if bill.kind == "correction":
        head = [words.label("item"), "", words.label("days"), *figures, words.label("net_difference")]
        align, entries = "lllrlrlrrr", [(each.item.side, each.net, changed(each)) for each in bill.changes()]
    else:
        head, align = [words.label("item"), words.label("days"), *figures], "llrlrlrr"
        entries = [(line.item.side, line.net, [Row([name(line), *_figures(bill, line, words)])]) for line in bill.lines]
    show = words.notation.change if bill.kind == "correction" else words.notation.money
    rows = []
    for side, grouped in groupby(entries, key=lambda entry: entry[0]):
        section = list(grouped)
        subtotal = show(sum(net for _, net, _ in section))
        rows.append(Row([words.name("sections", f"gas_{side}" if bill.is_gas else side), subtotal], "section"))
        rows += [row for _, _, of_entry in section for row in of_entry]
    return Table(head, align, rows)


def _figures(bill: Bill, line: Line | None, words: Words) -> list[str]:
    notation = words.notation
    if line is None:
        return ["", "0", "", "", "", "", notation.money(0)]
    reactive = find_reactive(bill, line)
    return [
        notation.short_days(line.date_from, line.date_to),
        notation.number(reactive.kvarh if reactive else line.quantity),
        "kvarh" if reactive else words.name("units", line.unit),
        notation.number(line.rate, 4 if line.rate_unit == "zł/kWh" else 2),
        # The price of reactive energy is printed per MWh, and multiplies Mvarh.
        line.rate_unit.replace("Wh", "varh") if line.unit == "kvarh" else words.name("units", line.rate_unit),
        notation.percent(line.vat_rate),
        notation.money(line.net),
    ]


def _changed(bill: Bill, change: Change, name: str, words: Words) -> list[Row]:
    sides: dict[str, Sequence[Line | None]] = {"was": change.before, "is": change.after}
    states = [(state, line) for state, lines in sides.items() for line in lines or [None]]
    rows = []
    for place, (state, line) in enumerate(states, 1):
        difference = words.notation.change(change.net) if place == len(states) else ""
        figures = _figures(bill.was if state == "was" else bill, line, words)
        cells = [name if place == 1 else "", words.label(state), *figures, difference]
        rows.append(Row(cells, "superseded" if state == "was" else "plain"))
    return rows
