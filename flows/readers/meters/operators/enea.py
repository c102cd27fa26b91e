"""Enea Operator's eBOK CSV: a row for each hour, with raw and balanced import and export side by side."""

from collections.abc import Iterator

from taryfa.flows.readers.files.sheets import Header, Sheet
from taryfa.flows.readers.meters.batches import Context
from taryfa.flows.readers.meters.lengths import QUARTER
from taryfa.flows.readers.meters.operators.tracks import (
    BALANCED_EXPORT,
    BALANCED_IMPORT,
    EXPORT,
    IMPORT,
    SUMS,
    Track,
    from_wall_clock,
    read_columns,
)
from taryfa.flows.readers.meters.stamps import DAY, HOUR

SERIES = {
    f"wolumen energii elektrycznej {flow} {stage} godzinowym": series
    for flow, stage, series in (
        ("pobranej z sieci", "przed bilansowaniem", IMPORT),
        ("oddanej do sieci", "przed bilansowaniem", EXPORT),
        ("pobranej z sieci", "po bilansowaniu", BALANCED_IMPORT),
        ("oddanej do sieci", "po bilansowaniu", BALANCED_EXPORT),
    )
}


def is_table(header: Header) -> bool:
    return "data" in header.keys and any(_name(words) in SERIES for words in header.words)


def read_table(sheet: Sheet, header: Header, context: Context) -> Iterator[Track]:
    columns = read_columns(sheet, header, context)
    times = columns[header.keys.index("data")]
    stamps = times.stamps()
    if not any(stamp.has_time for stamp in stamps):
        raise context.refusal(SUMS)
    if any(stamp.offset is not None for stamp in stamps):
        raise context.refusal("the stamps have a time zone, which Enea's never do; use a mapping")
    # A stamp is either the interval's last minute, as 04:59, or its start.
    are_ends = all(stamp.wall % QUARTER == QUARTER - 1 for stamp in stamps)
    walls = [stamp.wall + are_ends for stamp in stamps]
    if not are_ends and min(walls) % DAY in (QUARTER, HOUR) and max(walls) % DAY == 0:
        raise context.refusal("the stamps look like ends, but Enea's are known as starts; use a mapping to say which")
    for words, cells in zip(header.words, columns, strict=True):
        if series := SERIES.get(_name(words)):
            track = Track(
                context.given_point(), series, cells.title, walls, (), cells.values(), [0] * len(walls), cells.lines
            )
            yield from_wall_clock(track, are_ends, context)
        elif words and cells is not times:
            context.note_left(cells.title)


def _name(words: str) -> str:
    return words.removesuffix(" kwh")
