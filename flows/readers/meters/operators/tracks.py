"""The core of the operators' readers. Each reader turns its file into tracks, and the rest is done here.

Operators' files are small and many, so this is plain Python up to the one frame that it builds.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from operator import add, le, mod
from typing import TypeVar, cast

import polars as pl

from taryfa.flows.readers.files.cells import fold, quote
from taryfa.flows.readers.meters.batches import Batch, Context
from taryfa.flows.readers.meters.columns import Cells
from taryfa.flows.readers.meters.intervals import MOST, Tidier
from taryfa.flows.readers.meters.left_out import may_be
from taryfa.flows.readers.meters.lengths import QUARTER, are_days_apart, lengths_of
from taryfa.flows.readers.meters.stamps import DAY, HOUR, day_of, instants, localise, never_was, to_wall
from taryfa.tariff_tables.catalog.hours import runs
from taryfa.transforms.schemas.meter_data import SERIES, Quality

T = TypeVar("T")

MEASURED = ("", "0", "licznik", "rzeczywiste", "dane rzeczywiste")
SUMS = "holds daily or monthly sums; download the hourly or 15-minute data"
AS_GIVEN = "take the file as the portal gives it, or write it in the plain form"


class Series(StrEnum):
    IMPORT, EXPORT, INDUCTIVE, CAPACITIVE, GAS = SERIES
    # The same energy netted within each hour: as two series, or as one that is import less export.
    BALANCED_IMPORT = "balanced import"
    BALANCED_EXPORT = "balanced export"
    BALANCE = "balance"
    UNUSED = "unused"


RAW = (Series.IMPORT, Series.EXPORT)


@dataclass
class Track:
    """One series of one point. The lists run side by side."""

    point: str
    series: str
    title: str  # the operator's name for the series
    starts: Sequence[int]
    values: Sequence[int | None]
    lines: Sequence[int]
    minutes: Sequence[int] = ()  # left out, they are found when the wall times are placed
    qualities: Sequence[int] = ()  # left out, all are measured
    akin: tuple[str, ...] = ()  # the series that an unused one may be, where its title does not tell

    def __post_init__(self) -> None:
        self.qualities = self.qualities or [Quality.MEASURED.value] * len(self.values)

    def take(self, rows: Sequence[int]) -> "Track":
        def of(column: Sequence[T]) -> Sequence[T]:
            return column and [column[at] for at in rows]

        columns = of(self.starts), of(self.values), of(self.lines), of(self.minutes), of(self.qualities)
        return Track(self.point, self.series, self.title, *columns, self.akin)

    def placed(self, starts: Sequence[int | None]) -> "Track":
        """With these instants, less the rows that have none."""
        track = replace(self, starts=cast("Sequence[int]", starts))
        return track.take([at for at, start in enumerate(starts) if start is not None]) if None in starts else track

    def marked(self, qualities: Sequence[int | None], guesses: bool = False) -> "Track":
        """None marks a value as missing. With `guesses`, one that is not zero then stays, as an estimate."""
        if None not in qualities:
            return replace(self, qualities=cast("Sequence[int]", qualities))
        rows = zip(self.values, qualities, strict=True)
        values = [None if quality is None and not (guesses and value) else value for value, quality in rows]
        usual = Quality.OPERATOR_ESTIMATE if guesses else Quality.MEASURED
        return replace(self, values=values, qualities=[usual if each is None else each for each in qualities])


def read_status(text: str) -> int | None:
    """A status in Polish words, as a quality. None is for a missing value."""
    if fold(text).startswith("brak"):
        return None
    return int(Quality.MEASURED if fold(text) in MEASURED else Quality.OPERATOR_ESTIMATE)


def wall_times(times: Cells, operator: str) -> list[int]:
    """The stamps of a portal's download, which are Polish wall times."""
    stamps = times.times()
    if not any(stamp.has_time for stamp in stamps):
        raise times.context.refusal(SUMS)
    if any(stamp.offset is not None for stamp in stamps):
        raise times.context.refusal(f"the stamps have a time zone, which {operator}'s never do; {AS_GIVEN}")
    return [stamp.wall for stamp in stamps]


def group_rows(keys: Iterable[T]) -> dict[T, list[int]]:
    """The places at which each key stands."""
    places = defaultdict(list)
    for at, key in enumerate(keys):
        places[key].append(at)
    return places


