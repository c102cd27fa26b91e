"""A result, put into words and tables once for both the terminal and the page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import polars as pl

from taryfa.flows.messages import ENGLISH, Language, message_in
from taryfa.flows.outputs.pages.layout import Row, Table
from taryfa.flows.quotes.notes import Note
from taryfa.flows.readers.meters.batches import UNNAMED
from taryfa.transforms.exact import MONEY

Lists = Sequence[tuple[str, Sequence[str]]]

MOST_SHOWN = 20
TERMINAL = replace(ENGLISH, notation=replace(ENGLISH.notation, day_format="%Y-%m-%d"))
CHANGES = ("saving", "change", "change_pct", "difference", "overpaid")  # they show their sign
TITLES = {
    "point": message_in("quote", "point"),
    "customer": message_in("quote", "customer"),
    "component": message_in("quote", "component"),
    "group": message_in("quote", "group"),
    "meter_clock": message_in("quote", "meter clock"),
    "sale_tariff": message_in("quote", "seller"),
    "now": message_in("quote", "now"),
    "cheapest": message_in("quote", "cheapest"),
    "excess_power": message_in("quote", "excess, net"),
    "net": message_in("quote", "net"),
    "draft_net": message_in("quote", "net in the draft"),
    "gross": message_in("quote", "gross"),
    "deposit": message_in("quote", "deposit"),
    "unused_deposit": message_in("quote", "unused deposit"),
    "cost": message_in("quote", "cost"),
    "saving": message_in("quote", "saving"),
    "change": message_in("quote", "change"),
}
SYMBOLS = {"contracted_power_kw": "kW", "change_pct": "%", "rank": "", "marks": "", "unit": "", "rate_unit": ""}


@dataclass(frozen=True)
class Report:
    title: str
    lead: str
    tables: Sequence[tuple[str, Table]]
    answers: Sequence[str]
    lists: Lists
    units: str = ""  # under each table of a page


def tabulate(rows: pl.DataFrame, words: Language = TERMINAL, most: int | None = None) -> Table:
    """Each column is written as its type asks. A column `is_total` is not shown, and marks the rows that stand out."""

    def cell(name: str, value: object) -> str:
        if not isinstance(value, Decimal | int):
            return str(value or "")
        if name in CHANGES:
            return words.notation.change(value) if value else ""
        return words.notation.number(value, 2 if rows.schema[name] == MONEY else 0)

    names = [name for name in rows.columns if name != "is_total"]
    body = [
        Row([cell(name, row[name]) for name in names], "total" if row.get("is_total") else "plain")
        for row in rows[:most].iter_rows(named=True)
    ]
    if rest := len(rows) - len(body):
        body.append(Row([words.say("and {rest} more; --format csv has all", rest=rest)], "section"))
    align = "".join("r" if rows.schema[name].is_numeric() else "l" for name in names)
    return Table([SYMBOLS.get(name, words.name(TITLES, name)) for name in names], align, body)


def whose(point: str, rest: str) -> str:
    return rest if point == UNNAMED else f"{point}, {rest}"


def percent(part: Decimal, whole: Decimal, words: Language) -> str:
    return f" ({words.notation.number(round(part / whole * 100, 1), 1)}%)" if 0 < whole < abs(part) * 1000 else ""


def at_most(rows: list[str], most: int, words: Language) -> list[str]:
    return rows[:most] + [words.say_in("quote", "and {rest} more", rest=len(rows) - most)] * (len(rows) > most)


def closing_lists(held: pl.DataFrame, notes: Sequence[str], most: int, words: Language) -> Lists:
    """Periods that are held for one reason are told once."""
    alike = held.group_by("point", "reason", maintain_order=True).agg(pl.min("period_start"), pl.max("period_end"))
    rows = [whose(point, f"{words.notation.days(*days)}: {reason}") for point, reason, *days in alike.rows()]
    told = [each.told_in(words) if isinstance(each, Note) else each for each in notes]
    return [(words.say_in("quote", "Left out"), at_most(rows, most, words)), (words.say_in("quote", "Notes"), told)]
