"""Exact arithmetic on Polars decimals.

A decimal product or quotient keeps only the larger scale of its operands, and `round` is half-even by default.
So everything is widened first, divided last, and rounded here.
"""

from decimal import Decimal

import polars as pl

PER_UNIT = 10_000  # a stored reading is in ten-thousandths of a kWh, kvarh or m³
FINE = pl.Decimal(38, 18)
QUANTITY = pl.Decimal(18, 6)
RATE = pl.Decimal(24, 12)
MONEY = pl.Decimal(18, 2)

Number = pl.Expr | str | int | Decimal


def fine(number: Number) -> pl.Expr:
    """A column, expression or constant with eighteen decimal places."""
    if isinstance(number, str):
        return pl.col(number).cast(FINE)
    return (number if isinstance(number, pl.Expr) else pl.lit(f"{Decimal(number):f}")).cast(FINE)


def in_units(stored: Number) -> pl.Expr:
    """A stored reading in kWh, kvarh or m³."""
    return fine(stored) * fine(Decimal(1) / PER_UNIT)


def ratio(part: Number, whole: Number) -> pl.Expr:
    """part ÷ whole, and 0 where there is no whole."""
    is_none = fine(whole) == 0
    return pl.when(is_none).then(fine(0)).otherwise(fine(part) / pl.when(is_none).then(fine(1)).otherwise(fine(whole)))


def share(total: Number, part: Number, whole: Number) -> pl.Expr:
    return ratio(fine(total) * fine(part), whole)


def rounded(number: Number, places: int) -> pl.Expr:
    """Halves round away from zero."""
    return fine(number).round(places, mode="half_away_from_zero")


def rounded_sum(shares: Number, places: int) -> pl.Expr:
    """Round a sum of shares. Thirds that add up to a half fall short in the last place, which must not decide."""
    return rounded(rounded(shares, 13), places)


def in_whole_steps(rows: pl.DataFrame, column: str, *within: str) -> pl.DataFrame:
    """Round a column's running total, so that the rows of each group, in their order, add up to its rounded sum."""
    running = rows.with_columns(rounded_sum(pl.col(column).cum_sum().over(within), 0))
    return running.with_columns(pl.col(column) - pl.col(column).shift(fill_value=0).over(within))


def to_grosz(amount: Number) -> pl.Expr:
    return rounded(amount, 2).cast(MONEY)


def square_root(values: pl.Series) -> pl.Series:
    """Newton's method, from a float's sixteen digits to all eighteen places. The values are positive."""
    root = values.cast(pl.Float64).sqrt().cast(FINE)
    for _ in range(2):
        root = (root + values / root) * Decimal("0.5")
    return root
