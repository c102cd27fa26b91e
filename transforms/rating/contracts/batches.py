"""Cutting work into batches of points, so that memory grows with neither their number nor the range of days."""

from math import ceil

import polars as pl

from taryfa.transforms.days import month_no
from taryfa.transforms.rating.inputs import among

SPARE = 0.25  # a remainder of this share of a batch is spread over the others
# Above this power a point may have a capacity class, which needs its energy by the day (Capacity Market Act, art. 89a).
SMALL_KW, OF_A_LARGER_POINT = 16, 3


def count_months(first: pl.Expr, last: pl.Expr) -> pl.Expr:
    return (month_no(last) - month_no(first) + 1).cast(pl.Int64)


def split_into_batches(points: pl.DataFrame, weight: pl.Expr | pl.Series, size: int) -> list[pl.DataFrame]:
    """Runs of rows, in their order, whose weights add up to about `size`. A month of one point weighs 1."""
    reached = points.select(weight.cum_sum()).to_series()
    total = reached[-1] if len(reached) else 1
    count = max(ceil(total / size - SPARE), 1)
    return points.with_columns(batch=(reached - 1) * count // total).partition_by("batch", include_key=False)


def split_windows(windows: pl.DataFrame, contracts: pl.LazyFrame, size: int) -> list[pl.DataFrame]:
    """A point weighs the months of its window in which it is supplied, and those to which its period reaches back.

    A prosumer weighs all months since the first, which are gone through again if anything in them has changed.
    """
    supplied = (
        contracts.filter(among(windows["point_id"]))
        .group_by("point_id")
        .agg(
            start=pl.min("valid_from"),
            has_account=(pl.col("settlement") != "none").any(),
            length=pl.max("billing_months"),
            is_larger=pl.max("contracted_power_kw") > SMALL_KW,
        )
    )
    since_start = count_months(pl.col("start"), pl.col("last_day"))
    in_reach = count_months(pl.col("first_day"), pl.col("last_day")) + pl.col("length").fill_null(1) - 1
    months = pl.when("has_account").then(since_start).otherwise(pl.min_horizontal(since_start, in_reach))
    months *= pl.when("is_larger").then(OF_A_LARGER_POINT).otherwise(1)
    weights = windows.join(supplied.collect(), on="point_id", how="left", maintain_order="left")
    return split_into_batches(
        windows,
        weights.select(pl.when(pl.col("start").is_not_null()).then(months).fill_null(1).clip(1)).to_series(),
        size,
    )
