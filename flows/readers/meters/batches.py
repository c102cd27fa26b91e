"""What the readers of meter files are given, and what they give back."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import IntEnum
from pathlib import Path, PurePath
from typing import Literal, NamedTuple

import polars as pl

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.cells import MISSING, CellError, quote, read_id
from taryfa.flows.readers.files.sources import refusal
from taryfa.flows.readers.meters import left_out
from taryfa.flows.readers.meters.clock_changes import Doubt, half_told_nights
from taryfa.flows.readers.meters.left_out import NOTHING, LeftOut, LeftOutRow
from taryfa.tariff_tables.faults import InputError

Kind = Literal["intervals", "totals", "indexes", "market_prices", "zone_signals"]

PPE_PREFIX = re.compile(r"^PPE ?: ?", re.IGNORECASE)
PPE_CODE = re.compile(r"(?<!\d)590\d{15}(?!\d)")
UNNAMED = "(not named)"  # given in place of a point by a caller who can do without one
POINT_FROM_NAME = "The point was taken from the name of the file or its folder."


class Profile(IntEnum):
    """CSIRE's two accounts of the same energy. The higher one wins."""

    METERED = 1
    BILLING = 2  # with the losses and adjustments of the contract


class Edition(NamedTuple):
    """Which sending of a CSIRE profile readings belong to. The greater wins, whatever its quality or its file."""

    profile: Profile
    version: int  # 1 for the first sending, and higher with each correction
    sent_at: int = 0  # Unix time, of a message with no version: it ranks above version 1, and below every correction

    @property
    def rank(self) -> int:
        """As one number, which is stored. A version has at most six digits."""
        return self.profile * 1_000_000 + self.version


class Void(NamedTuple):
    """A time for which an edition gives a series no value. Lesser editions' readings do not count there either."""

    point: str
    series: str
    start: datetime
    end: datetime
    edition: Edition


@dataclass(frozen=True)
class Batch:
    """Checked rows in one of the schemas of `transforms.meter_data`, less the series that were not sent."""

    kind: Kind
    rows: pl.DataFrame
    format: str
    notes: tuple[str, ...] = ()
    source: str = ""  # the file, or the member of an archive or the sheet, within which nothing overlaps
    edition: Edition | None = None  # of all these rows; only CSIRE's have one
    may_be_export: bool = False  # nothing says that its import is import, which is sure only where none is exported
    # These two belong to the file, and each entry comes with one of its batches, not always that of the point's rows.
    left_out: LeftOut = field(default_factory=lambda: NOTHING)
    voids: tuple[Void, ...] = ()


@dataclass
class Context:
    """The reading of one file: the caller's choices, and the notes gathered on the way."""

    name: str
    point: str | None = None
    scratch: Path | None = None
    notes: list[str] = field(default_factory=list)
    left_columns: list[str] = field(default_factory=list)
    left_series: list[LeftOutRow] = field(default_factory=list)  # those that no batch has taken yet
    doubts: dict[date, Doubt] = field(default_factory=dict)
    zones: dict[str, str] = field(default_factory=dict)  # those that tariffs name, by each squashed name for them

    def within(self, name: str) -> "Context":
        """For one sheet or message of the file. Only the notes are shared."""
        return Context(name, self.point, self.scratch, self.notes, zones=self.zones)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def note_left(self, title: str) -> None:
        self.note(f"The column {quote(title)} was left.")
        self.left_columns.append(title)

    def doubt(self, day: date, cause: str, line: int | None, point: str | None = None) -> None:
        """Have a day on which the clocks change left out."""
        if day not in self.doubts:
            where = f"line {line}: " if line else ""
            self.note(f"{day}, when the clocks changed, was left as a gap ({where}{cause}).")
        self.doubts.setdefault(day, Doubt(cause, line, set())).points.add(point)

    def refusal_of_nothing(self) -> InputError:
        """For a file of which no reading is left."""
        doubt = next(iter(self.doubts.values()), None)
        return self.refusal(doubt.cause, doubt.line) if doubt else self.refusal("holds no readings")

    def refusal(self, cause: str, line: int | None = None, column: str | None = None) -> InputError:
        return refusal(self.name, cause, line or None, column or None)

    def batch(self, kind: Kind, rows: pl.DataFrame, format: str) -> Batch:
        for day in half_told_nights(rows) if "minutes" in rows else ():
            self.note(f"{day} had 02:00 to 03:00 twice, and the file gives it once, so the other hour is a gap.")
        parts = left_out.of_columns(self.left_columns, rows) if kind == "intervals" else []
        series = left_out.as_frame(self.left_series)
        self.left_series.clear()
        left = pl.concat([series, *parts]) if parts else series
        return Batch(kind, rows, format, tuple(self.notes), self.name, left_out=left)

    def given_point(self) -> str:
        """The point of a file that names none: the caller's, or else the code in its name or its folder's."""
        if self.point in (None, "", UNNAMED) and (code := code_in(self.name)):
            self.note(POINT_FROM_NAME)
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


def code_in(file: str) -> str | None:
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
