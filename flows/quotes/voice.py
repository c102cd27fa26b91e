"""A report's phrases, numbers and closing lists, in one language."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import polars as pl

from taryfa.flows.outputs.invoices.words import Words
from taryfa.flows.outputs.pages.layout import Row
from taryfa.flows.quotes.notes import Note
from taryfa.flows.readers.meters.batches import UNNAMED

Lists = Sequence[tuple[str, Sequence[str]]]


def whose(point: str, rest: str) -> str:
    return rest if point == UNNAMED else f"{point}, {rest}"


@dataclass(frozen=True)
class Voice:
    """The terminal's English keeps ISO dates and the plain minus, which scripts and searches find."""

    words: Words

    def __call__(self, key: str, *values: object) -> str:
        return self.words.topics["comparison"][key].format(*map(self._write, values))

    def _write(self, value: object) -> object:
        if isinstance(value, date):
            return value if self.words.language == "en" else self.words.notation.day(value)
        return self.number(value) if isinstance(value, Decimal | int) else value

    def number(self, value: Decimal | int, places: int = 0) -> str:
        text = self.words.notation.number(value, places)
        return text.replace("\N{MINUS SIGN}", "-") if self.words.language == "en" else text

    def money(self, amount: Decimal | int) -> str:
        return self.number(amount, 2)

    def signed(self, amount: Decimal | None, places: int = 2) -> str:
        return "+" * (amount > 0) + self.number(round(amount, places), places) if amount else ""

    def percent(self, part: Decimal, whole: Decimal) -> str:
        return f" ({self.number(round(part / whole * 100, 1), 1)}%)" if 0 < whole < abs(part) * 1000 else ""

    def at_most(self, rows: list[str], most: int) -> list[str]:
        return rows[:most] + [self("more", len(rows) - most)] * (len(rows) > most)

    def rest(self, shown: int, total: int) -> list[Row]:
        return [Row([self("more_rows", total - shown)], "section")] * (total > shown)

    def lists(self, held: pl.DataFrame, notes: Sequence[str], most: int) -> Lists:
        """Periods that are held for one reason are told once."""
        alike = held.group_by("point", "reason", maintain_order=True).agg(pl.min("period_start"), pl.max("period_end"))
        rows = [whose(point, f"{self('days', *days)}: {reason}") for point, reason, *days in alike.rows()]
        told = [note.told_in(self.words) if isinstance(note, Note) else note for note in notes]
        return [(self("left_out"), self.at_most(rows, most)), (self("notes"), told)]
