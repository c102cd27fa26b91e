"""A Parquet file as a sheet. Its `line` is the row's number."""

from collections.abc import Iterator

import polars as pl

from taryfa.flows.readers.files.sheets import Header, Row, Sheet
from taryfa.flows.readers.files.sources import Source, refusal

FRAME_ROWS = 1_000_000
DAMAGED = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)


class ParquetSheet(Sheet):
    def __init__(self, source: Source) -> None:
        self.name = source.name
        self.scan = pl.scan_parquet(source.seekable(), glob=False, hive_partitioning=False)

    def headers(self) -> Iterator[Header]:
        try:
            yield self._header(0, self.scan.collect_schema().names())
        except DAMAGED as error:
            raise refusal(self.name, "the Parquet file is damaged or cut short") from error

    def _records(self, header: Header) -> Iterator[Row]:
        for frame in self.frames(header):
            for line, *cells in frame.select("line", pl.exclude("line").cast(pl.String).fill_null("")).iter_rows():
                yield line, cells

    def frames(self, header: Header, typed: bool = False) -> Iterator[pl.DataFrame]:
        try:
            dtypes = self.scan.collect_schema().dtypes()[: len(header.titles)]
            scan = self.scan.select(_cells(at, dtype, typed).alias(str(at)) for at, dtype in enumerate(dtypes))
            for first in range(0, self.scan.select(pl.len()).collect().item(), FRAME_ROWS):
                yield scan.slice(first, FRAME_ROWS).collect().with_row_index("line", first + 1)
        except DAMAGED as error:
            raise refusal(self.name, "the Parquet file is damaged or cut short") from error


def _cells(at: int, dtype: pl.DataType, typed: bool) -> pl.Expr:
    cells = pl.nth(at)
    if dtype.is_nested() or dtype in (pl.Binary, pl.Duration):
        return pl.when(cells.is_not_null()).then(pl.lit(f"<{dtype.base_type()}>"))
    if dtype.is_float():
        cells = cells.fill_nan(None)
    # A Float32 is exact only as the shortest text that gives it back.
    is_kept = typed and (dtype.is_integer() or dtype in (pl.Float64, pl.Decimal, pl.Datetime))
    return cells if is_kept else cells.cast(pl.String)
