"""Time stamps, and what they mean on the two days when the clocks change.

Inside the readers a time is a count of minutes since 1970: in UTC (an instant), or as a wall clock shows it.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.cells import CellError, clean
from taryfa.flows.readers.files.dates import read_date
from taryfa.transforms.days import POLAND

HOUR = 60
DAY = 24 * HOUR
MICROSECONDS = 60_000_000  # in a minute
EPOCH = datetime(1970, 1, 1)
WARSAW = ZoneInfo(POLAND)
FIRST = (limits.FIRST_DAY - EPOCH.date()).days * DAY
LAST = ((limits.LAST_DAY - EPOCH.date()).days + 1) * DAY
IMPLAUSIBLE = f"lies outside the years {limits.FIRST_DAY.year} to {limits.LAST_DAY.year}"

DAY_AND_TIME = re.compile(r"(.{6,24}?)(?:,? +|T|_)(\d\d?a?:\d\d.*)", re.IGNORECASE)
COMPACT = re.compile(r"(\d{8})[T ]?(\d\d)(\d\d)(\d\d)?(Z|[-+]\d{4})?")
TIME = re.compile(
    r"(?P<hour>\d\d?)(?P<again>a)?(:(?P<minute>[0-5]\d)(:(?P<second>[0-5]\d)([.,](?P<tenths>\d)\d*)?)?)?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|gmt|cet|cest)? ?"
    r"((?P<sign>[-+])(?P<hours>0\d|1[0-4]):?(?P<minutes>[0-5]\d)?)?(\[[\w/]+\])?"
)
ZONE_OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "cet": 60, "cest": 120}
SERIAL = re.compile(r"([3-6]\d{4})[.,](\d{1,20})")
UNIX = re.compile(r"(\d{10})(000)?")


class Stamp(NamedTuple):
    wall: int
    offset: int | None = None  # minutes east of UTC, where the stamp gives them
    is_second: bool = False  # marked as the repeated autumn hour, as in 2A:00
    has_time: bool = True

    @property
    def in_poland(self) -> int:
        return self.wall if self.offset is None else to_wall(self.wall - self.offset)


@lru_cache(maxsize=2**16)
def read_stamp(text: str, month_first: bool = False) -> Stamp:
    """A date with or without a time of day. 24:00 is the next midnight."""
    bare = clean(text)
    if found := COMPACT.fullmatch(bare):
        bare = f"{found[1]} {found[2]}:{found[3]}:{found[4] or '00'}{found[5] or ''}"
    if found := DAY_AND_TIME.fullmatch(bare):
        midnight, time = _midnight(found[1], month_first), read_time(found[2])
        stamp = Stamp(midnight + time.wall, time.offset, time.is_second) if time and midnight is not None else None
    else:
        stamp = _without_clock(bare, month_first)
    if stamp is None:
        raise CellError(text, "is no date and time in whole minutes, such as 2024-10-27 02:15 or 2024-10-27T00:15:00Z")
    if not FIRST <= stamp.wall <= LAST:
        raise CellError(text, IMPLAUSIBLE)
    return stamp


@lru_cache(maxsize=4096)
def read_time(text: str) -> Stamp | None:
    """A time of day, as a stamp on the first day of 1970."""
    found = TIME.fullmatch(clean(text).lower())
    if not found:
        return None
    hour = int(found["hour"])
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "pm" else 0)
    seconds = int(found["second"] or 0)
    is_short = seconds == 59 and found["tenths"] == "9"  # a spreadsheet's 01:00 may be 00:59:59.999
    minutes = hour * HOUR + int(found["minute"] or 0) + is_short
    if seconds not in (0, 59) or minutes > DAY:
        return None
    offset = ZONE_OFFSETS.get(found["zone"])
    if found["sign"]:
        offset = int(found["sign"] + "1") * (int(found["hours"]) * HOUR + int(found["minutes"] or 0))
    return Stamp(minutes, offset, bool(found["again"]))


@lru_cache(maxsize=4096)
def _midnight(text: str, month_first: bool) -> int | None:
    day = read_date(text, month_first)
    return None if day is None else (day - EPOCH.date()).days * DAY


def _without_clock(bare: str, month_first: bool) -> Stamp | None:
    if found := UNIX.fullmatch(bare):
        # 2024102701 could be either a date with its hour or seconds since 1970.
        is_date_too = not found[2] and bare.startswith("20") and read_date(bare[:8])
        return None if is_date_too or int(found[1]) % 60 else Stamp(int(found[1]) // 60, 0)
    if (found := SERIAL.fullmatch(bare)) and (midnight := _midnight(found[1], False)):
        minutes = float(f"0.{found[2]}") * DAY
        return Stamp(midnight + round(minutes)) if abs(minutes - round(minutes)) < 0.1 else None
    midnight = _midnight(bare, month_first)
    return None if midnight is None else Stamp(midnight, has_time=False)


def as_end(stamp: Stamp) -> Stamp:
    """An end may be written as the interval's last minute, 00:14 or 23:59."""
    return stamp._replace(wall=stamp.wall + 1) if stamp.wall % 15 == 14 else stamp


