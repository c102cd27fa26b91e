"""Columns whose cells repeat: each distinct cell is read once, in Python, and Polars spreads the result."""

from collections.abc import Callable, Sequence

import polars as pl

SAMPLE = 1000
LONG_RUN = 10  # of like cells


class Lookup:
    """The meanings of one column's texts, kept from frame to frame."""

    def __init__(self, reader: Callable[[str], int], dtype: type[pl.DataType]) -> None:
        self.reader = reader
        self.meanings = pl.Series(dtype=dtype)  # by the code of the category
        # Categories of its own count from nought. Polars forgets them, and numbers them anew, once no series has them.
        self.anchor = pl.Series([""], dtype=pl.Categorical(pl.Categories.random()))

    def spread(self, column: pl.Series) -> pl.Series:
        """Each cell's meaning. New texts are read in the order in which they come."""
        if len(column.head(SAMPLE).rle()) * LONG_RUN >= min(len(column), SAMPLE):
            return self._look_up(column)
        runs = column.rle().struct.unnest()  # as in the column by which a file is ordered
        return self._look_up(runs["value"]).repeat_by(runs["len"]).explode()

    def _look_up(self, column: pl.Series) -> pl.Series:
        if column.dtype != pl.String and not column.has_nulls():  # Parquet's own types are slow to turn into text
            distinct = column.unique(maintain_order=True)
            return column.replace_strict(distinct, self._read(distinct))
        texts = column.cast(pl.String).fill_null("").cast(self.anchor.dtype)
        codes = texts.to_physical()
        most = codes.max()
        if isinstance(most, int) and most >= len(self.meanings):
            self.meanings = self.meanings.extend_constant(None, most + 1 - len(self.meanings)).rechunk()
        if (meant := self.meanings.gather(codes)).has_nulls():
            new = texts.filter(meant.is_null()).unique(maintain_order=True)
            return self.meanings.scatter(new.to_physical(), self._read(new)).gather(codes)
        return meant

    def _read(self, distinct: pl.Series) -> pl.Series:
        return pl.Series([self.reader(text) for text in as_texts(distinct)], dtype=self.meanings.dtype)


def as_texts(column: pl.Series) -> Sequence[str]:
    return column.cast(pl.String).fill_null("").to_list()
