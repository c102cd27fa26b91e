"""Tables with a row for each point and interval, of any size: the plain form, and whatever a mapping describes."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace

import polars as pl

from taryfa.flows.readers.files.ahead import one_ahead
from taryfa.flows.readers.files.cells import CellError, check_not_zeroed, clean, fold, one_of, squash
from taryfa.flows.readers.files.dates import is_month_first
from taryfa.flows.readers.files.lookups import Lookup, as_texts
from taryfa.flows.readers.files.sheets import Header, Sheet, placing
from taryfa.flows.readers.meters.batches import Batch, Context, read_point
from taryfa.flows.readers.meters.clock_changes import NUMBERED_TO_25, day_with_hour_25, night_of_change
from taryfa.flows.readers.meters.intervals import Tidier
from taryfa.flows.readers.meters.layouts import LOOK_LIKE_ENDS, Layout, mapped_layout, plain_layout, read_estimate_flag
from taryfa.flows.readers.meters.lengths import DAILY
from taryfa.flows.readers.meters.mapping import Mapping
from taryfa.flows.readers.meters.spill import whole_points
from taryfa.flows.readers.meters.stamps import DAY, as_end, day_of, end_instants, instants, never_was, read_stamp
from taryfa.flows.readers.meters.values import ValueReader
from taryfa.transforms.schemas.meter_data import Quality

QUALITIES = {
    **dict.fromkeys(("", "measured", "actual", "real", "ok"), Quality.MEASURED),
    **dict.fromkeys(("rzeczywiste", "rzeczywisty", "dane rzeczywiste"), Quality.MEASURED),
    **dict.fromkeys(("balanced", "zbilansowane"), Quality.BALANCED),
    **dict.fromkeys(("estimated", "estimate", "operator estimate"), Quality.OPERATOR_ESTIMATE),
    **dict.fromkeys(("szacowane", "szacowany", "dane szacowane"), Quality.OPERATOR_ESTIMATE),
}
NEVER = -1  # in place of the instant of a wall time that the clocks skipped
UNKNOWN = -1  # in place of minutes, which then come from the stamps
SHORTENED, LENGTHENED = [-45, 0], [75, 120]  # what a change of the clocks makes of a quarter or an hour


def read_long_table(sheet: Sheet, header: Header, context: Context, mapping: Mapping | None = None) -> Iterator[Batch]:
    layout = mapped_layout(mapping, header, context) if mapping else plain_layout(header, context)
    return one_ahead(_batches(sheet, header, layout, context))


def _batches(sheet: Sheet, header: Header, layout: Layout, context: Context) -> Iterator[Batch]:
    reader = _RowReader(header, layout, context)
    frames = (reader.read(cells) for cells in sheet.frames(header, typed=True) if cells.height)
    tidier = None
    for rows in whole_points(frames, context):
        tidier = tidier or Tidier(context, reader.finish(), layout.are_ends, layout.is_power, layout.to_give_minutes)
        rows = tidier.tidy(rows)
        if rows.height:
            yield context.batch("intervals", rows, layout.name)


class _RowReader:
    """Turns frames of cells into the rows that `Tidier` takes, and remembers what it has read."""

    def __init__(self, header: Header, layout: Layout, context: Context) -> None:
        self.header = header
        self.layout = layout
        self.context = context
        self.ids: dict[str, int] = {}
        self.values = ValueReader(context.note, header.separator, layout.decimal_mark)
        self.month_first = layout.month_first
        self.doubts: dict[str, int] = {}
        self.has_times = False
        self.midnights: set[str] = set()  # the hours by which the file writes them
        self.midnight_ends_day: bool | None = None
        how = "take quality_column out of the mapping" if layout.columns else "start its title with _"
        no_quality = f"is none of measured, estimated and balanced; to leave the column, {how}"
        readers: dict[str, tuple[str, Callable[[str], int], type[pl.DataType]]] = {
            "id": ("point", self._id, pl.UInt32),
            "at": ("time", self._instant, pl.Int32),
            "doubt": ("time", lambda text: self.doubts.get(text, 0), pl.Int8),
            "start_wall": ("time", self._wall, pl.Int32),
            "end_wall": ("end", self._wall, pl.Int32),
            "minutes": ("minutes", _minutes, pl.Int16),
            "is_estimated": ("is_estimated", read_estimate_flag, pl.Int8),
            "quality": ("quality", one_of(QUALITIES, no_quality, fold), pl.Int8),
        }
        self.lookups = {name: (role, Lookup(reader, dtype)) for name, (role, reader, dtype) in readers.items()}
        if "point" not in layout.places:
            self.ids[replace(context, point=context.point or layout.point).given_point()] = 0

    def read(self, cells: pl.DataFrame) -> pl.DataFrame:
        layout = self.layout
        cells = pl.DataFrame({"line": cells["line"]} | {role: cells[str(at)] for role, at in layout.places.items()})
        if self._is_units_row(cells.row(0, named=True)):
            cells = cells.slice(1)
        if "date" in cells:
            cells = self._join_date_and_time(cells)
        self._settle_date_order(cells)
        ids = self._spread(cells, "id") if "point" in cells else pl.zeros(cells.height, pl.UInt32, eager=True)
        starts = self._spread(cells, "at")
        columns = [cells["line"], ids.alias("id"), starts, *self._read_values(cells)]
        rows = pl.DataFrame([*columns, *self._read_options(cells, starts)])
        return self._without_skipped_hour(rows, cells) if rows["at"].min() == NEVER else rows

    def _without_skipped_hour(self, rows: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
        """Spring's skipped hour may be printed to hold a place: empty, or as zero while the point was drawing power."""
        is_skipped, energy = pl.col("at") == NEVER, pl.max_horizontal(pl.col(self.layout.energies).abs())
        was_idle = pl.when(~is_skipped).then(energy == 0).forward_fill().over("id").fill_null(True)
        is_used = (energy > 0) | (energy.is_not_null() & was_idle)
        skipped = rows.with_columns(is_used=is_used, text=cells["time"]).filter(is_skipped)
        names, month_first = list(self.ids), bool(self.month_first)
        for text, id_, line, used in zip(as_texts(skipped["text"]), *skipped["id", "line", "is_used"], strict=True):
            if day := day_with_hour_25(text, month_first):
                self.context.doubt(day, NUMBERED_TO_25, line, names[id_])
            elif used:
                wall = read_stamp(text, month_first).wall
                cause = f"{never_was(wall, self.layout.zone)}; {self.layout.to_give_zone}"
                self.context.doubt(day_of(wall), cause, line, names[id_])
            else:
                self.context.note("Rows with no energy for the hour that the clocks skipped were left.")
        return rows.filter(~is_skipped)

    def finish(self) -> pl.Series:
        """The points' names, once the checks that need the whole file are passed."""
        try:
            check_not_zeroed(self.ids)
        except CellError as error:
            raise self.context.refusal(str(error), column=self._title("point")) from error
        if not (self.has_times or self.layout.minutes or {"minutes", "end"} & self.layout.places.keys()):
            raise self.context.refusal(DAILY.format(self.layout.to_give_minutes), column=self._title("time"))
        if self.midnights == {"24"} and not self.layout.are_ends:
            raise self.context.refusal(LOOK_LIKE_ENDS, column=self._title("time"))
        return pl.Series(list(self.ids), dtype=pl.String)

    def _title(self, role: str) -> str:
        return self.header.titles[self.layout.places[role]] if role in self.layout.places else ""

    def _is_units_row(self, row: dict[str, object]) -> bool:
        units = [
            squash(str(row[name])) in ("", self.layout.unit_of(name)) for name in self.layout.energies if row[name]
        ]
        return bool(units) and all(units) and not re.search(r"\d{4}", str(row["time"]))

    def _placing(self, cells: pl.DataFrame, *roles: str) -> AbstractContextManager[None]:
        return placing(self.context.name, cells, {role: self._title(role) for role in roles})

    def _spread(self, cells: pl.DataFrame, name: str) -> pl.Series:
        role, lookup = self.lookups[name]
        with self._placing(cells, role):
            return lookup.spread(cells[role]).alias(name)

    def _read_values(self, cells: pl.DataFrame) -> list[pl.Series]:
        series = self.layout.energies
        places, units = [*map(self.layout.decimals, series)], [*map(self.layout.unit_of, series)]
        with self._placing(cells, *series):
            return self.values.read(pl.DataFrame([cells[name] for name in series]), places, units)

    def _read_options(self, cells: pl.DataFrame, starts: pl.Series) -> Iterator[pl.Series]:
        if self.doubts and ((doubts := self._spread(cells, "doubt")) != 0).any():
            yield doubts.replace(0, None)
        if "minutes" in cells:
            yield self._spread(cells, "minutes").replace(UNKNOWN, None)
        elif "end" in cells:
            spans = self._spread(cells, "end_wall") - self._spread(cells, "start_wall")
            is_long = spans.is_in(LENGTHENED)
            if at_change := [start for start in starts.filter(is_long).unique() if night_of_change(start)]:
                spans = spans.set(is_long & starts.is_in(at_change), None)
            yield spans.clip(-9999, 9999).cast(pl.Int16).set(spans.is_in(SHORTENED), None).alias("minutes")
        elif self.layout.minutes:
            yield pl.repeat(self.layout.minutes, cells.height, dtype=pl.Int16, eager=True).alias("minutes")
        if marks := [self._spread(cells, role) for role in ("is_estimated", "quality") if role in cells]:
            yield pl.DataFrame(marks).max_horizontal().alias("quality")

    def _join_date_and_time(self, cells: pl.DataFrame) -> pl.DataFrame:
        day = pl.col("date").cast(pl.String).str.replace(r"[ T]00:00(:00(\.0+)?)?\s*$", "")
        time = pl.col("time").cast(pl.String).str.strip_chars().str.replace(r"^(\d\d?[aA]?)$", "${1}:00")
        is_midnight = time.str.contains(r"^0?0:00(:00)?$")
        if self.layout.are_ends and self.midnight_ends_day is None:
            # Some files write 24:00 as 00:00 and keep the date. Then it stands beside that date's last hour.
            beside = ((day.shift(by) == day) & time.shift(by).str.starts_with("23") for by in (1, -1))
            self.midnight_ends_day = cells.select(
                pl.any_horizontal(beside).fill_null(False).filter(is_midnight).first()
            ).item()
        if self.midnight_ends_day:
            time = pl.when(is_midnight).then(pl.lit("24:00")).otherwise(time)
        return cells.with_columns(time=pl.concat_str(day, time, separator=" "))

    def _settle_date_order(self, cells: pl.DataFrame) -> None:
        if self.month_first is None and cells.height and "/" in str(cells["time"][0]):
            with self._placing(cells, "time"):
                self.month_first = is_month_first(as_texts(cells["time"].unique(maintain_order=True)))

    def _wall(self, text: str) -> int:
        stamp = read_stamp(text, bool(self.month_first))
        return as_end(stamp).wall - (stamp.offset or 0)

    def _instant(self, text: str) -> int:
        if self.month_first is None and "/" in text:
            is_month_first([text])
        if "25:00" in text and day_with_hour_25(text, bool(self.month_first)):
            return NEVER
        stamp = read_stamp(text, bool(self.month_first))
        stamp = as_end(stamp) if self.layout.are_ends else stamp
        self.has_times |= stamp.has_time
        if not stamp.wall % DAY:
            self.midnights.add("24" if re.search(r"[ T_]24:00", text) else "00")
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


def _minutes(text: str) -> int:
    found = re.fullmatch(r"([0-9]{1,4})([.,]0+)?( ?min)?|", clean(text))
    if not found:
        raise CellError(text, "is not a number of minutes")
    return int(found[1]) if found[1] else UNKNOWN
