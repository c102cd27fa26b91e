"""The core of the operators' readers. Each reader turns its file into tracks, and the rest is done here.

Operators' files are small and many, so this is plain Python up to the one frame that it builds.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import add, le, mod
from typing import NamedTuple, TypeVar

import polars as pl

from taryfa.flows.readers.batches import Batch, Context, read_point
from taryfa.flows.readers.cells import CellError, check_not_zeroed, quote, squash
from taryfa.flows.readers.dates import is_month_first
from taryfa.flows.readers.intervals import MICROSECONDS, MOST, Tidier
from taryfa.flows.readers.lengths import QUARTER, are_days_apart, infer_lengths
from taryfa.flows.readers.sheets import Header, Sheet
from taryfa.flows.readers.stamps import DAY, HOUR, Stamp, localise, never_was, read_stamp
from taryfa.flows.readers.values import PLACES, read_values
from taryfa.transforms.meter_data import INSTANT, SERIES, Quality

T = TypeVar("T")

IMPORT, EXPORT, INDUCTIVE, CAPACITIVE, _ = SERIES
# The same energy netted within each hour: as two series, or as one that is import less export.
BALANCED_IMPORT, BALANCED_EXPORT, BALANCE = "balanced import", "balanced export", "balance"
UNUSED = "unused"
UNITS = {"", "kwh", "kvarh"}  # what a row of units under the header may hold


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


class Cells(NamedTuple):
    """One column of a table."""

    texts: Sequence[str]
    lines: Sequence[int]
    title: str
    context: Context

    def read(self, reader: Callable[[str], T]) -> list[T]:
        return self._read_all(lambda texts: {text: reader(text) for text in dict.fromkeys(texts)})

    def values(self, places: int = PLACES, separator: str | None = None) -> list[int | None]:
        return self._read_all(lambda texts: read_values(texts, places, separator=separator))

    def stamps(self) -> list[Stamp]:
        def read_stamps(texts: Sequence[str]) -> dict[str, Stamp]:
            month_first = "/" in "".join(texts) and is_month_first(texts)
            return {text: read_stamp(text, month_first) for text in dict.fromkeys(texts)}

        return self._read_all(read_stamps)

    def points(self) -> list[str]:
        def read_points(texts: Sequence[str]) -> dict[str, str]:
            points = {text: read_point(text) for text in dict.fromkeys(texts)}
            check_not_zeroed(points.values())
            return points

        return self._read_all(read_points)

    def _read_all(self, reader: Callable[[Sequence[str]], dict[str, T]]) -> list[T]:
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
    walls, minutes = _with_midnights_last(track.starts) if are_ends else track.starts, track.minutes
    if not minutes:
        distinct = sorted(set(walls))
        if are_days_apart(distinct):
            raise context.refusal("holds daily or monthly sums; download the hourly or 15-minute data", track.lines[0])
        lengths = dict(zip(distinct, infer_lengths(distinct, are_ends) or [HOUR] * len(distinct), strict=True))
        minutes = [lengths[wall] for wall in walls]
    if are_ends:
        walls = [wall - length for wall, length in zip(walls, minutes, strict=True)]
    starts = localise(walls)
    if None not in starts:
        return replace(track, starts=starts, minutes=minutes)  # type: ignore[arg-type]
    for start, wall, value, line in zip(starts, walls, track.values, track.lines, strict=True):
        if start is None and value:
            raise context.refusal(never_was(wall), line)
    # Some operators print the skipped spring hour with no energy in it.
    rows = zip(starts, minutes, track.values, track.qualities, track.lines, strict=True)
    kept = list(zip(*(row for row in rows if row[0] is not None), strict=True)) or [()] * 5
    return Track(track.point, track.series, track.title, *kept)


def _with_midnights_last(ends: Sequence[int]) -> Sequence[int]:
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
    if len(chosen) == 1 and _are_tidy(chosen[0]):
        yield context.batch("intervals", _side_by_side(chosen[0]), format)
    elif chosen:
        names = pl.Series([tracks[0].point for tracks in chosen])
        yield context.batch("intervals", Tidier(context, names).tidy(_stacked(chosen)), format)


def _choose(tracks: Sequence[Track], context: Context) -> list[Track]:
    """One point's raw series. Only where it has none do the balanced ones stand in for them."""
    has_raw = any(track.series in (IMPORT, EXPORT) for track in tracks)
    chosen = []
    for track in tracks:
        if track.series in SERIES:
            chosen.append(track)
        elif track.series == UNUSED:
            context.note(f"The series {quote(track.title)} was left: it is no import, export or known reactive energy.")
        elif has_raw:
            context.note(f"The series {quote(track.title)} was left: it is the same energy, balanced by the hour.")
        else:
            context.note(f"The balanced series {quote(track.title)} was used, since the file has no raw one.")
            chosen += _in_place_of_raw(track)
    return chosen


def _in_place_of_raw(track: Track) -> list[Track]:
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
