"""Series of numbers, and where each goes on from after a move from another system."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

COUNTER = re.compile(r"\{n(?::0?(\d{1,2}))?\}")


def fits(pattern: str, number: str) -> bool:
    """Whether a number is of one of the pattern's series."""
    return bool(re.match(_shape(pattern), number))


def _shape(pattern: str) -> str:
    before, _, after = COUNTER.split(pattern)
    shape = f"^{re.escape(before)}[0-9]{{1,15}}{re.escape(after)}$"
    return shape.replace(r"\{year\}", "[0-9]{4}").replace(r"\{month\}", "[0-9]{2}")


@dataclass(frozen=True)
class Series:
    """Numbers that differ only in their counter. A pattern with {year} or {month} starts a new series in each."""

    before: str
    width: int
    after: str

    @classmethod
    def of(cls, pattern: str, day: date) -> "Series":
        before, width, after = COUNTER.split(pattern.replace("{year}", str(day.year)).replace("{month}", f"{day:%m}"))
        return cls(before, int(width or 0), after)

    @property
    def name(self) -> str:
        return f"{self.before}{{n}}{self.after}"

    def number(self, counter: pl.Expr) -> pl.Expr:
        return pl.concat_str(pl.lit(self.before), counter.cast(pl.String).str.zfill(self.width), pl.lit(self.after))

    def counter(self, number: pl.Expr) -> pl.Expr:
        """Null for a number of another series."""
        shape = f"^{pl.escape_regex(self.before)}([0-9]{{1,15}}){pl.escape_regex(self.after)}$"
        return number.str.extract(shape).cast(pl.Int64)

    def highest(self, numbers: Sequence[str] | pl.Series) -> int | None:
        found: int | None = pl.select(self.counter(pl.lit(pl.Series(numbers, dtype=pl.String))).max()).item()
        return found


@dataclass(frozen=True)
class Numbering:
    patterns: Mapping[str, str]  # for each kind
    first_number: int  # of the workspace's first invoice
    last_numbers: Sequence[str]  # what the user says that the older system gave last
    known: pl.Series  # its numbers that the master tables name; there may be higher ones
    counters: Mapping[str, int]  # our own last of each series, and how many there are of each kind

    def last(self, kind: str, series: Series) -> int:
        is_first = kind == "invoice" and kind not in self.counters
        given = max(series.highest(self.last_numbers) or 0, series.highest(self.known) or 0)
        return max(self.counters.get(series.name, 0), given, self.first_number - 1 if is_first else 0)

    @property
    def goes_on(self) -> bool:
        """Whether there is any sign that the older system numbered as we do."""
        is_shared = any(self.known.str.contains(_shape(pattern)).any() for pattern in self.patterns.values())
        return self.first_number > 1 or bool(self.last_numbers) or is_shared

    def unsure(self, day: date, moved_on: date) -> Iterator[tuple[str, Series]]:
        """Each kind whose series the older system may have used, up to a number that nobody has stated."""
        for kind, pattern in self.patterns.items():
            series = Series.of(pattern, day)
            is_first = kind == "invoice" and kind not in self.counters and self.first_number > 1
            is_stated = is_first or series.name in self.counters or series.highest(self.last_numbers) is not None
            if not is_stated and (day <= moved_on or series == Series.of(pattern, moved_on)):
                yield kind, series
