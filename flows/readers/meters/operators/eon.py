"""E.ON Polska's and Stoen Operator's CSV: a row for each hour, stamped with its true local end."""

from collections.abc import Iterator

from taryfa.flows.readers.files.cells import CellError, clean, one_of
from taryfa.flows.readers.files.numbers import read_numbers
from taryfa.flows.readers.meters.batches import Context
from taryfa.flows.readers.meters.clock_changes import NUMBERED_TO_25, hours_in
from taryfa.flows.readers.meters.columns import Columns
from taryfa.flows.readers.meters.operators.tracks import Series, Track
from taryfa.flows.readers.meters.stamps import DAY, HOUR, Stamp, day_of, instants, never_was, read_time
from taryfa.transforms.schemas.meter_data import Quality

DAY_TITLE, HOUR_TITLE, STATUS_TITLE = "dzienodczytu", "godzinaodczytu", "statusdanych"
NAMES = {"energiapobrana": Series.IMPORT, "energiawprowadzona": Series.EXPORT, "bilansenergii": Series.BALANCE}
SERIES = NAMES | {f"{name}kwh": series for name, series in NAMES.items()}
# Confirmed, uncertain, missing and forecast. The number beside a missing one is no measurement.
STATUSES = {"0": Quality.MEASURED, "1": Quality.OPERATOR_ESTIMATE, "2": None, "3": Quality.OPERATOR_ESTIMATE}
NO_STATUS = "is none of the statuses 0 to 3"
TITLES = ([DAY_TITLE], [HOUR_TITLE], SERIES)


def read_table(table: Columns) -> Iterator[Track]:
    context, keys = table.context, table.header.keys
    midnights, ends = [stamp.wall for stamp in table.get(DAY_TITLE).stamps()], table.get(HOUR_TITLE).read(_hour)
    starts = [_start(*row, context) for row in zip(midnights, ends, table.lines, strict=True)]
    for at, (key, cells) in enumerate(zip(keys, table.all, strict=True)):
        if key not in SERIES:
            if key and not key.startswith((DAY_TITLE, HOUR_TITLE, STATUS_TITLE)):
                context.note_left(cells.title)
            continue
        has_status = "".join(keys[at + 1 : at + 2]).startswith(STATUS_TITLE)
        statuses = (table.all[at + 1] if has_status else table.get()).read(one_of(STATUSES, NO_STATUS, _as_number))
        track = Track(
            context.given_point(), SERIES[key], cells.title, (), cells.values(), cells.lines, [HOUR] * len(starts)
        )
        track = track.marked(statuses)
        for row in (row for row, value in enumerate(track.values) if value and starts[row] is None):
            wall = midnights[row] + 2 * HOUR  # spring's 02:00 is printed, but only to hold a place
            context.doubt(day_of(wall), never_was(wall), cells.lines[row])
        yield track.placed(starts)


def _start(midnight: int, end: Stamp, line: int, context: Context) -> int | None:
    day, choices = day_of(midnight), instants(midnight + end.wall)
    if end.wall > DAY or (end.is_second and len(choices) != 2):
        if hours_in(day) != 25:
            raise context.refusal("an hour is marked as the extra one, but the clocks did not go back then", line)
        context.doubt(day, NUMBERED_TO_25 if end.wall > DAY else "the wrong hour is marked as repeated", line)
        return None
    return choices[end.is_second] - HOUR if choices else None


def _hour(text: str) -> Stamp:
    if clean(text) in ("25", "25:00"):
        return Stamp(DAY + HOUR)
    time = read_time(text)
    if time is None or time.wall % HOUR or not 0 < time.wall <= DAY or time.offset is not None:
        raise CellError(text, "is none of the hours 01:00 to 24:00")
    return time


def _as_number(status: str) -> str:
    return read_numbers([status], separator=None).get(status, clean(status)).removesuffix(".0") or "0"
