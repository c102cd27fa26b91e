"""Tables with a row for each point and interval, of any size: the plain form, and whatever a mapping describes.

Points and stamps repeat, so each distinct one is read once, in Python, and Polars spreads the result over the rows.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import polars as pl

from taryfa.flows.readers.batches import Batch, Context, read_point
from taryfa.flows.readers.cells import FLAGS, CellError, check_not_zeroed, clean, fold, squash
from taryfa.flows.readers.dates import is_month_first
from taryfa.flows.readers.intervals import Tidier
from taryfa.flows.readers.layouts import Layout
from taryfa.flows.readers.lengths import DAILY
from taryfa.flows.readers.sheets import Header, Sheet
from taryfa.flows.readers.spill import whole_points
from taryfa.flows.readers.stamps import end_instants, instants, never_was, read_stamp
from taryfa.flows.readers.values import ValueReader
from taryfa.transforms.meter_data import Quality

QUALITIES = {
    word: quality
    for quality, words in (
        (Quality.MEASURED, ("", "measured", "actual", "real", "ok", "rzeczywiste", "rzeczywisty", "dane rzeczywiste")),
        (Quality.BALANCED, ("balanced", "zbilansowane")),
        (
            Quality.OPERATOR_ESTIMATE,
            ("estimated", "estimate", "operator estimate", "szacowane", "szacowany", "dane szacowane"),
        ),
    )
    for word in words
}
NEVER = -1  # in place of the instant of a wall time that the clocks skipped


def read_long_table(sheet: Sheet, header: Header, layout: Layout, context: Context) -> Iterator[Batch]:
    reader = _RowReader(header, layout, context)
    repetitive = [at for role, at in layout.places.items() if role not in layout.series]
    frames = (reader.read(cells) for cells in sheet.frames(header, repetitive, typed=True) if cells.height)
    tidier = None
    for rows in whole_points(frames, context):
        tidier = tidier or Tidier(context, reader.finish(), layout.are_ends, layout.is_power)
        rows = tidier.tidy(rows)
        if rows.height:
            yield context.batch("intervals", rows, layout.format)


class _RowReader:
    """Turns frames of cells into the rows that `Tidier` takes, and remembers what it has read."""

    def __init__(self, header: Header, layout: Layout, context: Context) -> None:
        self.header = header
        self.layout = layout
        self.context = context
        self.ids: dict[str, int] = {}
        self.values = ValueReader(header.separator, layout.decimal_mark)
        self.month_first = layout.month_first
        self.doubts: dict[str, int] = {}
        self.has_times = False
        if "point" not in layout.places:
            self.ids[replace(context, point=context.point or layout.point).given_point()] = 0

    def read(self, cells: pl.DataFrame) -> pl.DataFrame:
        layout = self.layout
        cells = cells.select("line", **{role: str(at) for role, at in layout.places.items()})
        if self._is_units_row(cells.row(0, named=True)):
            cells = cells.slice(1)
        if "date" in cells:
            time = pl.col("time").cast(pl.String).str.strip_chars().str.replace(r"^(\d\d?[aA]?)$", "${1}:00")
            day = pl.col("date").cast(pl.String).str.replace(r"[ T]00:00(:00(\.0+)?)?\s*$", "")
            cells = cells.with_columns(time=pl.concat_str(day, time, separator=" "))
        rows = cells.select("line").with_columns(*self._read_values(cells), self._read_times(cells, "time").alias("at"))
        rows = rows.with_columns(
            id=self._spread(cells, "point", self._id, pl.UInt32) if "point" in cells else pl.lit(0, pl.UInt32),
            **self._read_options(cells, rows["at"]),
        )
        if rows["at"].min() == NEVER:
            skipped = rows.filter(pl.col("at") == NEVER, pl.any_horizontal(pl.col(layout.series).is_not_null()))
            if skipped.height:
                text = _as_text(cells["time"].filter(cells["line"] == skipped["line"][0]))[0]
                wall = read_stamp(text, bool(self.month_first)).wall
                raise self.context.refusal(never_was(wall, layout.zone), skipped["line"][0])
            rows = rows.filter(pl.col("at") != NEVER)
        return rows

    def finish(self) -> pl.Series:
        """The points' names, once the checks that need the whole file are passed."""
        try:
            check_not_zeroed(self.ids)
        except CellError as error:
            raise self.context.refusal(str(error), column=self._title("point")) from error
        if not (self.has_times or self.layout.minutes or {"minutes", "end"} & self.layout.places.keys()):
            raise self.context.refusal(DAILY, column=self._title("time"))
        return pl.Series(list(self.ids), dtype=pl.String)

    def _title(self, role: str) -> str | None:
        return self.header.titles[self.layout.places[role]] if role in self.layout.places else None

    def _is_units_row(self, row: dict[str, object]) -> bool:
        units = [squash(str(row[name])) == self.layout.unit_of(name) for name in self.layout.series if row[name]]
        return bool(units) and all(units) and not re.search(r"\d{4}", str(row["time"]))

    def _read_values(self, cells: pl.DataFrame) -> list[pl.Series]:
        series = self.layout.series
        try:
            return self.values.read(
                cells.select(series), [*map(self.layout.decimals, series)], [*map(self.layout.unit_of, series)]
            )
        except CellError as error:
            for name in series:
                if (
                    at := cells[name].cast(pl.String).str.contains(error.text, literal=True).index_of(True)
                ) is not None:
                    at = exact if (exact := cells[name].cast(pl.String).index_of(error.text)) is not None else at
                    raise self.context.refusal(str(error), cells["line"][at], self._title(name)) from error
            raise self.context.refusal(str(error)) from error

    def _read_options(self, cells: pl.DataFrame, at: pl.Series) -> dict[str, pl.Series | pl.Expr]:
        options: dict[str, pl.Series | pl.Expr] = {}
        if self.doubts:
            doubts = self._spread(cells, "time", self.doubts.get, pl.Int8)
            if doubts.count():
                options["doubt"] = doubts
        if "minutes" in cells:
            options["minutes"] = self._spread(cells, "minutes", _minutes, pl.Int16)
        elif "end" in cells:
            # Beside a change of the clocks, wall times lie an hour nearer or further apart than their instants.
            options["minutes"] = _length(
                self._read_times(cells, "end", as_wall=True) - self._read_times(cells, "time", as_wall=True)
            )
        elif self.layout.minutes:
            options["minutes"] = pl.lit(self.layout.minutes, pl.Int16)
        marks = [
            pl.lit(self._spread(cells, role, reader, pl.Int8))
            for role, reader in (("is_estimated", _estimate_flag), ("quality", _quality))
            if role in cells
        ]
        if marks:
            options["quality"] = pl.max_horizontal(marks)
        return options

    def _read_times(self, cells: pl.DataFrame, role: str, as_wall: bool = False) -> pl.Series:
        if self.month_first is None and "/" in (_as_text(cells[role].head(1)) or [""])[0]:
            try:
                self.month_first = is_month_first(_as_text(cells[role].unique(maintain_order=True)))
            except CellError as error:
                line = cells["line"][_as_text(cells[role]).index(error.text)]
                raise self.context.refusal(str(error), line, self._title(role)) from error
        return self._spread(cells, role, self._wall if as_wall else self._instant, pl.Int32)

    def _wall(self, text: str) -> int:
        stamp = read_stamp(text, bool(self.month_first))
        return stamp.wall - (stamp.offset or 0)

    def _instant(self, text: str) -> int:
        if self.month_first is None and "/" in text:
            is_month_first([text])
        stamp = read_stamp(text, bool(self.month_first))
        self.has_times |= stamp.has_time
        if stamp.offset is not None:
            return stamp.wall - stamp.offset
        choices = (end_instants if self.layout.are_ends else instants)(stamp.wall, self.layout.zone)
        if len(choices) > 1 and not stamp.is_second:
            is_first_if_alone = len(instants(stamp.wall, self.layout.zone)) > 1
            self.doubts[text] = (choices[1] - choices[0]) * (1 if is_first_if_alone else -1)
        return choices[-1 if stamp.is_second else 0] if choices else NEVER

    def _id(self, text: str) -> int:
        id_ = self.ids.get(text)
        return self.ids.setdefault(read_point(text), len(self.ids)) if id_ is None else id_

    def _spread(
        self, cells: pl.DataFrame, role: str, reader: Callable[[str], int | None], dtype: type[pl.DataType]
    ) -> pl.Series:
        """Read each distinct cell of a column once, in the order of their first coming."""
        column = cells[role]
        if column.dtype == pl.String or column.has_nulls():
            column = column.cast(pl.String).fill_null("").cast(pl.Categorical(pl.Categories.random()))
        distinct = column.unique(maintain_order=True)
        meanings = []
        try:
            for text in _as_text(distinct):
                meanings.append(reader(text))
        except CellError as error:
            line = cells["line"][_as_text(column).index(text)]
            cause = str(error) if clean(text) else "is empty"
            raise self.context.refusal(cause, line, self._title(role)) from error
        meant = pl.Series(meanings, dtype=dtype)
        if column.dtype != pl.Categorical:
            return column.replace_strict(distinct, meant)
        codes = distinct.to_physical()
        return meant.clear(codes.sort()[-1] + 1 if len(codes) else 0).scatter(codes, meant).gather(column.to_physical())


def _as_text(column: pl.Series) -> Sequence[str]:
    return column.cast(pl.String).fill_null("").to_list()


def _length(span: pl.Series) -> pl.Series:
    """Minutes from a start to its end; none for the spans that a change of the clocks gives wall times."""
    return span.clip(-1000, 30_000).cast(pl.Int16).set(span.is_in([-45, 0, 75, 120]), None)


def _minutes(text: str) -> int | None:
    found = re.fullmatch(r"([0-9]{1,4})([.,]0+)?( ?min)?|", clean(text))
    if not found:
        raise CellError(text, "is not a number of minutes")
    return int(found[1]) if found[1] else None


def _estimate_flag(text: str) -> int:
    flag = FLAGS.get(fold(text)) if clean(text) else "no"
    if flag is None:
        raise CellError(text, "is neither yes nor no")
    return Quality.OPERATOR_ESTIMATE if flag == "yes" else Quality.MEASURED


def _quality(text: str) -> int:
    if fold(text) not in QUALITIES:
        raise CellError(text, "is none of measured, estimated and balanced")
    return QUALITIES[fold(text)]
