"""The core of the operators' readers. Each reader turns its file into tracks, and the rest is done here.

Operators' files are small and many, so this is plain Python up to the one frame that it builds.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import add, le, mod
from typing import NamedTuple, TypeVar

import polars as pl

from taryfa.flows.readers.files.cells import CellError, check_not_zeroed, fold, quote, squash
from taryfa.flows.readers.files.dates import is_month_first
from taryfa.flows.readers.files.sheets import Header, Sheet
from taryfa.flows.readers.meters.batches import Batch, Context, read_point
from taryfa.flows.readers.meters.clock_changes import NUMBERED_TO_25, day_with_hour_25
from taryfa.flows.readers.meters.intervals import MOST, Tidier
from taryfa.flows.readers.meters.left_out import in_runs, may_be
from taryfa.flows.readers.meters.lengths import QUARTER, are_days_apart, infer_lengths
from taryfa.flows.readers.meters.stamps import (
    DAY,
    HOUR,
    MICROSECONDS,
    Stamp,
    day_of,
    instants,
    localise,
    never_was,
    read_stamp,
    to_wall,
)
from taryfa.flows.readers.meters.values import PLACES, read_values
from taryfa.transforms.schemas.meter_data import INSTANT, SERIES, Quality

T = TypeVar("T")

IMPORT, EXPORT, INDUCTIVE, CAPACITIVE, _ = SERIES
# The same energy netted within each hour: as two series, or as one that is import less export.
BALANCED_IMPORT, BALANCED_EXPORT, BALANCE = "balanced import", "balanced export", "balance"
UNUSED = "unused"
UNITS = {"", "kwh", "kvarh"}  # what a row of units under the header may hold
MEASURED = ("", "0", "licznik", "rzeczywiste", "dane rzeczywiste")
ABSENT = -1  # in place of a quality
SUMS = "holds daily or monthly sums; download the hourly or 15-minute data"


@dataclass(frozen=True)
class Track:
    """One series of one point. The lists run side by side."""

    point: str
    series: str
    title: str  # the operator's name for the series
    starts: Sequence[int]
    minutes: Sequence[int]
    values: Sequence[int | None]
    qualities: Sequence[int]
    lines: Sequence[int]
    akin: tuple[str, ...] = ()  # the series that an unused one may be, where its title does not tell


class Cells(NamedTuple):
    """One column of a table."""

    texts: Sequence[str]
    lines: Sequence[int]
    title: str
    context: Context

    def read(self, reader: Callable[[str], T]) -> list[T]:
        return self.read_all(lambda texts: {text: reader(text) for text in dict.fromkeys(texts)})

    def values(
        self, places: int = PLACES, separator: str | None = None, decimal_mark: str | None = None
    ) -> list[int | None]:
        return self.read_all(lambda texts: read_values(texts, places, separator=separator, decimal_mark=decimal_mark))

    def stamps(self, month_first: bool | None = None) -> list[Stamp]:
        def read_stamps(texts: Sequence[str]) -> dict[str, Stamp]:
            order = "/" in "".join(texts) and is_month_first(texts) if month_first is None else month_first
            return {text: read_stamp(text, order) for text in dict.fromkeys(texts)}

        return self.read_all(read_stamps)

    def times(self, month_first: bool | None = None) -> list[Stamp]:
        """The stamps of intervals. An hour 25 casts doubt on its day, and is put at noon to be left with the rest."""
        texts = list(self.texts)
        for at, text in enumerate(texts):
            if "25:00" in text and (day := day_with_hour_25(text, bool(month_first))):
                self.context.doubt(day, NUMBERED_TO_25, self.lines[at])
                texts[at] = f"{day} 12:00"
        return self._replace(texts=texts).stamps(month_first)

    def points(self) -> list[str]:
        def read_points(texts: Sequence[str]) -> dict[str, str]:
            points = {text: read_point(text) for text in dict.fromkeys(texts)}
            check_not_zeroed(points.values())
            return points

        return self.read_all(read_points)

    def read_all(self, reader: Callable[[Sequence[str]], dict[str, T]]) -> list[T]:
        try:
            meanings = reader(self.texts)
        except CellError as error:
            line = self.lines[self.texts.index(error.text)] if error.text in self.texts else None
            raise self.context.refusal(str(error), line, self.title) from error
        return [meanings[text] for text in self.texts]


def read_columns(sheet: Sheet, header: Header, context: Context) -> list[Cells]:
    lines, columns = sheet.columns(header)
    if lines and {squash(texts[0]) for texts in columns} <= UNITS:
        lines, columns = lines[1:], [texts[1:] for texts in columns]
    if not lines:
        raise context.refusal("holds no readings")
    return [Cells(texts, lines, title, context) for texts, title in zip(columns, header.titles, strict=True)]


def read_status(text: str) -> int:
    """A status in Polish words, as a quality or as `ABSENT`."""
    if fold(text).startswith("brak"):
        return ABSENT
    return int(Quality.MEASURED if fold(text) in MEASURED else Quality.OPERATOR_ESTIMATE)


def with_statuses(values: list[int | None], statuses: list[int]) -> tuple[list[int | None], list[int]]:
    """Values and their qualities. A zero marked as absent only holds a place; any other number so marked is a guess."""
    if ABSENT not in statuses:
        return values, statuses
    return (
        [value or None if status == ABSENT else value for value, status in zip(values, statuses, strict=True)],
        [Quality.OPERATOR_ESTIMATE if status == ABSENT else status for status in statuses],
    )


def group_rows(keys: Iterable[T]) -> dict[T, list[int]]:
    """The places at which each key stands."""
    places = defaultdict(list)
    for at, key in enumerate(keys):
        places[key].append(at)
    return places


def from_wall_clock(track: Track, are_ends: bool, context: Context) -> Track:
    """Place a track whose `starts` are Polish wall times, and find its lengths.

    An end is taken to be the wall-clock start plus the length, so the length comes off before the time is placed.
    """
    walls, minutes = with_midnights_last(track.starts) if are_ends else track.starts, track.minutes
    if not minutes:
        distinct = sorted(set(walls))
        if are_days_apart(distinct):
            raise context.refusal(SUMS, track.lines[0])
        lengths = dict(zip(distinct, infer_lengths(distinct, are_ends) or [HOUR] * len(distinct), strict=True))
        minutes = [lengths[wall] for wall in walls]
    if are_ends:
        walls = [wall - length for wall, length in zip(walls, minutes, strict=True)]
    starts = localise(walls)
    if None not in starts:
        return replace(track, starts=starts, minutes=minutes)  # type: ignore[arg-type]
    taken = set(starts)
    for at in [at for at, start in enumerate(starts) if start is None]:
        # The last interval before the clocks go forward may be stamped with its end by the new clock.
        ends = instants(walls[at] + minutes[at]) if are_ends else ()
        if ends and track.values[at] is not None and ends[0] - minutes[at] not in taken:
            starts[at] = ends[0] - minutes[at]
        elif track.values[at]:  # without energy, the skipped hour is printed only to hold a place
            context.doubt(day_of(walls[at]), never_was(walls[at]), track.lines[at], track.point)
    rows = zip(starts, minutes, track.values, track.qualities, track.lines, strict=True)
    kept = list(zip(*(row for row in rows if row[0] is not None), strict=True)) or [()] * 5
    return Track(track.point, track.series, track.title, *kept)


def with_midnights_last(ends: Sequence[int]) -> Sequence[int]:
    """Some files write 24:00 as 00:00 and keep the date. Then the first midnight follows its own date's last hour."""
    at = next((at for at, end in enumerate(ends) if not end % DAY), 0)
    if at and ends[at] + DAY - ends[at - 1] in (QUARTER, HOUR):
        return [end if end % DAY else end + DAY for end in ends]
    return ends


