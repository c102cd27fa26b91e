"""PSE's market price of energy (RCE): the quarter-hourly CSV, the older hourly one, and the JSON of both its APIs."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import repeat
from typing import Any

from taryfa.flows.readers.files.cells import CellError, clean
from taryfa.flows.readers.files.json_files import dig, records, text_of
from taryfa.flows.readers.files.sheets import Header
from taryfa.flows.readers.meters.batches import Batch, Context
from taryfa.flows.readers.meters.clock_changes import hours_in, span_of
from taryfa.flows.readers.meters.columns import Cells, Columns
from taryfa.flows.readers.meters.lengths import QUARTER
from taryfa.flows.readers.meters.operators.tracks import group_rows
from taryfa.flows.readers.meters.stamps import DAY, HOUR, Stamp, day_of, instants, never_was, place, read_time
from taryfa.flows.readers.prices.series import PLACES, Price, to_batches

DAYS = ("dobahandlowa", "doba", "data")
RANGE, HOURS, PRICES = "oreb", "godzina", ("rcezlmwh", "rceplnmwh", "rce")
HOURLY = (DAYS, [HOURS], PRICES)
# The second API's names, then the first one's.
JSON_DAYS, JSON_RANGES, JSON_ENDS = ("business_date", "doba"), ("period", "udtczas_oreb"), ("dtime", "udtczas")
HOUR_NUMBER = re.compile(r"(\d\d?)(a?)(?:[.,]0+|:00)?")
# The ways to number the hours of a day of 23 and of 25. PSE skips hour 2 in spring, and adds 2A in autumn.
NUMBERINGS = {
    23: [[hour for hour in range(1, 25) if hour != skipped] for skipped in (2, 3, 24)],
    25: [sorted([*range(1, 25), extra]) for extra in (2, 3, 25)],
}


def is_quarterly(header: Header) -> bool:
    return header.has((DAYS, PRICES)) and any(key.startswith(RANGE) for key in header.keys)


def read_quarterly(table: Columns) -> Iterator[Batch]:
    ranges = table.get(*(key for key in table.header.keys if key.startswith(RANGE)))
    return _from_local_ends(_ends(table.get(*DAYS), ranges), _usual_length(ranges), table.get(*PRICES), "pse-rce-csv")


def read_hourly(table: Columns) -> Iterator[Batch]:
    days, context = table.get(*DAYS), table.context
    numbers, values = table.get(HOURS).read(_hour_number), table.get(*PRICES).values(PLACES)
    rows: list[Price] = []
    for day, places in group_rows(day_of(stamp.wall) for stamp in days.stamps()).items():
        given = [(numbers[at], value, days.lines[at]) for at in places if (value := values[at]) is not None]
        rows += _of_day(day, given, context)
    return to_batches(rows, "pse-rce-hourly-csv", context)


def _of_day(day: date, given: list[tuple[tuple[int, bool], int, int]], context: Context) -> list[Price]:
    """A day's prices. When the clocks change they are counted from midnight, so they must all be there."""
    midnight, hours = span_of(day).start, hours_in(day)
    if hours == 24:
        for (number, is_extra), _, line in given:
            if is_extra or number > 24:
                raise context.refusal(f"{day} has no extra hour: the clocks did not go back then", line)
        return [Price(midnight + (number - 1) * HOUR, HOUR, value, line) for (number, _), value, line in given]
    if len(given) > hours:  # as where two downloads were joined
        given = list({row[:2]: row for row in given}.values())
    given = sorted(given, key=lambda row: row[0])
    if [number for (number, _), _, _ in given] in NUMBERINGS[hours]:
        return [Price(midnight + at * HOUR, HOUR, value, line) for at, (_, value, line) in enumerate(given)]
    if given:
        context.doubt(day, f"{day} has {hours} hours, and its {len(given)} prices do not fit them", given[0][2])
    return []


def is_json(document: Any) -> bool:
    found = document if isinstance(document, list) else dig(document, "value")
    return isinstance(found, list) and any(isinstance(each, dict) and "rce_pln" in each for each in found[:5])


def read_json(document: Any, context: Context) -> Iterator[Batch]:
    """The service sends only the fields that were asked for, so the time is taken from the best that is there."""
    found = records(document if isinstance(document, list) else document["value"], context.name)

    def field(*keys: str) -> Cells | None:
        columns = (Cells.of((text_of(record, key) for record in found), key, context) for key in keys)
        return next((cells for cells in columns if any(cells.texts)), None)

    prices, days, ranges = field("rce_pln"), field(*JSON_DAYS), field(*JSON_RANGES)
    if prices is None:
        return iter(())
    if dig(document, "nextLink"):
        context.note("The reply is one page of several; its nextLink leads to the rest.")
    spans = field("period_utc") or ranges
    minutes = _usual_length(spans) if spans else QUARTER
    if ends := field("dtime_utc"):
        starts = [end.wall - (end.offset or 0) - minutes for end in ends.stamps()]
        rows = zip(starts, repeat(minutes), prices.values(PLACES), prices.lines)
        return to_batches(rows, "pse-rce-json", context)
    if days and ranges:
        return _from_local_ends(_ends(days, ranges), minutes, prices, "pse-rce-json")
    if ends := field(*JSON_ENDS):
        stamps = ends.stamps()
        is_hourly = not spans and len(stamps) > 1 and not any(stamp.wall % HOUR for stamp in stamps)
        return _from_local_ends(stamps, HOUR if is_hourly else minutes, prices, "pse-rce-json")
    raise context.refusal("the prices have no times; ask PSE's service for the field dtime_utc too")


def _ends(days: Cells, ranges: Cells) -> list[Stamp]:
    """The left half of a range misleads when the clocks change; the right is the wall-clock start plus the length."""
    rows = zip(days.stamps(), ranges.read(_range), strict=True)
    return [Stamp(day.wall // DAY * DAY + (end.wall or DAY), is_second=end.is_second) for day, (_, end) in rows]


def _from_local_ends(ends: Sequence[Stamp], minutes: int, prices: Cells, format: str) -> Iterator[Batch]:
    context, values = prices.context, prices.values(PLACES)
    starts = place([end._replace(wall=end.wall - minutes) for end in ends])
    for at in [at for at, start in enumerate(starts) if start is None and values[at] is not None]:
        # The last interval before the clocks go forward may be stamped with its end by the new clock.
        if choices := instants(ends[at].wall):
            starts[at] = choices[0] - minutes
        else:
            context.doubt(day_of(ends[at].wall), never_was(ends[at].wall - minutes), prices.lines[at])
    return to_batches(zip(starts, repeat(minutes), values, prices.lines), format, context)


def _range(text: str) -> tuple[Stamp, Stamp]:
    first, _, last = (read_time(part) for part in clean(text).replace("–", "-").partition("-"))
    if first is None or last is None:
        raise CellError(text, "is no range of times, such as 00:00 - 00:15")
    return first, last


def _usual_length(ranges: Cells) -> int:
    return Counter((end.wall - start.wall) % DAY for start, end in ranges.read(_range)).most_common(1)[0][0]


def _hour_number(text: str) -> tuple[int, bool]:
    found = HOUR_NUMBER.fullmatch(clean(text).lower())
    if not found or not 1 <= int(found[1]) <= 25:
        raise CellError(text, "is none of the hours 1 to 24, nor 2A")
    return int(found[1]), bool(found[2])
