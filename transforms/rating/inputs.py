"""What the engine is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import polars as pl

from taryfa.tariff_tables.tables.columns import NUMBER
from taryfa.transforms.days import INSTANT
from taryfa.transforms.schemas.meter_data import INDEXES, MARKET_PRICES, TOTALS, ZONE_SIGNALS

# The tables of `master/` by name, typed, with `point_id` beside each `point`.
Master = Mapping[str, pl.DataFrame]

STORED = {"point_id": pl.Int32, "file_id": pl.Int32}
STORED_TOTALS = pl.Schema(STORED | {name: kind for name, kind in TOTALS.items() if name != "point"})
STORED_INDEXES = pl.Schema(STORED | {name: kind for name, kind in INDEXES.items() if name != "point"})
STORED_PRICES = pl.Schema({"file_id": pl.Int32} | dict(MARKET_PRICES))
STORED_SIGNALS = pl.Schema({"file_id": pl.Int32} | dict(ZONE_SIGNALS))
# The rank of a part of a CSIRE message, by its profile its version, and else the second at which it was sent.
EDITIONS = pl.Schema({"file_id": pl.Int32, "edition": pl.Int32, "sent_at": pl.Int64})
# The time for which such a message gives a series no value. Lesser editions' readings do not count there either.
VOIDS = pl.Schema(
    STORED | {"series": pl.String(), "since": INSTANT, "until": INSTANT, "edition": pl.Int32(), "sent_at": pl.Int64()}
)
# The days on which a file held what may be one of SERIES, under a `title` that could not be read.
LEFT_SERIES = pl.Schema(
    STORED | dict.fromkeys(("series", "title", "file"), pl.String) | dict.fromkeys(("first_day", "last_day"), pl.Date)
)
# What each point took in a month (import, or gas) and in how many minutes. A point's rows add up.
SUMS = pl.Schema(
    {
        "point_id": pl.Int32(),
        "month": pl.Date(),
        "taken": pl.Int64(),
        "minutes": pl.Int64(),
        "first_start": INSTANT,
        "last_start": INSTANT,
        "version": pl.Int32(),  # of the warehouse, when these readings last changed
    }
)
# Other points' contract rows: of those that have a share in a batch's points, and of those in which these have one.
SOURCES = pl.Schema(
    dict.fromkeys(("point_id", "source_point_id"), pl.Int32())
    | dict.fromkeys(("valid_from", "valid_to"), pl.Date())
    | {"kind": pl.String(), "share_pct": NUMBER}
)


@dataclass(frozen=True)
class Layer:
    """Some of a month's readings: `point_id, start, minutes, quality, file_id` and the named series.

    A re-sent reading is not erased. It is repeated in a layer whose sign is -1, so sums need no join.
    """

    rows: pl.LazyFrame
    series: frozenset[str]
    sign: int = 1
    step: int | None = None  # every row has this many minutes, and a value for its import or gas
    has_estimates: bool = True

    def with_rows(self, rows: pl.LazyFrame) -> "Layer":
        return replace(self, rows=rows)


@dataclass(frozen=True)
class MeterData:
    layers: Mapping[date, Sequence[Layer]]  # by month; gas by its own months, which start at 06:00
    sums: Mapping[date, pl.LazyFrame]
    totals: pl.DataFrame = field(default_factory=STORED_TOTALS.to_frame)
    indexes: pl.DataFrame = field(default_factory=STORED_INDEXES.to_frame)
    market_prices: pl.LazyFrame = field(default_factory=lambda: STORED_PRICES.to_frame().lazy())
    zone_signals: pl.LazyFrame = field(default_factory=lambda: STORED_SIGNALS.to_frame().lazy())
    left_series: pl.DataFrame = field(default_factory=LEFT_SERIES.to_frame)
    sub_meters: "SubMeters | None" = None
    sources: pl.DataFrame = field(default_factory=SOURCES.to_frame)


@dataclass(frozen=True)
class SubMeters:
    """The points whose contracts name one of a batch's as their `parent_point`. They may be billed in any batch."""

    master: Master
    meters: MeterData


@dataclass(frozen=True)
class Rounding:
    """The conventions in which sellers differ."""

    vat_per_line: bool = False
    whole_kwh: bool = False
    levies_per_zone: bool = False


@dataclass(frozen=True)
class Rules:
    start: date | None = None  # earlier days are history
    rounding: Rounding = Rounding()
    rounding_by_tariff: Mapping[str, Rounding] = field(default_factory=dict)
    estimate: bool = False
    longest_gap_hours: int = 72
    goes_by_declared_use: bool = False  # an accrual, being no bill, may estimate from the contract's yearly use

    def rounding_of(self, tariff: str) -> Rounding:
        return self.rounding_by_tariff.get(tariff, self.rounding)


def among(ids: pl.Series) -> pl.Expr:
    """Keep these points, in a form by which a Parquet scan skips the others' row groups."""
    ids = ids.unique().sort()
    if ids.is_empty():
        return pl.lit(False)
    in_range = pl.col("point_id").is_between(ids[0], ids[-1])
    return in_range if ids[-1] - ids[0] + 1 == len(ids) else in_range & pl.col("point_id").is_in(ids.implode())
