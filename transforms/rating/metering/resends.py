"""Which readings give way when the same time is sent again."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from taryfa.transforms.calendar import HOUR_US

READING = ("point_id", "start", "minutes", "quality", "file_id")


@dataclass(frozen=True)
class Editions:
    """What CSIRE's messages say of their own rank. Other files have no edition."""

    of_files: pl.DataFrame  # EDITIONS
    voids: pl.DataFrame  # VOIDS


def precedence() -> pl.Expr:
    """A better quality wins, so an estimate never replaces a real reading. Among equals the later file wins."""
    return pl.col("file_id").cast(pl.Int64) - pl.col("quality").cast(pl.Int64) * 2**32


def clock_hour(instant: str = "start") -> pl.Expr:
    return (pl.col(instant).to_physical() // HOUR_US).alias("hour")


def find_replaced(delivered: pl.DataFrame, series: Sequence[str], editions: Editions) -> pl.DataFrame:
    """The delivered rows that lose in some series, with only the losing values.

    First a value of CSIRE's loses to any overlapping one of a later edition, and to such an edition's void. Of those
    that are left, a value loses to any overlapping one of higher precedence. Each series is settled on its own, so a
    file of exports leaves the imports alone. The result depends only on the set of rows, not on how it was built up.
    """
    rows = _mark_outdated(delivered.with_columns(clock_hour(), rank=precedence()), series, editions)

    def losing(name: str) -> pl.Expr:
        is_outdated = pl.col(f"{name}_is_outdated")
        rank = pl.when(pl.col(name).is_not_null() & ~is_outdated).then("rank")
        return pl.when(is_outdated | (rank < _highest_overlapping(rank))).then(name).alias(name)

    return rows.select(*READING, *map(losing, series)).filter(pl.any_horizontal(pl.col(*series).is_not_null()))


def _highest_overlapping(rank: pl.Expr) -> pl.Expr:
    is_hour = pl.col("minutes") == 60
    of_quarter = pl.max_horizontal(
        rank.max().over("point_id", "start"), pl.when(is_hour).then(rank).max().over("point_id", "hour")
    )
    return pl.when(is_hour).then(rank.max().over("point_id", "hour")).otherwise(of_quarter)


def _mark_outdated(rows: pl.DataFrame, series: Sequence[str], editions: Editions) -> pl.DataFrame:
    """Add `<series>_is_outdated`."""
    if editions.of_files.is_empty():
        return rows.with_columns(pl.lit(False).alias(f"{name}_is_outdated") for name in series)
    rank = pl.col("edition").cast(pl.Int64) * 10**10 + pl.col("sent_at").fill_null(0)
    rows = rows.join(
        editions.of_files.select("file_id", rank), on="file_id", how="left", maintain_order="left"
    ).with_row_index("row")
    voided = (
        rows.lazy()
        .select("row", "point_id", "start", "minutes", "edition")
        .join(editions.voids.lazy().select("point_id", "series", "since", "until", later=rank), on="point_id")
        .filter(
            pl.col("later") > pl.col("edition"),
            pl.col("start") < pl.col("until"),
            pl.col("start") + pl.duration(minutes="minutes") > pl.col("since"),
        )
        .select("row", "series")
        .collect(engine="streaming")
    )

    def is_outdated(name: str) -> pl.Expr:
        edition = pl.when(pl.col(name).is_not_null()).then("edition")
        is_voided = pl.col("row").is_in(voided.filter(series=name)["row"].implode())
        return (is_voided | (edition < _highest_overlapping(edition)).fill_null(False)).alias(f"{name}_is_outdated")

    return rows.with_columns(map(is_outdated, series))


def not_among(values: pl.DataFrame, others: pl.DataFrame, series: Sequence[str]) -> pl.DataFrame:
    """Those of the values of delivered rows that `others` do not hold."""
    known = others.group_by(*READING).agg(pl.col(name).is_not_null().any().alias(f"had_{name}") for name in series)
    return (
        values.join(known, on=READING, how="left")
        .select(*READING, *(pl.when(~pl.col(f"had_{name}").fill_null(False)).then(name) for name in series))
        .filter(pl.any_horizontal(pl.col(*series).is_not_null()))
    )
