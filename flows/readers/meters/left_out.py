"""Series that a file held and a reader could not use. A bill that needs one of them must not go out without it."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Annotated

import polars as pl

from taryfa.flows.readers.files.cells import fold
from taryfa.transforms.days import POLAND
from taryfa.transforms.schemas.declaring import Column, Frame
from taryfa.transforms.schemas.meter_data import SERIES

IMPORT, EXPORT, INDUCTIVE, CAPACITIVE, _ = SERIES

LEFT_OUT = Frame(
    (),
    point=Column(pl.String, "the point's id"),
    series=Column(pl.String, "the one of SERIES that it may be; null if nothing that is billed", nullable=True),
    title=Column(pl.String, "the file's own name for it"),
    first_day=Column(pl.Date, "the first civil day on which the file gives that series in no usable form"),
    last_day=Column(pl.Date, "the last such day in a row"),
)
LeftOut = Annotated[pl.DataFrame, LEFT_OUT]
LeftOutRow = tuple[str, str | None, str, date, date]
NOTHING = LEFT_OUT.empty()

# The first that fits a title tells what it may be.
TELLING_WORDS = (
    (re.compile(r"\b(induk|induct|ind\b|q ?[13]\b|[57] 8 \d\b)"), (INDUCTIVE,)),
    (re.compile(r"\b(pojemnosciow|poj\b|capacitive|q ?[24]\b|[68] 8 \d\b)"), (CAPACITIVE,)),
    (re.compile(r"\b(biern|reactive|[km]?varh?\b|[qr]$|[34] 8 \d\b)"), (INDUCTIVE, CAPACITIVE)),
    (re.compile(r"\b(e(x|ks)port|oddan|wprowadzon|2 8 \d\b)"), (EXPORT,)),
)
ACTIVE_GIVEN = re.compile(r"\b[AP]-(?!\w)")


def may_be(title: str) -> tuple[str, ...]:
    """The series that a title hints at. Import is never among them: without it a period is held in any case."""
    if title.startswith("_"):  # its owner has said to leave it
        return ()
    hinted = next((series for words, series in TELLING_WORDS if words.search(fold(title))), ())
    return hinted or ((EXPORT,) if ACTIVE_GIVEN.search(title) else ())


def as_frame(rows: Sequence[LeftOutRow]) -> LeftOut:
    return pl.DataFrame(rows, LEFT_OUT.schema, orient="row") if rows else NOTHING


def of_columns(titles: Iterable[str], intervals: pl.DataFrame) -> list[LeftOut]:
    """Whole columns that were left. Their cells are not read, so each counts for all of each point's days."""
    lost = [(title, series) for title in titles for series in may_be(title) if series not in intervals]
    if not lost:
        return []
    spans = intervals.group_by("point", maintain_order=True).agg(first_day=pl.min("start"), last_day=pl.max("start"))
    spans = spans.with_columns(pl.col("first_day", "last_day").dt.convert_time_zone(POLAND).dt.date())
    return [LEFT_OUT.of(spans.with_columns(series=pl.lit(series), title=pl.lit(title))) for title, series in lost]