def from_wall_clock(track: Track, are_ends: bool, context: Context, seconds: Collection[int] = ()) -> Track:
    """Place a track whose `starts` are Polish wall times, and find its lengths.

    An end is taken to be the wall-clock start plus the length, so the length comes off before the time is placed.
    """
    walls, minutes = with_midnights_last(track.starts) if are_ends else track.starts, track.minutes
    if not minutes:
        if are_days_apart(walls):
            raise context.refusal(SUMS, track.lines[0])
        minutes = lengths_of(walls, are_ends)
    if are_ends:
        walls = [wall - length for wall, length in zip(walls, minutes, strict=True)]
    starts = localise(walls, seconds)
    taken = set(starts)
    for at in [at for at, start in enumerate(starts) if start is None]:
        # The last interval before the clocks go forward may be stamped with its end by the new clock.
        ends = instants(walls[at] + minutes[at]) if are_ends else ()
        if ends and track.values[at] is not None and ends[0] - minutes[at] not in taken:
            starts[at] = ends[0] - minutes[at]
        elif track.values[at]:  # without energy, the skipped hour is printed only to hold a place
            context.doubt(day_of(walls[at]), never_was(walls[at]), track.lines[at], track.point)
    return replace(track, minutes=minutes).placed(starts)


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
    if not chosen:
        return
    tidier = Tidier(context, pl.Series([tracks[0].point for tracks in chosen]))
    if len(chosen) == 1 and not context.doubts and _are_tidy(chosen[0]):
        rows = tidier.as_intervals(_side_by_side(0, chosen[0]))
    else:
        groups = [[tracks] if _are_alike(tracks) else [[track] for track in tracks] for tracks in chosen]
        frames = [_side_by_side(id_, group) for id_, of_point in enumerate(groups) for group in of_point]
        rows = tidier.tidy(pl.concat(frames, how="diagonal"))
    if rows.height:
        yield context.batch("intervals", rows, format)


def _choose(tracks: Sequence[Track], context: Context) -> list[Track]:
    """One point's raw series. Only where it has none do the balanced ones stand in for them."""
    has_raw = any(track.series in RAW for track in tracks)
    chosen, left = [], []
    for track in tracks:
        if track.series in SERIES:
            chosen.append(track)
        elif track.series == Series.UNUSED or has_raw:
            left.append(track)
        else:
            chosen += in_place_of_raw(track, context)
    for track in left:
        leave(track, chosen, context)
    return chosen


def leave(track: Track, used: Sequence[Track], context: Context) -> None:
    """Say that a track is left, and record the days on which it has energy that no used track gives."""
    parts: Sequence[tuple[str | None, Track]]
    if track.series == Series.UNUSED:
        context.note(f"The series {quote(track.title)} was left: it is no import, export or known reactive energy.")
        parts = [(series, track) for series in track.akin or may_be(track.title) or (None,)]
    else:
        context.note(f"The series {quote(track.title)} was left: it is the same energy, balanced by the hour.")
        parts = [(part.series, part) for part in _as_raw(track)]
    for series, part in parts:
        hours = {start // HOUR for start, value in zip(part.starts, part.values, strict=True) if value}
        for other in (each for each in used if each.series == series):
            hours -= {at // HOUR for at, value in zip(other.starts, other.values, strict=True) if value is not None}
        for first, last in runs(to_wall(hour * HOUR) // DAY for hour in hours):
            context.left_series.append((track.point, series, track.title, day_of(first * DAY), day_of(last * DAY)))


def in_place_of_raw(track: Track, context: Context) -> list[Track]:
    context.note(f"The balanced series {quote(track.title)} was used, since the file has no raw one.")
    return _as_raw(track)


def _as_raw(track: Track) -> list[Track]:
    track = replace(track, qualities=[max(quality, Quality.BALANCED) for quality in track.qualities])
    if track.series != Series.BALANCE:
        return [replace(track, series=Series.IMPORT if track.series == Series.BALANCED_IMPORT else Series.EXPORT)]
    return [
        replace(track, series=series, values=[value and max(sign * value, 0) for value in track.values])
        for series, sign in ((Series.IMPORT, 1), (Series.EXPORT, -1))
    ]


def _are_alike(tracks: Sequence[Track]) -> bool:
    first = tracks[0]
    return len({track.series for track in tracks}) == len(tracks) and all(
        (track.starts, track.minutes, track.qualities) == (first.starts, first.minutes, first.qualities)
        for track in tracks[1:]
    )


def _are_tidy(tracks: Sequence[Track]) -> bool:
    """Whether `Tidier` would find nothing to mend or refuse, as is usual. It would double a small file's time."""
    starts, minutes = tracks[0].starts, tracks[0].minutes
    return (
        _are_alike(tracks)
        and set(minutes) <= {QUARTER, HOUR}
        and not any(map(mod, starts, minutes))
        and all(map(le, map(add, starts, minutes), starts[1:]))
        and all(value is not None and 0 <= value <= MOST for track in tracks for value in set(track.values))
    )


def _side_by_side(id_: int, tracks: Sequence[Track]) -> pl.DataFrame:
    """Tracks that are alike, as the rows that `Tidier` takes."""
    first = tracks[0]
    return pl.DataFrame(
        [
            pl.Series("id", [id_] * len(first.starts), pl.UInt32),
            pl.Series("at", first.starts, pl.Int32),
            pl.Series("minutes", first.minutes, pl.Int16),
            pl.Series("quality", first.qualities, pl.Int8),
            pl.Series("line", first.lines, pl.UInt32),
            *(pl.Series(str(track.series), track.values, pl.Int64) for track in tracks),
        ]
    )
