"""Which readings give way when the same time is sent again."""

from collections.abc import Sequence

import polars as pl

from taryfa.transforms.calendar import HOUR_US

READING = ("point_id", "start", "minutes", "quality", "file_id")


def precedence() -> pl.Expr:
    """A better quality wins, so an estimate never replaces a real reading. Among equals the later file wins."""
    return pl.col("file_id").cast(pl.Int64) - pl.col("quality").cast(pl.Int64) * 2**32


def clock_hour() -> pl.Expr:
    return (pl.col("start").to_physical() // HOUR_US).alias("hour")


def find_replaced(delivered: pl.DataFrame, series: Sequence[str]) -> pl.DataFrame:
    """The delivered rows that lose in some series, with only the losing values.

    A value loses to any overlapping one of higher precedence. Each series is settled on its own, so a file of
    exports leaves the imports alone. The result depends only on the set of rows, not on how it was built up.
    """

    def losing(name: str) -> pl.Expr:
        rank = pl.when(pl.col(name).is_not_null()).then(pl.col("rank"))
        is_hour = pl.col("minutes") == 60
        best_quarter = pl.max_horizontal(
            rank.max().over("point_id", "start"), pl.when(is_hour).then(rank).max().over("point_id", "hour")
        )
        best = pl.when(is_hour).then(rank.max().over("point_id", "hour")).otherwise(best_quarter)
        return pl.when(rank < best).then(name)

    return (
        delivered.with_columns(clock_hour(), rank=precedence())
        .select(*READING, *map(losing, series))
        .filter(pl.any_horizontal(pl.col(*series).is_not_null()))
    )


def not_yet_recorded(replaced: pl.DataFrame, recorded: pl.DataFrame, series: Sequence[str]) -> pl.DataFrame:
    """The losing values that no earlier ingest has set aside."""
    known = recorded.group_by(*READING).agg(pl.col(name).is_not_null().any().alias(f"had_{name}") for name in series)
    return (
        replaced.join(known, on=READING, how="left")
        .select(*READING, *(pl.when(~pl.col(f"had_{name}").fill_null(False)).then(name) for name in series))
        .filter(pl.any_horizontal(pl.col(*series).is_not_null()))
    )
