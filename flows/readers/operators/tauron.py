"""TAURON Dystrybucja's eLicznik: the chart's CSV, the report's CSV and the service's JSON. Stamps mark the end."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from taryfa.flows.readers.batches import Context
from taryfa.flows.readers.cells import CellError, fold
from taryfa.flows.readers.json_files import dig, records, text_of
from taryfa.flows.readers.lengths import QUARTER
from taryfa.flows.readers.operators.tracks import (
    BALANCED_EXPORT,
    BALANCED_IMPORT,
    CAPACITIVE,
    EXPORT,
    IMPORT,
    INDUCTIVE,
    UNUSED,
    Cells,
    Track,
    from_wall_clock,
    group_rows,
    read_columns,
)
from taryfa.flows.readers.sheets import Header, Sheet
from taryfa.flows.readers.stamps import DAY, HOUR
from taryfa.flows.readers.values import read_values
from taryfa.transforms.meter_data import PER_UNIT, Quality

# Whole names, for "pobrana" begins the balanced series' name too.
SERIES = {
    "pobor": IMPORT,
    "pobrana": IMPORT,
    "oddanie": EXPORT,
    "oddana": EXPORT,
    "bierna indukcyjna": INDUCTIVE,
    "bierna indukcyjna pobrana": INDUCTIVE,
    "bierna pojemnosciowa": CAPACITIVE,
    "bierna pojemnosciowa pobrana": CAPACITIVE,
    "bierna indukcyjna oddana": UNUSED,
    "bierna pojemnosciowa oddana": UNUSED,
} | {
    f"{flow} {balanced}": series
    for flows, series in ((("pobor", "pobrana"), BALANCED_IMPORT), (("oddanie", "oddana"), BALANCED_EXPORT))
    for flow in flows
    for balanced in ("po zbilansowaniu", "po bilansowaniu", "netto")
}
AROUND_NAME = re.compile(r"^energia (czynna )?| (kwh|kvarh)$")
CHART_VALUES = ("wartosc", "wartosckwh")
REPORT = ("nrpunktupoboruenergii", "rodzajenergii", "dataigodzina", "wartosckwhkvar")
MEASURED = ("", "0", "licznik", "rzeczywiste", "dane rzeczywiste")
ABSENT = -1  # in place of a quality
JSON_LISTS = {("dane", "chart"): IMPORT, ("dane", "OZE"): EXPORT, ("data", "allData"): None}
DIRECTIONS = {
    IMPORT: {"import", "pobor", "pobrana", "consum", "consumption"},
    EXPORT: {"export", "eksport", "oddanie", "oddana", "oze", "generation"},
}


def is_chart(header: Header) -> bool:
    return "data" in header.keys and "rodzaj" in header.keys and any(key in header.keys for key in CHART_VALUES)


def read_chart(sheet: Sheet, header: Header, context: Context) -> Iterator[Track]:
    cells = dict(zip(header.keys, read_columns(sheet, header, context), strict=True))
    values = next(cells[key] for key in CHART_VALUES if key in cells)
    qualities = cells["status"].read(_status) if "status" in cells else [0] * len(values.texts)
    return _tracks([context.given_point()] * len(qualities), cells["rodzaj"], cells["data"], values, qualities)


def is_report(header: Header) -> bool:
    return all(key in header.keys for key in REPORT)


def read_report(sheet: Sheet, header: Header, context: Context) -> Iterator[Track]:
    cells = dict(zip(header.keys, read_columns(sheet, header, context), strict=True))
    points, kinds, stamps, values = (cells[key] for key in REPORT)
    qualities = cells["kompletnosc"].read(_completeness) if "kompletnosc" in cells else [0] * len(values.texts)
    return _tracks(points.points(), kinds, stamps, values, qualities)


def _series(title: str) -> str:
    series = SERIES.get(AROUND_NAME.sub("", fold(title)))
    if series is None:
        raise CellError(title, "is none of TAURON's known series, such as pobrana or oddana")
    return series


def _status(text: str) -> int:
    if fold(text).startswith("brak"):
        return ABSENT
    return int(Quality.MEASURED if fold(text) in MEASURED else Quality.OPERATOR_ESTIMATE)


def _completeness(text: str) -> int:
    bare = text.removesuffix("%")
    percent = read_values([bare])[bare]
    if percent == 0:
        return ABSENT
    return int(Quality.MEASURED if percent in (None, 100 * PER_UNIT) else Quality.OPERATOR_ESTIMATE)


def _values(cells: Cells, qualities: Sequence[int]) -> list[int | None]:
    """A zero that is marked as absent only holds a place. Any other number so marked is an estimate."""
    values = cells.values()
    if ABSENT not in qualities:
        return values
    return [value or None if quality == ABSENT else value for value, quality in zip(values, qualities, strict=True)]


def _stored(qualities: list[int]) -> list[int]:
    if ABSENT not in qualities:
        return qualities
    return [Quality.OPERATOR_ESTIMATE if quality == ABSENT else quality for quality in qualities]


def _tracks(points: Sequence[str], kinds: Cells, times: Cells, cells: Cells, marks: list[int]) -> Iterator[Track]:
    """The step may differ between the series of one file, so each is placed on its own."""
    stamps, values, qualities = times.stamps(), _values(cells, marks), _stored(marks)
    if not any(stamp.has_time for stamp in stamps):
        raise times.context.refusal("holds daily or monthly sums; download the hourly or 15-minute data")
    if any(stamp.offset is not None for stamp in stamps):
        raise times.context.refusal("the stamps have a time zone, which TAURON's never do; use a mapping")
    if stamps[0].wall % DAY == 0 and stamps[-1].wall % DAY in (DAY - HOUR, DAY - QUARTER) and stamps[0] < stamps[1]:
        raise times.context.refusal(
            "the stamps look like starts, but TAURON's mark the end; use a mapping to say which"
        )
    for (point, series), places in group_rows(zip(points, kinds.read(_series), strict=True)).items():
        track = Track(
            point,
            series,
            kinds.texts[places[0]].strip(),
            starts=[stamps[at].wall for at in places],
            minutes=(),
            values=[values[at] for at in places],
            qualities=[qualities[at] for at in places],
            lines=[cells.lines[at] for at in places],
        )
        yield from_wall_clock(track, are_ends=True, context=cells.context)


def is_json(document: Any) -> bool:
    return any(isinstance(part := dig(document, outer), dict) and inner in part for outer, inner in JSON_LISTS)


def read_json(document: Any, context: Context) -> Iterator[Track]:
    for path, series in JSON_LISTS.items():
        found = records(dig(document, *path), context)
        if not found:
            continue
        lines = [0] * len(found)
        # The second hour 3 of the autumn day is told by `Extra`, not by its place.
        found.sort(
            key=lambda each: (text_of(each, "Date"), text_of(each, "Hour").zfill(2), text_of(each, "Extra") == "T")
        )
        ends = Cells([f"{text_of(each, 'Date')} {text_of(each, 'Hour')}:00" for each in found], lines, "Hour", context)
        marks = [_status(text_of(record, "Status")) for record in found]
        track = Track(
            context.given_point(),
            series or _direction(context),
            path[1],
            starts=[stamp.wall for stamp in ends.stamps()],
            minutes=[HOUR] * len(found),
            values=_values(Cells([text_of(record, "EC") for record in found], lines, "EC", context), marks),
            qualities=_stored(marks),
            lines=lines,
        )
        yield from_wall_clock(track, are_ends=True, context=context)


def _direction(context: Context) -> str:
    """A reply of the current service holds one direction and does not say which, so the file's name must."""
    words = set(fold(re.split(r"[/\\]", context.name)[-1]).split())
    named = {series for series, names in DIRECTIONS.items() if words & names}
    if len(named) != 1:
        raise context.refusal(
            "TAURON's JSON does not say whether it is import or export; put one of these two words in the file's name"
        )
    if words & {"netto", "balanced", "zbilansowana", "zbilansowaniu"}:
        return BALANCED_IMPORT if IMPORT in named else BALANCED_EXPORT
    return named.pop()
