"""Columns whose cells repeat: each distinct cell is read once, in Python, and Polars spreads the result."""

from collections.abc import Callable, Sequence

import polars as pl


class Lookup:
    """The meanings of one column's texts, kept from frame to frame."""

    def __init__(self, reader: Callable[[str], int], dtype: type[pl.DataType], categorical: pl.DataType) -> None:
        self.reader = reader
        self.meanings = pl.Series(dtype=dtype)  # by the code of the category
        # Polars forgets categories, and numbers them anew, once no series has them.
        self.anchor = pl.Series([""], dtype=categorical)

    def spread(self, column: pl.Series) -> pl.Series:
        """Each cell's meaning. New texts are read in the order in which they come."""
        if column.dtype != self.anchor.dtype:
            if column.dtype != pl.String and not column.has_nulls():
                distinct = _distinct(column)
                return column.replace_strict(distinct, self._read(distinct))
            column = column.cast(pl.String).cast(self.anchor.dtype)
        column = column.fill_null("") if column.has_nulls() else column
        codes = column.to_physical()
        most = codes.max()
        if isinstance(most, int) and most >= len(self.meanings):
            self.meanings = self.meanings.extend_constant(None, most + 1 - len(self.meanings)).rechunk()
        elif not (meant := self.meanings.gather(codes)).has_nulls():
            return meant
        distinct = _distinct(column)
        new = distinct.filter(self.meanings.gather(distinct.to_physical()).is_null())
        self.meanings.scatter(new.to_physical(), self._read(new))
        return self.meanings.gather(codes)

    def _read(self, distinct: pl.Series) -> pl.Series:
        return pl.Series([self.reader(text) for text in as_texts(distinct)], dtype=self.meanings.dtype)


def new_categorical() -> pl.DataType:
    """A type with categories of its own, whose codes therefore count from nought."""
    return pl.Categorical(pl.Categories.random())


def as_texts(column: pl.Series) -> Sequence[str]:
    return column.cast(pl.String).fill_null("").to_list()


def _distinct(column: pl.Series) -> pl.Series:
    codes = column.to_physical()
    return column.filter(codes.ne_missing(codes.shift())).unique(maintain_order=True)  # runs are cheap to drop first
