"""Market prices of energy in the plain form, or in any table that a mapping describes."""

import re
from collections.abc import Iterator, Sequence
from statistics import median

from taryfa.flows.readers.files.cells import CellError, clean, quote, squash
from taryfa.flows.readers.meters.batches import Batch
from taryfa.flows.readers.meters.columns import Cells, Columns
from taryfa.flows.readers.meters.layouts import LOOK_LIKE_ENDS, Layout, mapped_layout
from taryfa.flows.readers.meters.lengths import are_days_apart, lengths_of
from taryfa.flows.readers.meters.mapping import Mapping
from taryfa.flows.readers.meters.operators.tracks import group_rows, with_midnights_last
from taryfa.flows.readers.meters.stamps import DAY, as_end, day_of, never_was, place
from taryfa.flows.readers.prices.series import PLACES, to_batches
from taryfa.tariff_tables.faults import suggest
from taryfa.tariff_tables.vocabulary import OWN_NAME, RCE

PLAIN = ("start", "pln_per_mwh", "minutes", "series")
TITLES = (["start"], ["plnpermwh"])
PLAIN_LAYOUT = Layout.model_construct(name="plain-prices")
# A usual price is some hundreds for a MWh and some tenths for a kWh, so this parts the two units.
BETWEEN_UNITS = 10 * 10**PLACES
MIDNIGHT = re.compile(r"[ T]00:00(:00(\.0+)?)?$")
HOUR_ALONE = re.compile(r"^(\d\d?[aA]?)$")


def read_plain(table: Columns) -> Iterator[Batch]:
    times, prices, lengths, names = (table.get(squash(title)) for title in PLAIN)
    for cells in table.rest():
        if hint := suggest(cells.title, PLAIN):
            raise table.context.refusal(f"unknown column {quote(cells.title)}{hint}", table.header.line)
    table.leave_rest()
    values, minutes = prices.values(PLACES, table.header.separator), lengths.read(_minutes) if lengths.title else []
    for series, rows in group_rows(names.read(_series)).items():
        own = times._replace(texts=[times.texts[at] for at in rows], lines=[times.lines[at] for at in rows])
        yield from _read(
            own, [values[at] for at in rows], minutes and [minutes[at] for at in rows], PLAIN_LAYOUT, series
        )


def _series(text: str) -> str:
    name = re.sub(r"[ -]+", "_", clean(text).lower()) or RCE
    if not re.match(OWN_NAME, name):
        raise CellError(text, "is no name of a series, such as rce or tge_fixing_1")
    return name


def read_mapped(table: Columns, mapping: Mapping) -> Iterator[Batch]:
    layout = mapped_layout(mapping, table.header, table.context)
    times, prices = table.all[layout.places["time"]], table.all[layout.places["price"]]
    if "date" in layout.places:
        times = _joined(table.all[layout.places["date"]], times)
    per_kwh = mapping.price_unit == "PLN/kWh"
    values = prices.values(PLACES + 3 * per_kwh, table.header.separator, layout.decimal_mark)
    _check_unit(values, mapping, prices)
    return _read(times, values, [layout.minutes] * len(values) if layout.minutes else [], layout, mapping.series or RCE)


def _read(times: Cells, values: list[int | None], minutes: list[int], layout: Layout, series: str) -> Iterator[Batch]:
    """Without `minutes`, the lengths come from the stamps."""
    edges = place_stamps(times, values, layout)
    if not minutes and are_days_apart(filter(None, edges)):
        raise times.context.refusal("the stamps are whole days apart; a price is for an hour or a quarter")
    minutes = minutes or lengths_of(edges, layout.are_ends)
    starts = [edge and edge - length * layout.are_ends for edge, length in zip(edges, minutes, strict=True)]
    return to_batches(zip(starts, minutes, values, times.lines, strict=True), layout.name, times.context, series)


def _joined(days: Cells, times: Cells) -> Cells:
    dates = [MIDNIGHT.sub("", clean(text)) for text in days.texts]
    hours = [HOUR_ALONE.sub(r"\1:00", clean(text)) for text in times.texts]
    return times._replace(texts=[f"{day} {hour}" for day, hour in zip(dates, hours, strict=True)])


def place_stamps(times: Cells, values: Sequence[int | None], layout: Layout) -> list[int | None]:
    """The instant of each stamp. One that the clocks skipped has none, and with a price it casts doubt on its day."""
    context, stamps = times.context, times.times(layout.month_first)
    if layout.are_ends:
        walls = with_midnights_last([as_end(stamp).wall for stamp in stamps])
        stamps = [stamp._replace(wall=wall) for stamp, wall in zip(stamps, walls, strict=True)]
    elif {"24:00" in text for text, stamp in zip(times.texts, stamps, strict=True) if not stamp.wall % DAY} == {True}:
        raise context.refusal(LOOK_LIKE_ENDS, column=times.title)
    placed = place(stamps, layout.zone, layout.are_ends)
    for stamp, instant, value, line in zip(stamps, placed, values, times.lines, strict=True):
        if instant is None and value is not None:
            context.doubt(day_of(stamp.wall), f"{never_was(stamp.wall, layout.zone)}; {layout.to_give_zone}", line)
    return placed


def _check_unit(values: Sequence[int | None], mapping: Mapping, prices: Cells) -> None:
    """Refuse prices that would be a thousand times too low or too high."""
    sizes = [abs(value) for value in values if value]
    if sizes and mapping.price_unit is None and max(sizes) < BETWEEN_UNITS:
        cause = 'the prices look like złoty for a kWh; give the mapping its price_unit, "PLN/kWh" or "PLN/MWh"'
        raise prices.context.refusal(cause, column=prices.title)
    if sizes and mapping.price_unit == "PLN/kWh" and median(sizes) > 1000 * BETWEEN_UNITS:
        cause = 'the prices look like złoty for a MWh, but the mapping says price_unit = "PLN/kWh"'
        raise prices.context.refusal(cause, column=prices.title)


def _minutes(text: str) -> int:
    if not (found := re.fullmatch(r"(15|60)([.,]0+)?", clean(text))):
        raise CellError(text, "is neither 15 nor 60")
    return int(found[1])
