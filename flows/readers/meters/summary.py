"""What a meter or price file holds, in figures and in words."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import polars as pl

from taryfa.flows.readers.files.numbers import plain
from taryfa.flows.readers.meters.batches import UNNAMED, Batch
from taryfa.flows.readers.meters.spill import HELD_ROWS
from taryfa.flows.readers.meters.stamps import WARSAW
from taryfa.flows.readers.meters.values import PLACES
from taryfa.transforms.schemas.meter_data import SERIES, Quality

TOTALS = dict(zip(SERIES, ("import_kwh", "export_kwh", "inductive_kvarh", "capacitive_kvarh", "m3"), strict=True))
LABELS = ("Import", "Export", "Inductive", "Capacitive", "Gas")
MOST_NAMED = 10


@dataclass
class Summary:
    formats: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    points: dict[str, None] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)  # of rows, by kind
    starts: list[datetime] = field(default_factory=list)  # the first and the last of each batch
    days: list[date] = field(default_factory=list)
    minutes: set[int] = field(default_factory=set)
    gaps: int = 0
    missing: int = 0
    first_gap: tuple[str, datetime] | None = None
    estimated: int = 0
    totals: Counter[str] = field(default_factory=Counter)
    prices: list[pl.Series] = field(default_factory=list)

    def figures(self) -> dict[str, Any]:
        """Everything, under the names of `inspect --format json`."""
        prices = pl.concat(self.prices) if self.prices else None
        sums = {name: Decimal(total).scaleb(-PLACES) for name, total in self.totals.items()}
        return {
            "format": ", ".join(self.formats),
            "points": len(self.points),
            "point_ids": [point for point in self.points if point != UNNAMED][:MOST_NAMED],
            "intervals": sum(self.counts[kind] for kind in ("intervals", "market_prices", "zone_signals")),
            "first_start": f"{min(self.starts):%Y-%m-%dT%H:%M:%SZ}" if self.starts else None,
            "last_start": f"{max(self.starts):%Y-%m-%dT%H:%M:%SZ}" if self.starts else None,
            "minutes": sorted(self.minutes),
            "gaps": self.gaps,
            "missing_intervals": self.missing,
            "estimated": self.estimated,
            **{title: sums.get(name) for name, title in TOTALS.items()},
            "totals": self.counts["totals"],
            "indexes": self.counts["indexes"],
            "first_day": min(self.days).isoformat() if self.days else None,
            "last_day": max(self.days).isoformat() if self.days else None,
            "sum_pln_per_mwh": None if prices is None else prices.sum(),
            "min_pln_per_mwh": None if prices is None else prices.min(),
            "max_pln_per_mwh": None if prices is None else prices.max(),
            "notes": self.notes,
        }

    def words(self) -> Iterator[tuple[str, str]]:
        """The same for people, as labelled lines."""
        figures = self.figures()
        yield "Format", figures["format"]
        if UNNAMED in self.points:
            yield "Point", "not named in the file; ingest needs --point"
        if named := figures["point_ids"]:
            more = len(self.points) - len(named) - (UNNAMED in self.points)
            yield "Points", ", ".join(named) + (f" and {more:,} more" if more else "")
        if self.starts:
            yield "Intervals", f"{figures['intervals']:,} of {' and '.join(map(str, figures['minutes']))} minutes"
            yield "First start", _local(min(self.starts))
            yield "Last start", _local(max(self.starts))
            yield "Gaps", self._gaps_in_words()
        for kind in ("totals", "indexes"):
            if kind in self.counts:
                yield kind.capitalize(), f"{self.counts[kind]:,}, from {min(self.days)} to {max(self.days)}"
        for title, label, unit in zip(TOTALS.values(), LABELS, ("kWh", "kWh", "kvarh", "kvarh", "m3"), strict=True):
            if figures[title] is not None:
                yield label, f"{plain(figures[title])} {unit}"
        if self.prices:
            yield "Prices", f"{plain(figures['min_pln_per_mwh'])} to {plain(figures['max_pln_per_mwh'])} PLN/MWh"
        if self.estimated:
            yield "Estimated", f"{self.estimated:,}, marked so by the operator"
        for note in self.notes:
            yield "Note", note

    def _gaps_in_words(self) -> str:
        if self.first_gap is None:
            return "none"
        point, start = self.first_gap
        whose = f" at {point}" if len(self.points) > 1 else ""
        return f"{self.gaps:,}, with {self.missing:,} intervals missing; the first{whose} from {_local(start)}"

    def add(self, batch: Batch) -> None:
        rows = batch.rows
        self.formats = list(dict.fromkeys([*self.formats, batch.format]))
        self.notes = list(dict.fromkeys([*self.notes, *batch.notes]))
        if rows.is_empty():  # a correction that only takes values back
            return
        if "point" in rows:
            self.points |= dict.fromkeys(rows["point"].unique(maintain_order=True).to_list())
        if "quality" in rows:
            self.estimated += int((rows["quality"] >= Quality.OPERATOR_ESTIMATE).sum())
        series = [name for name in SERIES if name in rows and rows[name].count()]
        for name in series:
            self.totals[name] += int(rows[name].cast(pl.Int128).sum())
        if batch.kind == "market_prices":
            self.prices.append(rows["pln_per_mwh"])
            rows = rows.with_columns(point=pl.lit(""))
        elif batch.kind == "zone_signals":
            rows = rows.with_columns(point=pl.lit(""), minutes=pl.lit(60, pl.Int16))
        elif batch.kind == "intervals":
            rows = _leading_series(rows, series)
        self.counts[batch.kind] += rows.height
        if "start" in rows:
            self._add_intervals(rows)
        else:
            for name in {"period_start", "period_end", "read_on"}.intersection(rows.columns):
                self.days += rows.select(first=pl.min(name), last=pl.max(name)).row(0)

    def _add_intervals(self, rows: pl.DataFrame) -> None:
        self.starts += rows.select(first=pl.min("start"), last=pl.max("start")).row(0)
        self.minutes.update(rows["minutes"].unique())
        end = pl.col("start") + pl.duration(minutes="minutes")
        hole = (pl.col("start").shift(-1) - end).dt.total_minutes()
        is_gap = (pl.col("point") == pl.col("point").shift(-1)) & (hole > 0)
        gaps = rows.select("point", end, missing=-(-hole // pl.col("minutes")), is_gap=is_gap).filter("is_gap")
        self.gaps += gaps.height
        self.missing += int(gaps["missing"].sum())
        if gaps.height and self.first_gap is None:
            self.first_gap = gaps["point"][0], gaps["start"][0]


def summarise(batches: Iterable[Batch]) -> Summary:
    summary = Summary()
    held: list[Batch] = []
    for batch in batches:
        if batch.kind != "intervals":
            summary.add(batch)
            continue
        has_other_points = bool(held) and held[-1].source == batch.source and batch.edition is None
        if has_other_points or sum(each.rows.height for each in held) + batch.rows.height > HELD_ROWS:
            _add_together(summary, held)
        held.append(batch)
    _add_together(summary, held)
    return summary


def _add_together(summary: Summary, held: list[Batch]) -> None:
    """Editions, and the members of an archive, may share points and intervals. As at ingest, the later value stands."""
    if len(held) > 1:
        rows = pl.concat([batch.rows.cast({"point": pl.String}) for batch in held], how="diagonal")
        series = [name for name in SERIES if name in rows]
        latest = rows.group_by("point", "start", "minutes").agg(pl.last("quality"), pl.col(series).drop_nulls().last())
        hour = pl.col("start").dt.truncate("1h")
        for name in series:
            is_split = (pl.col(name).is_not_null() & (pl.col("minutes") < 60)).any().over("point", hour)
            latest = latest.with_columns(pl.when(~is_split | (pl.col("minutes") < 60)).then(name))
        notes = tuple(note for batch in held for note in batch.notes)
        summary.formats += [batch.format for batch in held]
        held[:] = [Batch("intervals", latest.sort("point", "start"), held[0].format, notes)]
    if held:
        summary.add(held.pop())


def _leading_series(rows: pl.DataFrame, series: list[str]) -> pl.DataFrame:
    """The rows that count as a point's intervals: those of its import or, if it has none, of its next series."""
    if not rows[series[0]].has_nulls():
        return rows
    place = pl.coalesce(pl.when(pl.col(name).is_not_null()).then(at) for at, name in enumerate(series))
    return rows.filter(place == place.min().over("point"))


def _local(instant: datetime) -> str:
    return f"{instant.astimezone(WARSAW):%Y-%m-%d %H:%M %Z}"