def instants(wall: int, zone: tzinfo = WARSAW) -> tuple[int, ...]:
    """When the clock shows this time: once, twice in the repeated autumn hour, or never in the skipped spring one."""
    steady = _steady_offset(wall // DAY, zone)
    if steady is not None:
        return (wall - steady,)
    before, after = _offset(wall, zone, fold=0), _offset(wall, zone, fold=1)
    if before == after:
        return (wall - before,)
    return (wall - before, wall - after) if before > after else ()


def end_instants(wall: int, zone: tzinfo = WARSAW) -> tuple[int, ...]:
    """The same for an interval's end, which at the moment of the change may be told by the old clock or the new."""
    return tuple(sorted({*instants(wall, zone), *(instant + 1 for instant in instants(wall - 1, zone))}))


def _offset(wall: int, zone: tzinfo, fold: int) -> int:
    offset = zone.utcoffset((EPOCH + timedelta(minutes=wall)).replace(fold=fold))
    return (offset or timedelta()) // timedelta(minutes=1)


@lru_cache(maxsize=4096)
def _steady_offset(day: int, zone: tzinfo) -> int | None:
    first, last = _offset(day * DAY - 1, zone, fold=0), _offset((day + 1) * DAY, zone, fold=1)
    return first if first == last else None


def localise(
    walls: Sequence[int], seconds: Collection[int] = (), zone: tzinfo = WARSAW, are_ends: bool = False
) -> list[int | None]:
    """One series' wall times as instants; None for a time that never was.

    Of a time that comes twice, the row among `seconds` is winter time. With none marked so, the later one is.
    """
    offsets = {day: _steady_offset(day, zone) for day in {wall // DAY for wall in walls}}
    placed = [None if (offset := offsets[wall // DAY]) is None else wall - offset for wall in walls]
    unsure = [at for at, instant in enumerate(placed) if instant is None]
    counts, marked = Counter(walls[at] for at in unsure), {walls[at] for at in seconds}
    seen: set[int] = set()
    for at in reversed(unsure) if unsure and walls[0] > walls[-1] + HOUR else unsure:
        if choices := (end_instants if are_ends else instants)(wall := walls[at], zone):
            is_later = wall in seen if counts[wall] > 1 else len(instants(wall, zone)) == 1
            placed[at] = choices[-1 if (at in seconds if wall in marked else is_later) else 0]
            seen ^= {wall}
    return placed


def place(stamps: Sequence[Stamp], zone: tzinfo = WARSAW, are_ends: bool = False) -> list[int | None]:
    """The same for stamps, which may have an offset or be marked as in 2A:00."""
    seconds = {at for at, stamp in enumerate(stamps) if stamp.is_second}
    placed = localise([stamp.wall for stamp in stamps], seconds, zone, are_ends)
    return [at if each.offset is None else each.wall - each.offset for each, at in zip(stamps, placed, strict=True)]


def never_was(wall: int, zone: tzinfo = WARSAW) -> str:
    time = EPOCH + timedelta(minutes=wall)
    return f"the time {time:%Y-%m-%d %H:%M} did not exist in {zone}, where the clocks went forward"


def to_wall(instant: int) -> int:
    moment = as_datetime(instant).astimezone(WARSAW)
    return (moment.replace(tzinfo=None) - EPOCH) // timedelta(minutes=1)


def day_of(wall: int) -> date:
    return (EPOCH + timedelta(minutes=wall)).date()


def as_datetime(instant: int) -> datetime:
    return (EPOCH + timedelta(minutes=instant)).replace(tzinfo=UTC)


def show(instant: int) -> str:
    moment = as_datetime(instant)
    return f"{moment:%Y-%m-%dT%H:%M:%SZ} ({moment.astimezone(WARSAW):%H:%M} in Poland)"
