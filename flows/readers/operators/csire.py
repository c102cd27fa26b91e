"""CSIRE's daily profile, message 6.1.1.1. It has no stamps: intervals are counted in UTC from the period's start."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from taryfa.flows.readers import limits
from taryfa.flows.readers.batches import Context
from taryfa.flows.readers.cells import CellError
from taryfa.flows.readers.operators.tracks import BALANCE, EXPORT, IMPORT, UNUSED, Cells, Track
from taryfa.flows.readers.sources import Source
from taryfa.flows.readers.stamps import instants, never_was
from taryfa.flows.readers.xml_files import child_text, elements, line_of
from taryfa.transforms.meter_data import Quality

if TYPE_CHECKING:
    from lxml.etree import _Element

RECORD = "DailyMeteringPointMeasurements"
# The billing profile has the losses and adjustments of the contract applied; the metered one has not.
BILLING = {"CK1125": IMPORT, "CK1126": EXPORT, "CK1127": BALANCE}
METERED = {"CK1128": IMPORT, "CK1129": EXPORT, "CK1130": BALANCE}
MINUTES = {"CK0096": 5, "CK0097": 10, "CK0098": 15, "CK0099": 60}
QUALITIES = {
    "CK0031": Quality.MEASURED,
    "CK0032": Quality.OPERATOR_ESTIMATE,  # read, but with events that cast doubt on it
    "CK0033": Quality.OPERATOR_ESTIMATE,
    "CK0034": Quality.OPERATOR_ESTIMATE,
    "CK0035": None,  # missing, and sent as 0
}


class Delivery(NamedTuple):
    version: int
    period: range
    track: Track


def read_xml(source: Source, context: Context) -> Iterator[Track]:
    by_point: dict[str, list[Delivery]] = {}
    readings = 0
    for record in elements(source, RECORD, context):
        for delivery in _deliveries(record, context):
            by_point.setdefault(delivery.track.point, []).append(delivery)
            readings += len(delivery.track.starts)
        if readings > limits.OPERATOR_CELLS // 2:
            raise context.refusal(f"holds more than {limits.OPERATOR_CELLS // 2:,} readings; split the file")
    for deliveries in by_point.values():
        for delivery in deliveries:
            yield _what_stands(delivery, deliveries, context)


def _what_stands(delivery: Delivery, deliveries: list[Delivery], context: Context) -> Track:
    """Blank what a later version replaces, and the metered profile wherever the billing one is given."""
    track = delivery.track
    values = track.values
    for other in deliveries:
        if other.period.start >= delivery.period.stop or other.period.stop <= delivery.period.start:
            continue
        if other.track.title == track.title and other.version > delivery.version:
            context.note("Earlier versions of a day were left for the latest.")
        elif track.title in METERED and other.track.title in BILLING:
            context.note("The metered profile was left for the billing profile, which has the contract's losses.")
        else:
            continue
        values = [None if start in other.period else value for start, value in zip(track.starts, values, strict=True)]
    return replace(track, values=values)


def _deliveries(record: "_Element", context: Context) -> Iterator[Delivery]:
    def cell(element: "_Element", *names: str) -> Cells:
        for name in names:
            if text := child_text(element, name):
                return Cells([text], [line_of(element)], name, context)
        raise context.refusal(f"the record has no {names[0]}", line_of(element))

    (point,) = cell(record, "MeteringPointCode", "FacilityIdentifier").points()
    (version,) = cell(record, "DataVersionNumber").read(_count)
    period = range(_instant(cell(record, "PeriodStart")), _instant(cell(record, "PeriodEnd")))
    for product in record.iter("{*}EnergyProduct"):
        code = cell(product, "ProductType").texts[0]
        (minutes,) = cell(product, "ResolutionDuration").read(_minutes)
        measurements = list(product.iter("{*}EnergyProductMeasurement"))
        lines = [line_of(each) for each in measurements]
        fields = [{str(part.tag).rpartition("}")[2]: part.text or "" for part in each} for each in measurements]
        places, volumes, marks = (
            Cells([each.get(name, "").strip() for each in fields], lines, name, context)
            for name in ("SEQ", "Volume", "QQ")
        )
        starts = [period.start + (place - 1) * minutes for place in places.read(_count)]
        for start, line in zip(starts, lines, strict=True):
            if start not in period:
                raise context.refusal("the interval lies past the record's PeriodEnd", line, "SEQ")
        qualities = marks.read(_quality)
        values = [
            None if quality is None else value for value, quality in zip(volumes.values(), qualities, strict=True)
        ]
        series = (BILLING | METERED).get(code, UNUSED)
        track = Track(
            point, series, code, starts, [minutes] * len(starts), values, [each or 0 for each in qualities], lines
        )
        yield Delivery(version, period, track)


def _instant(cell: Cells) -> int:
    (stamp,) = cell.stamps()
    choices = instants(stamp.wall) if stamp.offset is None else (stamp.wall - stamp.offset,)
    if not choices:
        raise cell.context.refusal(never_was(stamp.wall), cell.lines[0], cell.title)
    return choices[0]


def _count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 7 and int(text)):
        raise CellError(text, "is not a count from 1")
    return int(text)


def _minutes(code: str) -> int:
    if code not in MINUTES:
        raise CellError(code, f"is none of the known resolutions, {', '.join(MINUTES)}")
    return MINUTES[code]


def _quality(code: str) -> Quality | None:
    if code not in QUALITIES:
        raise CellError(code, f"is none of the quality codes, {', '.join(QUALITIES)}")
    return QUALITIES[code]
