"""E.ON Polska's and Stoen Operator's CSV: a row for each hour, stamped with its true local end."""

from collections.abc import Iterator
from itertools import compress

from taryfa.flows.readers.files.cells import CellError, clean
from taryfa.flows.readers.files.numbers import read_numbers
from taryfa.flows.readers.files.sheets import Header, Sheet
from taryfa.flows.readers.meters.batches import Context
from taryfa.flows.readers.meters.clock_changes import NUMBERED_TO_25, hours_in
from taryfa.flows.readers.meters.operators.tracks import BALANCE, EXPORT, IMPORT, Track, read_columns
from taryfa.flows.readers.meters.stamps import DAY, HOUR, Stamp, day_of, instants, never_was, read_time
from taryfa.transforms.schemas.meter_data import Quality

DAY_TITLE, HOUR_TITLE, STATUS_TITLE = "dzienodczytu", "godzinaodczytu", "statusdanych"
SERIES = {"energiapobrana": IMPORT, "energiawprowadzona": EXPORT, "bilansenergii": BALANCE}
# Confirmed, uncertain, missing and forecast. The number beside a missing one is no measurement.
STATUSES = {
    "": Quality.MEASURED,
    "0": Quality.MEASURED,
    "1": Quality.OPERATOR_ESTIMATE,
    "2": None,
    "3": Quality.OPERATOR_ESTIMATE,
}


def is_table(header: Header) -> bool:
    return DAY_TITLE in header.keys and HOUR_TITLE in header.keys and any(_name(key) in SERIES for key in header.keys)


def read_table(sheet: Sheet, header: Header, context: Context) -> Iterator[Track]:
    columns = read_columns(sheet, header, context)
    days, hours = (columns[header.keys.index(title)] for title in (DAY_TITLE, HOUR_TITLE))
    midnights = [stamp.wall for stamp in days.stamps()]
    starts = [_start(*row, context) for row in zip(midnights, hours.read(_hour), hours.lines, strict=True)]
    is_placed = [start is not None for start in starts]
    for at, (key, cells) in enumerate(zip(header.keys, columns, strict=True)):
        if _name(key) not in SERIES:
            if key and not key.startswith((DAY_TITLE, HOUR_TITLE, STATUS_TITLE)):
                context.note_left(cells.title)
            continue
        has_status = "".join(header.keys[at + 1 : at + 2]).startswith(STATUS_TITLE)
        statuses = columns[at + 1].read(_status) if has_status else [Quality.MEASURED] * len(starts)
        values = [None if status is None else value for value, status in zip(cells.values(), statuses, strict=True)]
        for row in (row for row, value in enumerate(values) if value and not is_placed[row]):
            # Spring's 02:00 is printed, but only to hold a place.
            wall = midnights[row] + 2 * HOUR
            context.doubt(day_of(wall), never_was(wall), cells.lines[row])
        yield Track(
            context.given_point(),
            SERIES[_name(key)],
            cells.title,
            starts=[start for start in starts if start is not None],
            minutes=[HOUR] * sum(is_placed),
            values=list(compress(values, is_placed)),
            qualities=[status or 0 for status in compress(statuses, is_placed)],
            lines=list(compress(cells.lines, is_placed)),
        )


def _start(midnight: int, end: Stamp, line: int, context: Context) -> int | None:
    day, choices = day_of(midnight), instants(midnight + end.wall)
    if end.wall > DAY or (end.is_second and len(choices) != 2):
        if hours_in(day) != 25:
            raise context.refusal("an hour is marked as the extra one, but the clocks did not go back then", line)
        context.doubt(day, NUMBERED_TO_25 if end.wall > DAY else "the wrong hour is marked as repeated", line)
        return None
    return choices[end.is_second] - HOUR if choices else None


def _name(key: str) -> str:
    return key.removesuffix("kwh")


def _hour(text: str) -> Stamp:
    if clean(text) in ("25", "25:00"):
        return Stamp(DAY + HOUR)
    time = read_time(text)
    if time is None or time.wall % HOUR or not 0 < time.wall <= DAY or time.offset is not None:
        raise CellError(text, "is none of the hours 01:00 to 24:00")
    return time


def _status(text: str) -> Quality | None:
    status = read_numbers([text], separator=None).get(text, clean(text)).removesuffix(".0")
    if status not in STATUSES:
        raise CellError(text, "is none of the statuses 0 to 3")
    return STATUSES[status]
