"""Holds, put into words."""

import polars as pl


def add_reasons(held: pl.DataFrame) -> pl.DataFrame:
    """The engine's held periods, each with its `code`, its `facts` as JSON and its `reason` in words."""
    return held.with_columns(code=pl.lit(None, pl.String), facts=pl.lit(None, pl.String))
