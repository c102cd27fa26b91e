"""Energa-Operator's Mój Licznik JSON: one direction a file, stamped with each start in Unix milliseconds."""

from collections.abc import Iterator
from typing import Any

from taryfa.flows.readers.files.cells import quote, squash
from taryfa.flows.readers.files.json_files import dig, records, text_of
from taryfa.flows.readers.meters.batches import Context
from taryfa.flows.readers.meters.columns import Cells
from taryfa.flows.readers.meters.intervals import MOST
from taryfa.flows.readers.meters.lengths import lengths_of
from taryfa.flows.readers.meters.operators.tracks import Series, Track
from taryfa.transforms.schemas.meter_data import Quality

DIRECTIONS = {"1-0:1.8.0*255": Series.IMPORT, "1-0:2.8.0*255": Series.EXPORT}


def is_json(document: Any) -> bool:
    return isinstance(response := dig(document, "response"), dict) and "mainChart" in response


def read_json(document: Any, context: Context) -> Iterator[Track]:
    response = document["response"]
    register, unit, span = (text_of(response, key) for key in ("meterObject", "unit", "type"))
    if register not in DIRECTIONS:
        raise context.refusal(f"the meterObject {quote(register)} is neither import (1.8.0) nor export (2.8.0)")
    if squash(unit) != "kwh":
        raise context.refusal(f"the unit is {quote(unit)}, not kWh")
    if span != "DAY":
        raise context.refusal(f"a chart of the type {quote(span)} holds sums; download the charts of single days")
    points = records(response["mainChart"], context.name)
    times = Cells.of((text_of(point, "tm") for point in points), "tm", context)
    if any(stamp.offset != 0 for stamp in times.stamps()):
        raise context.refusal("tm is not in Unix milliseconds")
    starts, values = [stamp.wall for stamp in times.stamps()], [_sum_of_zones(point, context) for point in points]
    is_doubted = [point.get("est") is True or point.get("cplt") is False for point in points]
    track = Track(
        context.given_point(), DIRECTIONS[register], register, starts, values, times.lines, lengths_of(starts, False)
    )
    yield track.marked([Quality.OPERATOR_ESTIMATE if doubted else Quality.MEASURED for doubted in is_doubted])


def _sum_of_zones(point: dict[str, Any], context: Context) -> int | None:
    """The zone in force holds the energy and the others are null."""
    zones = point.get("zones") or []
    if not isinstance(zones, list) or not all(isinstance(zone, str | None) for zone in zones):
        raise context.refusal("zones is not a list of numbers")
    texts = [zone for zone in zones if zone is not None]
    values = [value for value in Cells.of(texts, "zones", context).values() if value is not None]
    absurd = [value for value in values if not 0 <= value <= MOST]  # to be refused as it is, not netted or added
    return next(iter(absurd), sum(values)) if values else None
