"""Tables of any length, written batch by batch as CSV or Parquet."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import polars as pl
from pyarrow.parquet import ParquetWriter


def write_csv(batches: Iterable[pl.DataFrame], path: Path) -> None:
    with path.open("wb") as file:
        for place, rows in enumerate(batches):
            _disarm(rows).write_csv(file, include_header=place == 0, datetime_format="%Y-%m-%dT%H:%M:%SZ")


def _disarm(rows: pl.DataFrame) -> pl.DataFrame:
    """CSV has no types, so an apostrophe goes before any text that a spreadsheet would run as a formula."""
    return rows.with_columns(pl.col(pl.String).str.replace(r"^(\s*[=+@-]|[\t\r])", "'${1}"))


def write_parquet(batches: Iterable[pl.DataFrame], path: Path) -> None:
    """There is at least one batch, which may be empty."""
    tables = (rows.to_arrow() for rows in batches)
    first = next(tables)
    with ParquetWriter(path, first.schema, compression="zstd") as writer:
        for table in chain([first], tables):
            writer.write_table(table)


WRITERS = {"csv": write_csv, "parquet": write_parquet}