def to_batches(tracks: Iterable[Track], format: str, context: Context) -> Iterator[Batch]:
    by_point: dict[str, list[Track]] = defaultdict(list)
    for track in tracks:
        if any(value is not None for value in track.values):
            by_point[track.point].append(track)
    chosen = [used for tracks in by_point.values() if (used := _choose(tracks, context))]
    if len(chosen) == 1 and not context.doubts and _are_tidy(chosen[0]):
        yield context.batch("intervals", _side_by_side(chosen[0]), format)
    elif chosen:
        names = pl.Series([tracks[0].point for tracks in chosen])
        if (rows := Tidier(context, names).tidy(_stacked(chosen))).height:
            yield context.batch("intervals", rows, format)


def _choose(tracks: Sequence[Track], context: Context) -> list[Track]:
    """One point's raw series. Only where it has none do the balanced ones stand in for them."""
    has_raw = any(track.series in (IMPORT, EXPORT) for track in tracks)
    chosen, left = [], []
    for track in tracks:
        if track.series in SERIES:
            chosen.append(track)
        elif track.series == UNUSED or has_raw:
            left.append(track)
        else:
            chosen += in_place_of_raw(track, context)
    for track in left:
        leave(track, chosen, context)
    return chosen


def leave(track: Track, used: Sequence[Track], context: Context) -> None:
    """Say that a track is left, and record the days on which it has energy that no used track gives."""
    parts: Sequence[tuple[str | None, Track]]
    if track.series == UNUSED:
        context.note(f"The series {quote(track.title)} was left: it is no import, export or known reactive energy.")
        parts = [(series, track) for series in track.akin or may_be(track.title) or (None,)]
    else:
        context.note(f"The series {quote(track.title)} was left: it is the same energy, balanced by the hour.")
        parts = [(part.series, part) for part in _as_raw(track)]
    for series, part in parts:
        hours = {start // HOUR for start, value in zip(part.starts, part.values, strict=True) if value}
        for other in (each for each in used if each.series == series):
            hours -= {at // HOUR for at, value in zip(other.starts, other.values, strict=True) if value is not None}
        days = {day_of(to_wall(hour * HOUR)) for hour in hours}
        context.left_series += in_runs(track.point, series, track.title, days)


def in_place_of_raw(track: Track, context: Context) -> list[Track]:
    context.note(f"The balanced series {quote(track.title)} was used, since the file has no raw one.")
    return _as_raw(track)


def _as_raw(track: Track) -> list[Track]:
    track = replace(track, qualities=[max(quality, Quality.BALANCED) for quality in track.qualities])
    if track.series != BALANCE:
        return [replace(track, series=IMPORT if track.series == BALANCED_IMPORT else EXPORT)]
    return [
        replace(track, series=series, values=[value and max(sign * value, 0) for value in track.values])
        for series, sign in ((IMPORT, 1), (EXPORT, -1))
    ]


def _are_alike(tracks: Sequence[Track]) -> bool:
    first = tracks[0]
    return len({track.series for track in tracks}) == len(tracks) and all(
        (track.starts, track.minutes, track.qualities) == (first.starts, first.minutes, first.qualities)
        for track in tracks[1:]
    )


def _are_tidy(tracks: Sequence[Track]) -> bool:
    """Whether `Tidier` would find nothing to mend or refuse, as is usual."""
    starts, minutes = tracks[0].starts, tracks[0].minutes
    return (
        _are_alike(tracks)
        and set(minutes) <= {QUARTER, HOUR}
        and not any(map(mod, starts, minutes))
        and all(map(le, map(add, starts, minutes), starts[1:]))
        and all(value is not None and 0 <= value <= MOST for track in tracks for value in set(track.values))
    )


def _side_by_side(tracks: Sequence[Track]) -> pl.DataFrame:
    first = tracks[0]
    return pl.DataFrame(
        [
            pl.Series("point", [first.point], pl.String).new_from_index(0, len(first.starts)),
            pl.Series("start", [start * MICROSECONDS for start in first.starts], pl.Int64).cast(INSTANT),
            pl.Series("minutes", first.minutes, pl.Int16),
            pl.Series("quality", first.qualities, pl.Int8),
            *(pl.Series(name, track.values, pl.Int64) for name in SERIES for track in tracks if track.series == name),
        ]
    )


def _stacked(points: Sequence[Sequence[Track]]) -> pl.DataFrame:
    """The rows that `Tidier` takes."""
    series = [name for name in SERIES if any(track.series == name for tracks in points for track in tracks)]
    schema = {"id": pl.UInt32, "at": pl.Int32, "minutes": pl.Int16, "quality": pl.Int8, "line": pl.UInt32}
    schema |= dict.fromkeys(series, pl.Int64)
    columns: dict[str, list[int | None]] = {name: [] for name in schema}
    for id_, tracks in enumerate(points):
        for group in [tracks] if _are_alike(tracks) else [[track] for track in tracks]:
            first, values = group[0], {track.series: track.values for track in group}
            parts: list[Sequence[int | None]] = [
                [id_] * len(first.starts),
                first.starts,
                first.minutes,
                first.qualities,
                first.lines,
            ]
            parts += [values.get(name, [None] * len(first.starts)) for name in series]
            for column, part in zip(columns.values(), parts, strict=True):
                column += part
    return pl.DataFrame(columns, schema)
