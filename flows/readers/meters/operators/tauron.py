"""TAURON Dystrybucja's eLicznik: the chart's CSV, the report's CSV and the service's JSON. Stamps mark the end."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from taryfa.flows.readers.files.cells import fold, one_of
from taryfa.flows.readers.files.json_files import dig, records, text_of
from taryfa.flows.readers.meters.batches import Context
from taryfa.flows.readers.meters.columns import Cells, Columns
from taryfa.flows.readers.meters.lengths import QUARTER
from taryfa.flows.readers.meters.operators.tracks import (
    AS_GIVEN,
    Series,
    Track,
    from_wall_clock,
    group_rows,
    read_status,
    wall_times,
)
from taryfa.flows.readers.meters.stamps import DAY, HOUR
from taryfa.flows.readers.meters.values import read_values
from taryfa.transforms.exact import PER_UNIT
from taryfa.transforms.schemas.meter_data import Quality

# Whole names, for "pobrana" begins the balanced series' name too.
SERIES = {
    "pobor": Series.IMPORT,
    "pobrana": Series.IMPORT,
    "oddanie": Series.EXPORT,
    "oddana": Series.EXPORT,
    "bierna indukcyjna": Series.INDUCTIVE,
    "bierna indukcyjna pobrana": Series.INDUCTIVE,
    "bierna pojemnosciowa": Series.CAPACITIVE,
    "bierna pojemnosciowa pobrana": Series.CAPACITIVE,
    "bierna indukcyjna oddana": Series.UNUSED,
    "bierna pojemnosciowa oddana": Series.UNUSED,
} | {
    f"{flow} {balanced}": series
    for flows, series in (
        (("pobor", "pobrana"), Series.BALANCED_IMPORT),
        (("oddanie", "oddana"), Series.BALANCED_EXPORT),
    )
    for flow in flows
    for balanced in ("po zbilansowaniu", "po bilansowaniu", "netto")
}
AROUND_NAME = re.compile(r"^energia (czynna )?| (kwh|kvarh)$")
UNKNOWN_SERIES = "is none of TAURON's known series, such as pobrana or oddana"
CHART = (["rodzaj"], ["data"], ["wartosc", "wartosckwh"])
REPORT = (["rodzajenergii"], ["dataigodzina"], ["wartosckwhkvar"])
REPORT_POINT = "nrpunktupoboruenergii"  # a report that has been made anonymous lacks it
JSON_LISTS = {("dane", "chart"): Series.IMPORT, ("dane", "OZE"): Series.EXPORT, ("data", "allData"): None}
DIRECTIONS = {
    Series.IMPORT: {"import", "pobor", "pobrana", "consum", "consumption"},
    Series.EXPORT: {"export", "eksport", "oddanie", "oddana", "oze", "generation"},
}


def read_table(table: Columns) -> Iterator[Track]:
    """The chart or the report. The step may differ between the series of one file, so each is placed on its own."""
    context, is_chart = table.context, table.header.has(CHART)
    kinds, times, cells = (table.get(*titles) for titles in (CHART if is_chart else REPORT))
    named = table.get() if is_chart else table.get(REPORT_POINT)
    points = named.points() if named.title else [context.given_point()] * len(table.lines)
    marks = table.get("status").read(read_status) if is_chart else table.get("kompletnosc").read(_completeness)
    walls = wall_times(times, "TAURON")
    if walls[0] % DAY == 0 and walls[-1] % DAY in (DAY - HOUR, DAY - QUARTER) and walls[0] < walls[1]:
        raise context.refusal(f"the stamps look like starts, but TAURON's mark the end; {AS_GIVEN}")
    rows = Track("", "", "", walls, cells.values(), cells.lines).marked(marks, guesses=True)
    all_series = kinds.read(one_of(SERIES, UNKNOWN_SERIES, lambda title: AROUND_NAME.sub("", fold(title))))
    unused = (text.strip() if each == Series.UNUSED else "" for text, each in zip(kinds.texts, all_series, strict=True))
    for (point, series, _), places in group_rows(zip(points, all_series, unused, strict=True)).items():
        track = replace(rows.take(places), point=point, series=series, title=kinds.texts[places[0]].strip())
        yield from_wall_clock(track, are_ends=True, context=context)


def _completeness(text: str) -> int | None:
    bare = text.removesuffix("%")
    percent = read_values([bare])[bare]
    if percent == 0:
        return None
    return int(Quality.MEASURED if percent in (None, 100 * PER_UNIT) else Quality.OPERATOR_ESTIMATE)


def is_json(document: Any) -> bool:
    return any(isinstance(part := dig(document, outer), dict) and inner in part for outer, inner in JSON_LISTS)


def read_json(document: Any, context: Context) -> Iterator[Track]:
    for path, series in JSON_LISTS.items():
        found = records(dig(document, *path), context.name)
        if not found:
            continue
        # The second hour 3 of the autumn day is told by `Extra`, not by its place.
        found.sort(
            key=lambda each: (text_of(each, "Date"), text_of(each, "Hour").zfill(2), text_of(each, "Extra") == "T")
        )
        ends = Cells.of((f"{text_of(each, 'Date')} {text_of(each, 'Hour')}:00" for each in found), "Hour", context)
        values = Cells.of((text_of(each, "EC") for each in found), "EC", context).values()
        walls, point, flow = wall_times(ends, "TAURON"), context.given_point(), series or _direction(context)
        track = Track(point, flow, path[1], walls, values, ends.lines, [HOUR] * len(found))
        marks = [read_status(text_of(each, "Status")) for each in found]
        yield from_wall_clock(track.marked(marks, guesses=True), are_ends=True, context=context)


def _direction(context: Context) -> str:
    """A reply of the current service holds one direction and does not say which, so the file's name must."""
    words = set(fold(re.split(r"[/\\]", context.name)[-1]).split())
    named = {series for series, names in DIRECTIONS.items() if words & names}
    if len(named) != 1:
        raise context.refusal(
            "TAURON's JSON does not say whether it is import or export; put one of these two words in the file's name"
        )
    if words & {"netto", "balanced", "zbilansowana", "zbilansowaniu"}:
        return Series.BALANCED_IMPORT if Series.IMPORT in named else Series.BALANCED_EXPORT
    return named.pop()
