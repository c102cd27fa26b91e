"""What the readers of meter files are given, and what they give back."""

import re
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Literal

import polars as pl

from taryfa.flows.readers import limits
from taryfa.flows.readers.cells import MISSING, CellError, quote, read_id
from taryfa.flows.readers.sources import refusal
from taryfa.tariff_tables.faults import InputError

Kind = Literal["intervals", "totals", "indexes", "market_prices"]

PPE_PREFIX = re.compile(r"^PPE ?: ?", re.IGNORECASE)
PPE_CODE = re.compile(r"(?<!\d)590\d{15}(?!\d)")
UNNAMED = "(not named)"  # given in place of a point by a caller who can do without one


@dataclass(frozen=True)
class Batch:
    """Checked rows in one of the schemas of `transforms.meter_data`, less the series that were not sent."""

    kind: Kind
    rows: pl.DataFrame
    format: str
    notes: tuple[str, ...] = ()
    source: str = ""  # the file, or the member of an archive or the sheet, within which nothing overlaps


@dataclass
class Context:
    """The reading of one file: the caller's choices, and the notes gathered on the way."""

    name: str
    point: str | None = None
    scratch: Path | None = None
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def note_left(self, title: str) -> None:
        self.note(f"The column {quote(title)} was left.")

    def refusal(self, cause: str, line: int | None = None, column: str | None = None) -> InputError:
        return refusal(self.name, cause, line or None, column or None)

    def batch(self, kind: Kind, rows: pl.DataFrame, format: str) -> Batch:
        return Batch(kind, rows, format, tuple(self.notes), self.name)

    def given_point(self) -> str:
        """The point of a file that names none: the caller's, or else the code in its name or its folder's."""
        if self.point in (None, "", UNNAMED) and (code := _code_in(self.name)):
            self.note("The point was taken from the name of the file or its folder.")
            return code
        if not self.point:
            raise self.refusal(
                "the file does not say which point it is for; give the point's id with --point, "
                "or put its 18-digit PPE code in the name of the file or its folder"
            )
        try:
            return read_point(self.point)
        except CellError as error:
            raise self.refusal(f"the point {error}") from error


def _code_in(file: str) -> str | None:
    path = PurePath(file)
    codes = set(PPE_CODE.findall(path.name) or PPE_CODE.findall(path.parent.name))
    return codes.pop() if len(codes) == 1 else None


def read_point(text: str) -> str:
    if text.isascii() and text.isdigit() and len(text) <= limits.ID_LENGTH:
        return text
    point = PPE_PREFIX.sub("", read_id(text))
    if not point or len(point) > limits.ID_LENGTH or not point.isprintable():
        raise CellError(text, f"is no point's id, which has 1 to {limits.ID_LENGTH} printable characters")
    if point.lower() in MISSING:
        raise CellError(text, "marks a missing value, and is no point's id")
    return point
