"""The checks that the intervals of every format pass, and the mending of what has only one meaning.

Rows arrive with `id` (a point's place in a list of names), `at` (an instant in minutes), `line` and some series.
They may have `minutes`, `quality` and `doubt`. That last marks a wall time that came twice, placed at its first
coming: it holds the minutes to the second, negated if a row that stands alone is the second.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.numbers import plain
from taryfa.flows.readers.meters.batches import Context
from taryfa.flows.readers.meters.clock_changes import night_of_change, span_of
from taryfa.flows.readers.meters.lengths import DAILY, QUARTER, STORED_LENGTH, are_days_apart, infer_lengths
from taryfa.flows.readers.meters.stamps import HOUR, MICROSECONDS, show
from taryfa.tariff_tables.faults import InputError
from taryfa.transforms.days import INSTANT
from taryfa.transforms.exact import PER_UNIT
from taryfa.transforms.schemas.meter_data import SERIES, Quality

LABELS = dict(zip(SERIES, ("import", "export", "inductive energy", "capacitive energy", "gas volume"), strict=True))
MOST = limits.INTERVAL_KWH * PER_UNIT

ID, AT, MINUTES = pl.col("id"), pl.col("at"), pl.col("minutes")
SAME_POINT = ID.eq(ID.shift())
GAP = pl.when(SAME_POINT).then(AT.diff())


@dataclass(frozen=True)
class Tidier:
    context: Context
    names: pl.Series  # of the points
    are_ends: bool = False
    is_power: bool = False
    to_give_minutes: str = "add a minutes column"

    def tidy(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Whole points' rows, as `INTERVALS` that rise in time and neither repeat nor overlap."""
        series = [name for name in SERIES if name in rows and rows[name].null_count() < rows.height]
        if not series:
            return pl.DataFrame()
        rows = rows.drop(set(SERIES) - set(series), strict=False)
        self._check_values(rows, series)
        if "quality" not in rows:
            rows = rows.with_columns(quality=pl.lit(Quality.MEASURED, pl.Int8))
        if "doubt" in rows:
            rows = _place_repeated_hour(rows, series)
        rows, least_gap, most_gap = _in_order(rows)
        rows = self._with_lengths(rows, least_gap if least_gap == most_gap else None)
        if self.are_ends:
            rows = rows.with_columns(at=AT - MINUTES)
        if all(rows[name].has_nulls() for name in series):
            rows = rows.filter(_has_value(series))
        if (rows := self._without_doubtful_days(rows)).is_empty():
            return pl.DataFrame()
        lengths = self._check_lengths(rows)
        if least_gap == 0 or len(lengths) > 1:
            rows = self._without_doubtful_days(self._merge_repeats(rows, series))
        if len(lengths) > 1:
            self._check_overlaps(rows, series)
        if self.is_power:
            rows = rows.with_columns((pl.col(set(series) - {"gas_dl"}) * MINUTES + HOUR // 2) // HOUR)
        if short := lengths - {QUARTER, HOUR}:
            self.context.note(f"Intervals of {min(short)} minutes were summed to {STORED_LENGTH[min(short)]}.")
            rows = _sum_up(rows, series)
        return self.as_intervals(rows)

    def as_intervals(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.select(
            pl.lit(self.names.cast(pl.Categorical)).gather(ID).alias("point"),
            (AT.cast(pl.Int64) * MICROSECONDS).cast(INSTANT).alias("start"),
            "minutes",
            "quality",
            *filter(rows.__contains__, SERIES),
        )

    def _without_doubtful_days(self, rows: pl.DataFrame) -> pl.DataFrame:
        for day, doubt in self.context.doubts.items():
            span = span_of(day)
            is_doubted = AT.is_between(span.start, span.stop, closed="left")
            if None not in doubt.points:
                is_doubted &= ID.is_in(self.names.is_in(list(doubt.points)).arg_true().to_list())
            rows = rows.filter(~is_doubted)
        return rows

    def _settle_clashes(self, clashes: pl.DataFrame, name: str) -> None:
        """Two values for one interval refuse the file, unless the change of the clocks may have put them there."""
        for at, row in enumerate(clashes.iter_rows(named=True)):
            one, other = (plain(Decimal(row[each]) / PER_UNIT) for each in (name, "other"))
            also = f" (see also line {row['first_line']})" if row["first_line"] else ""
            cause = f"the {LABELS[name]} is given as both {one} and {other}{also}"
            if (day := night_of_change(row["at"])) is None:
                raise self._refusal(clashes.slice(at, 1), f"{cause}; keep the right one")
            self.context.doubt(day, f"at {show(row['at'])} {cause}", row["line"], self.names[row["id"]])

    def _refusal(self, rows: pl.DataFrame, cause: str) -> InputError:
        """Name the first of these rows."""
        row = rows.row(rows["line"].arg_min() or 0, named=True)
        edge = "up to" if self.are_ends and "minutes" not in row else "at"
        where = f"point {self.names[row['id']]} {edge} {show(row['at'])}"
        return self.context.refusal(f"{where}: {cause}", row["line"] or None)

    def _check_values(self, rows: pl.DataFrame, series: Sequence[str]) -> None:
        for name, least, most in zip(series, rows[series].min().row(0), rows[series].max().row(0), strict=True):
            if least < 0:
                cause = f"the {LABELS[name]} is negative, as happens when indexes are subtracted across a meter swap"
                raise self._refusal(rows.filter(pl.col(name) < 0), cause)
            if most > MOST:
                cause = f"the {LABELS[name]} is over {limits.INTERVAL_KWH:,} in one interval"
                raise self._refusal(rows.filter(pl.col(name) > MOST), cause)

    def _with_lengths(self, rows: pl.DataFrame, only_gap: int | None) -> pl.DataFrame:
        if "minutes" in rows and not rows["minutes"].has_nulls():
            return rows
        lengths = pl.lit(only_gap, pl.Int16) if only_gap in (QUARTER, HOUR) else pl.lit(self._infer_lengths(rows))
        return rows.with_columns(minutes=MINUTES.fill_null(lengths) if "minutes" in rows else lengths)

    def _infer_lengths(self, rows: pl.DataFrame) -> pl.Series:
        """Plain hourly and quarter-hourly points are told by Polars; only the others are looked at one by one."""
        gap, past_hour = pl.col("gap"), pl.col("past_hour")
        points = (
            rows.select("id", gap=GAP, past_hour=AT % HOUR)
            .group_by("id")
            .agg(
                has_hour=(gap == HOUR).any(),
                has_quarter=(gap == QUARTER).any(),
                is_split=past_hour.max() > 0,
                is_fine=(past_hour % QUARTER).max() > 0,
            )
        )
        is_hourly = pl.col("has_hour") & ~pl.col("is_split")
        is_quarterly = pl.col("has_quarter") & ~pl.col("has_hour") & ~pl.col("is_fine")
        usual = points.select(pl.when(is_hourly).then(HOUR).when(is_quarterly).then(QUARTER).cast(pl.Int16)).to_series()
        lengths = pl.repeat(None, len(self.names), dtype=pl.Int16, eager=True).scatter(points["id"], usual)
        lengths = lengths.gather(rows["id"])
        if lengths.has_nulls():
            others = rows.select("id", "at").filter(lengths.is_null()).group_by("id", maintain_order=True).agg("at")
            found = [length for id_, stamps in others.iter_rows() for length in self._lengths_of(rows, id_, stamps)]
            lengths = lengths.scatter(lengths.is_null().arg_true(), pl.Series(found, dtype=pl.Int16))
        if not lengths.has_nulls():
            return lengths
        # Scattered whole hours could be either, so they go by the rest of the file.
        known = lengths.drop_nulls().unique().to_list()
        unknown = rows.filter(lengths.is_null() & MINUTES.is_null() if "minutes" in rows else lengths.is_null())
        if unknown.height and len(known) > 1:
            raise self._refusal(unknown, f"the stamps do not tell an hour from a quarter; {self.to_give_minutes}")
        if unknown.height:
            self.context.note(f"Stamps too sparse to tell the step were taken as {max(known, default=HOUR)} minutes.")
        return lengths.fill_null(max(known, default=HOUR))

    def _lengths_of(self, rows: pl.DataFrame, point: int, stamps: list[int]) -> Sequence[int | None]:
        distinct = list(dict.fromkeys(stamps))
        lengths = infer_lengths(distinct, self.are_ends)
        if lengths is None:
            if are_days_apart(distinct) and "minutes" not in rows:
                raise self._refusal(rows.filter(ID.eq(point)), DAILY.format(self.to_give_minutes))
            return [None] * len(stamps)
        if len(set(lengths)) > 1:
            self.context.note("The step changes between an hour and a quarter within a point.")
        by_stamp = dict(zip(distinct, lengths, strict=True))
        return [by_stamp[stamp] for stamp in stamps]

    def _check_lengths(self, rows: pl.DataFrame) -> set[int]:
        minutes = rows["minutes"]
        lengths = {minutes[0]} if minutes.min() == minutes.max() else set(minutes.unique())
        if strange := lengths - STORED_LENGTH.keys():
            cause = f"an interval of {min(strange)} minutes cannot be billed; it must be 5, 10, 15, 30 or 60"
            raise self._refusal(rows.filter(MINUTES.eq(min(strange))), cause)
        length = minutes if len(lengths) > 1 else minutes[0]
        is_astray = rows["at"] % length != 0
        if is_astray.any():
            astray = rows.filter(is_astray)
            cause = f"the interval does not start on a multiple of its {astray['minutes'][0]} minutes"
            raise self._refusal(astray.head(1), cause)
        return lengths

    def _merge_repeats(self, rows: pl.DataFrame, series: Sequence[str]) -> pl.DataFrame:
        """Make one row of each interval, or one for each quality that its series have."""
        interval = ["id", "at", "minutes"]
        rows = rows.select(*interval, "quality", "line", *series)
        if self.are_ends:
            rows = rows.sort("id", "at", maintain_order=True)
        is_repeat = (SAME_POINT & AT.eq(AT.shift())).fill_null(False)
        is_repeated = rows.select(is_repeat | is_repeat.shift(-1, fill_value=False)).to_series()
        if not is_repeated.any():
            return rows
        repeated, parts = rows.filter(is_repeated), []
        for name in series:
            value = pl.col(name)
            values = (
                repeated.drop_nulls(name)
                .filter(
                    pl.col("quality") == pl.min("quality").over(interval)
                )  # an estimate gives way, as between files
                .group_by(interval)
                .agg(value.min(), pl.min("quality"), pl.max("line"), other=value.max(), first_line=pl.min("line"))
            )
            if (clashes := values.filter(value != pl.col("other"))).height:
                self._settle_clashes(clashes.sort("line"), name)
            elif values.height < repeated[name].count():
                self.context.note("Rows that repeat an interval, or estimate one that is measured, were counted once.")
            parts.append(values.drop("other", "first_line"))
        merged = pl.concat(parts, how="diagonal").group_by(*interval, "quality").max()
        return pl.concat([rows.filter(~is_repeated), merged.select(rows.columns)]).sort(*interval, "quality")

    def _check_overlaps(self, rows: pl.DataFrame, series: Sequence[str]) -> None:
        for name in series:
            sent = rows.select("id", "at", "minutes", "line").filter(rows[name].is_not_null())
            if (overlaps := sent.filter(GAP.lt(MINUTES.shift()))).height:
                cause = f"the {LABELS[name]} is given twice, in intervals of different lengths; keep one of them"
                raise self._refusal(overlaps, cause)


def _has_value(series: Sequence[str]) -> pl.Expr:
    return pl.any_horizontal(pl.col(series).is_not_null())


def _in_order(rows: pl.DataFrame) -> tuple[pl.DataFrame, int | None, int | None]:
    """Sort by point and time, if need be. Also gives the least and the largest step within any point."""
    if not rows["id"].is_sorted():
        rows = rows.sort("id", maintain_order=True)
    gaps = rows.select(GAP).to_series()
    if (gaps < 0).any():
        rows = rows.sort(ID.cast(pl.Int64) * 2**32 + AT, maintain_order=True)
        gaps = rows.select(GAP).to_series()
    least, most = gaps.to_frame().select(least=pl.all().min(), most=pl.all().max()).row(0)
    return rows, least, most


def _place_repeated_hour(rows: pl.DataFrame, series: Sequence[str]) -> pl.DataFrame:
    """Of the rows with one wall time, the earliest is summer time and the last winter time, as are copies of each."""
    places = rows["doubt"].is_not_null().arg_true()
    runs_back = rows.group_by("id").agg(runs_back=AT.first() > AT.last() + HOUR)
    doubtful = rows[places].with_columns(place=places).join(runs_back, on="id", maintain_order="left")
    doubtful = doubtful.sort(pl.when("runs_back").then(-pl.col("place").cast(pl.Int64)).otherwise("place"))
    doubt, place = pl.col("doubt"), pl.col("place")
    differs = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).first()) for name in series)
    is_second = pl.when(pl.len() == 1).then(doubt < 0).otherwise(differs | (place == place.last())).over("id", "at")
    moved = doubtful.filter(is_second).select("place", at=AT + doubt.abs()).sort("place")
    return rows.drop("doubt").with_columns(rows["at"].clone().scatter(moved["place"], moved["at"]))


def _sum_up(rows: pl.DataFrame, series: Sequence[str]) -> pl.DataFrame:
    """Sum short intervals to quarters or hours. One with a part missing is missing."""
    stored = MINUTES.replace_strict(STORED_LENGTH, return_dtype=pl.Int16)
    rows = rows.with_columns(part=MINUTES, minutes=stored, at=AT - AT % stored)
    covered = {name: (pl.col("part") * pl.col(name).is_not_null()).sum() for name in series}
    sums = (pl.when(covered[name] == MINUTES.first()).then(pl.sum(name)).alias(name) for name in series)
    rows = rows.group_by("id", "at", "minutes").agg(pl.max("quality"), *sums)
    return rows.filter(_has_value(series)).sort("id", "at", "minutes")
