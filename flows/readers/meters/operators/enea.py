"""Enea Operator's eBOK CSV: a row for each hour, with raw and balanced import and export side by side."""

from collections.abc import Iterator

from taryfa.flows.readers.files.cells import squash
from taryfa.flows.readers.meters.columns import Columns
from taryfa.flows.readers.meters.lengths import QUARTER
from taryfa.flows.readers.meters.operators.tracks import Series, Track, from_wall_clock, wall_times
from taryfa.flows.readers.meters.stamps import DAY, HOUR

SERIES = {
    squash(f"wolumen energii elektrycznej {flow} godzinowym {unit}"): series
    for unit in ("", "kwh")
    for flow, series in (
        ("pobranej z sieci przed bilansowaniem", Series.IMPORT),
        ("oddanej do sieci przed bilansowaniem", Series.EXPORT),
        ("pobranej z sieci po bilansowaniu", Series.BALANCED_IMPORT),
        ("oddanej do sieci po bilansowaniu", Series.BALANCED_EXPORT),
    )
}
TITLES = (["data"], SERIES)


def read_table(table: Columns) -> Iterator[Track]:
    context, walls = table.context, wall_times(table.get("data"), "Enea")
    # A stamp is either the interval's last minute, as 04:59, or its start.
    are_ends = all(wall % QUARTER == QUARTER - 1 for wall in walls)
    walls = [wall + are_ends for wall in walls]
    if not are_ends and min(walls) % DAY in (QUARTER, HOUR) and max(walls) % DAY == 0:
        raise context.refusal("the stamps look like ends, but Enea's are known as starts; use a mapping to say which")
    for key in filter(SERIES.__contains__, table.header.keys):
        cells = table.get(key)
        track = Track(context.given_point(), SERIES[key], cells.title, walls, cells.values(), cells.lines)
        yield from_wall_clock(track, are_ends, context)
    table.leave_rest()
