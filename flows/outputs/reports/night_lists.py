"""How the night's report lists rows."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import polars as pl

from taryfa.flows.messages import Language, message_in
from taryfa.flows.outputs.pages.layout import Row, Table

MOST_LISTED = 100
HEADS = {
    "amount": message_in("night", "Amount"),
    "audit": message_in("night", "Audit"),
    "cause": message_in("night", "Cause"),
    "channel": message_in("night", "Channel"),
    "component": message_in("night", "Component"),
    "count": message_in("night", "How many"),
    "currency": message_in("night", "Currency"),
    "customer": message_in("night", "Customer"),
    "date": message_in("night", "Date"),
    "deadline": message_in("night", "Deadline"),
    "example": message_in("night", "For example"),
    "file": message_in("night", "File"),
    "gross": message_in("night", "Gross"),
    "message": message_in("night", "What"),
    "net": message_in("night", "Net"),
    "number": message_in("night", "Number"),
    "payer_name": message_in("night", "Payer"),
    "period_end": message_in("night", "To"),
    "period_start": message_in("night", "From"),
    "point": message_in("night", "Point"),
    "remedy": message_in("night", "Cause and remedy"),
    "stage": message_in("night", "Letter"),
    "tariff": message_in("night", "Tariff"),
    "title": message_in("night", "Title"),
    "transfer": message_in("night", "Transfer"),
    "vat": message_in("night", "VAT"),
}


@dataclass(frozen=True)
class Listing:
    """`title` and `about` are messages, and the columns are those of HEADS."""

    title: str
    about: str
    rows: pl.DataFrame
    command: str = ""  # that shows the rows which are not listed


@dataclass(frozen=True)
class Section:
    title: str
    about: str
    table: Table
    rest: str = ""


def lay_out(listing: Listing, language: Language) -> Section:
    def text(cell: object) -> str:
        if isinstance(cell, Decimal | int):
            return language.notation.number(cell, 2 if isinstance(cell, Decimal) else 0)
        if isinstance(cell, date):
            return language.notation.day(cell)
        return "" if cell is None else str(cell)

    rows = listing.rows
    table = Table(
        [language.say(HEADS[name]) for name in rows.columns],
        "".join("r" if kind.is_numeric() else "l" for kind in rows.dtypes),
        [Row([text(cell) for cell in row]) for row in rows.head(MOST_LISTED).iter_rows()],
    )
    more = language.say_in("night", "And {count} more", count=text(len(rows) - MOST_LISTED))
    rest = ": ".join(filter(None, (more, listing.command))) if len(rows) > MOST_LISTED else ""
    return Section(language.say(listing.title), language.say(listing.about), table, rest)
