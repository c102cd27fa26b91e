"""PGE Dystrybucja's wide table: a row for each point, day and series, and a column for each hour."""

import re
from collections.abc import Iterator, Sequence

from taryfa.flows.readers.files.cells import CellError, squash
from taryfa.flows.readers.files.sheets import Header
from taryfa.flows.readers.meters.clock_changes import span_of
from taryfa.flows.readers.meters.columns import Cells, Columns
from taryfa.flows.readers.meters.operators.tracks import Series, Track, group_rows
from taryfa.flows.readers.meters.stamps import HOUR, day_of

HOUR_TITLE = re.compile(r"h(\d\d?)(a?)")
SERIES = {"enczynnapobrana": Series.IMPORT, "enczynnaoddana": Series.EXPORT, "enczynnazbilansowana": Series.BALANCE}
TITLES = ("kodpp", "dataodczytu", "kierunek")
SKIPPED_HOUR_PLACES = (1, 2, 23)  # where a day of 23 hours may leave its hole: H02, H03 or H24


def is_table(header: Header) -> bool:
    hours = {int(found[1]) for key in header.keys if (found := HOUR_TITLE.fullmatch(key))}
    others = [key for key in header.keys if not HOUR_TITLE.fullmatch(key)]
    return set(range(1, 25)) <= hours <= set(range(1, 26)) and len(others) >= len(TITLES)


def read_table(table: Columns) -> Iterator[Track]:
    columns, header, context = table.all, table.header, table.context
    hours = sorted(
        (int(found[1]), found[2], at) for at, key in enumerate(header.keys) if (found := HOUR_TITLE.fullmatch(key))
    )
    if len(hours) > 25 or len({hour[:2] for hour in hours}) < len(hours):
        raise context.refusal("the header names an hour twice", header.line)
    # The three titles are not known for certain, so their order serves where they differ.
    others = [at for at, key in enumerate(header.keys) if not HOUR_TITLE.fullmatch(key)]
    places = [header.keys.index(title) for title in TITLES] if set(TITLES) <= set(header.keys) else others[:3]
    points, days, kinds = (columns[at] for at in places)
    extra = next((place for place, (hour, mark, _) in enumerate(hours) if mark or hour == 25), None)
    texts = [text for *_, at in hours for text in columns[at].texts]
    values = Cells(texts, list(days.lines) * len(hours), "", context).values()
    days_read = [day_of(stamp.wall) for stamp in days.stamps()]
    keys = zip(points.points(), kinds.read(_series), map(str.strip, kinds.texts), strict=True)
    for (point, series, title), rows in group_rows(keys).items():
        starts: list[int] = []
        energies: list[int | None] = []
        lines: list[int] = []
        for row in rows:
            day = span_of(days_read[row])[::HOUR]
            fitted = _fit(values[row :: len(days_read)], len(day), extra)
            if fitted is None:
                cause = f"{days_read[row]} has {len(day)} hours, and this row's values do not fit them"
                if len(day) == 24:
                    raise context.refusal(cause, days.lines[row])
                if series != Series.UNUSED:
                    context.doubt(days_read[row], cause, days.lines[row], point)
                continue
            if len(day) == 25:
                context.note("The 25 values of the autumn day were taken in the order of their columns.")
            starts += day
            energies += fitted
            lines += [days.lines[row]] * len(day)
        yield Track(point, series, title, starts, energies, lines, [HOUR] * len(starts))


def _series(title: str) -> str:
    key = squash(title).replace("energia", "en").removesuffix("kwh")
    if key not in SERIES and "bierna" not in key:
        raise CellError(title, "is none of PGE's known series, such as En.Czynna Pobrana")
    return SERIES.get(key, Series.UNUSED)


def _fit(values: Sequence[int | None], hours: int, extra: int | None) -> Sequence[int | None] | None:
    """A row's values, one for each hour of its day. `extra` is the place of a column for the 25th hour."""
    if all(value is None for value in values):
        return [None] * hours
    if hours == 25:
        return values if extra is not None and values[extra] is not None else None
    if extra is not None:
        if values[extra]:
            return None
        values = [*values[:extra], *values[extra + 1 :]]
    if hours == 24:
        return values
    given = [value for value in values if value is not None]
    return given if len(given) == hours and values.index(None) in SKIPPED_HOUR_PLACES else None
