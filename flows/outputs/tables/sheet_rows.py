"""A table's rows in the markup of an Excel sheet (ECMA-376, part 1, 18.3.1.73 and 18.3.1.4)."""

from collections.abc import Sequence
from datetime import date

import polars as pl
from xlsxwriter.utility import xl_col_to_name

DAY_NOUGHT = date(1899, 12, 30)
# XML cannot hold control characters, so Excel writes one as _x001F_, and the _ of a text that looks so as _x005F_.
LOOKS_ESCAPED = r"_(x[0-9A-Fa-f]{4})"
ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {
    chr(code): f"_x{code:04X}_" for code in (*range(0x20), 0xFFFE, 0xFFFF) if chr(code) not in "\t\n"
}
LONGEST_TEXT = 32_767  # Excel calls a workbook with a longer one damaged


def rows_as_xml(rows: pl.DataFrame, styles: Sequence[str], first_number: int) -> pl.DataFrame:
    """One text for each row. A null is left out."""
    numbers = pl.int_range(first_number, first_number + len(rows), eager=True).cast(pl.String)
    number, cells = pl.lit(numbers), []
    for place, ((name, dtype), style) in enumerate(zip(rows.schema.items(), styles, strict=True)):
        cell, value = _cell(pl.col(name), dtype)
        cells.append(pl.format(f'<c r="{xl_col_to_name(place)}{{}}" s="{style}"{cell}</c>', number, value))
    return rows.select(pl.concat_str(pl.format('<row r="{}">', number), *cells, pl.lit("</row>"), ignore_nulls=True))


def _cell(column: pl.Expr, dtype: pl.DataType) -> tuple[str, pl.Expr]:
    """What follows a cell's place and style, and the value that goes into it."""
    if dtype.is_numeric():
        return "><v>{}</v>", column
    if dtype == pl.Date:
        return "><v>{}</v>", (column - DAY_NOUGHT).dt.total_days()
    if dtype == pl.Boolean:
        return ' t="b"><v>{}</v>', column.cast(pl.Int8)
    text = column.cast(pl.String).str.head(LONGEST_TEXT).str.replace_all(LOOKS_ESCAPED, "_x005F_${1}")
    return ' t="inlineStr"><is><t xml:space="preserve">{}</t></is>', text.str.replace_many(ESCAPES)
