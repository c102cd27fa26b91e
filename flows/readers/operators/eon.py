"""E.ON Polska's and Stoen Operator's CSV: a row for each hour, stamped with its true local end."""

from collections.abc import Iterator
from itertools import compress

from taryfa.flows.readers.batches import Context
from taryfa.flows.readers.cells import CellError, clean
from taryfa.flows.readers.numbers import read_numbers
from taryfa.flows.readers.operators.tracks import BALANCE, EXPORT, IMPORT, Track, read_columns
from taryfa.flows.readers.sheets import Header, Sheet
from taryfa.flows.readers.stamps import DAY, HOUR, Stamp, instants, never_was, read_time
from taryfa.transforms.meter_data import Quality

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
    times = hours.read(_hour)
    walls = [day.wall + time.wall for day, time in zip(days.stamps(), times, strict=True)]
    ends = [instants(wall) for wall in walls]
    for time, choices, line in zip(times, ends, hours.lines, strict=True):
        if time.is_second and len(choices) != 2:
            raise context.refusal("an hour is marked as repeated, but the clocks did not go back then", line)
    starts = [choices[time.is_second] - HOUR for time, choices in zip(times, ends, strict=True) if choices]
    for at, (key, cells) in enumerate(zip(header.keys, columns, strict=True)):
        if _name(key) not in SERIES:
            if key and not key.startswith((DAY_TITLE, HOUR_TITLE, STATUS_TITLE)):
                context.note_left(cells.title)
            continue
        has_status = "".join(header.keys[at + 1 : at + 2]).startswith(STATUS_TITLE)
        statuses = columns[at + 1].read(_status) if has_status else [Quality.MEASURED] * len(walls)
        values = [None if status is None else value for value, status in zip(cells.values(), statuses, strict=True)]
        for wall, choices, value, line in zip(walls, ends, values, cells.lines, strict=True):
            if value and not choices:  # spring's 02:00 is printed, but only to hold a place
                raise context.refusal(never_was(wall), line)
        yield Track(
            context.given_point(),
            SERIES[_name(key)],
            cells.title,
            starts,
            minutes=[HOUR] * len(starts),
            values=list(compress(values, ends)),
            qualities=[status or 0 for status in compress(statuses, ends)],
            lines=list(compress(cells.lines, ends)),
        )


def _name(key: str) -> str:
    return key.removesuffix("kwh")


def _hour(text: str) -> Stamp:
    time = read_time(text)
    if time is None or time.wall % HOUR or not 0 < time.wall <= DAY or time.offset is not None:
        raise CellError(text, "is none of the hours 01:00 to 24:00")
    return time


def _status(text: str) -> Quality | None:
    status = read_numbers([text], separator=None).get(text, clean(text)).removesuffix(".0")
    if status not in STATUSES:
        raise CellError(text, "is none of the statuses 0 to 3")
    return STATUSES[status]
