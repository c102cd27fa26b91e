"""TAURON Dystrybucja's eLicznik: the chart's CSV, the report's CSV and the service's JSON. Stamps mark the end."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from taryfa.flows.readers.files.cells import CellError, fold
from taryfa.flows.readers.files.json_files import dig, records, text_of
from taryfa.flows.readers.files.sheets import Header, Sheet
from taryfa.flows.readers.meters.batches import Context
from taryfa.flows.readers.meters.lengths import QUARTER
from taryfa.flows.readers.meters.operators.tracks import (
    ABSENT,
    BALANCED_EXPORT,
    BALANCED_IMPORT,
    CAPACITIVE,
    EXPORT,
    IMPORT,
    INDUCTIVE,
    SUMS,
    UNUSED,
    Cells,
    Track,
    from_wall_clock,
    group_rows,
    read_columns,
    read_status,
    with_statuses,
)
from taryfa.flows.readers.meters.stamps import DAY, HOUR
from taryfa.flows.readers.meters.values import read_values
from taryfa.transforms.schemas.meter_data import PER_UNIT, Quality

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
REPORT = ("rodzajenergii", "dataigodzina", "wartosckwhkvar")
REPORT_POINT = "nrpunktupoboruenergii"  # a report that has been made anonymous lacks it
AS_GIVEN = "take the file as the portal gives it, or write it in the plain form"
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
    qualities = cells["status"].read(read_status) if "status" in cells else [0] * len(values.texts)
    return _tracks([context.given_point()] * len(qualities), cells["rodzaj"], cells["data"], values, qualities)


def is_report(header: Header) -> bool:
    return all(key in header.keys for key in REPORT)


def read_report(sheet: Sheet, header: Header, context: Context) -> Iterator[Track]:
    cells = dict(zip(header.keys, read_columns(sheet, header, context), strict=True))
    kinds, stamps, values = (cells[key] for key in REPORT)
    qualities = cells["kompletnosc"].read(_completeness) if "kompletnosc" in cells else [0] * len(values.texts)
    points = cells[REPORT_POINT].points() if REPORT_POINT in cells else [context.given_point()] * len(qualities)
    return _tracks(points, kinds, stamps, values, qualities)


def _series(title: str) -> str:
    series = SERIES.get(AROUND_NAME.sub("", fold(title)))
    if series is None:
        raise CellError(title, "is none of TAURON's known series, such as pobrana or oddana")
    return series


def _completeness(text: str) -> int:
    bare = text.removesuffix("%")
    percent = read_values([bare])[bare]
    if percent == 0:
        return ABSENT
    return int(Quality.MEASURED if percent in (None, 100 * PER_UNIT) else Quality.OPERATOR_ESTIMATE)


def _tracks(points: Sequence[str], kinds: Cells, times: Cells, cells: Cells, marks: list[int]) -> Iterator[Track]:
    """The step may differ between the series of one file, so each is placed on its own."""
    stamps = times.times()
    values, qualities = with_statuses(cells.values(), marks)
    if not any(stamp.has_time for stamp in stamps):
        raise times.context.refusal(SUMS)
    if any(stamp.offset is not None for stamp in stamps):
        raise times.context.refusal(f"the stamps have a time zone, which TAURON's never do; {AS_GIVEN}")
    if stamps[0].wall % DAY == 0 and stamps[-1].wall % DAY in (DAY - HOUR, DAY - QUARTER) and stamps[0] < stamps[1]:
        raise times.context.refusal(f"the stamps look like starts, but TAURON's mark the end; {AS_GIVEN}")
    all_series = kinds.read(_series)
    unused = (text.strip() if series == UNUSED else "" for text, series in zip(kinds.texts, all_series, strict=True))
    for (point, series, _), places in group_rows(zip(points, all_series, unused, strict=True)).items():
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
        marks = [read_status(text_of(record, "Status")) for record in found]
        energies = Cells([text_of(record, "EC") for record in found], lines, "EC", context)
        values, qualities = with_statuses(energies.values(), marks)
        track = Track(
            context.given_point(),
            series or _direction(context),
            path[1],
            starts=[stamp.wall for stamp in ends.times()],
            minutes=[HOUR] * len(found),
            values=values,
            qualities=qualities,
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
