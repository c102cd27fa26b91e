"""A published signal that gives each hour its zone, in the plain form `start,zone`."""

from collections.abc import Iterator

import polars as pl

from taryfa.flows.readers.files.cells import CellError, clean, squash
from taryfa.flows.readers.files.sheets import Header
from taryfa.flows.readers.meters.batches import Batch, Context
from taryfa.flows.readers.meters.columns import Columns
from taryfa.flows.readers.meters.stamps import HOUR, MICROSECONDS, show
from taryfa.flows.readers.prices.market import PLAIN_LAYOUT, place_stamps
from taryfa.tariff_tables.faults import suggest
from taryfa.transforms.schemas.meter_data import ZONE_SIGNALS

FORMAT = "zone-signal"


def is_signal(header: Header) -> bool:
    return sorted(filter(None, header.keys)) in (["start", "zone"], ["start", "strefa"])


def read_signal(table: Columns) -> Iterator[Batch]:
    """An hour with an empty cell is left without a zone."""
    context = table.context
    zones = table.get("zone", "strefa").read(lambda text: _zone(text, context))
    starts = place_stamps(table.get("start"), [None if zone is None else 1 for zone in zones], PLAIN_LAYOUT)
    hours: dict[int, str] = {}
    for start, zone, line in zip(starts, zones, table.lines, strict=True):
        if zone is None:
            continue
        if start is None:
            raise context.refusal_of_nothing()
        if start % HOUR:
            raise context.refusal(f"{show(start)} is not the start of an hour", line)
        if hours.setdefault(start, zone) != zone:
            raise context.refusal(f"{show(start)} has two zones; keep the right one", line)
    if hours:
        rows = pl.DataFrame({"start": [start * MICROSECONDS for start in hours], "zone": hours.values()}, ZONE_SIGNALS)
        yield context.batch("zone_signals", rows.sort("start"), FORMAT)


def _zone(text: str, context: Context) -> str | None:
    if clean(text) and squash(text) not in context.zones:
        hint = suggest(text, context.zones.values()) or "; a tariff names its zones in zone_names.csv"
        raise CellError(text, f"is no zone that a tariff names{hint}")
    return context.zones.get(squash(text))
