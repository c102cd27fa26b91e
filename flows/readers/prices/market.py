"""Market prices of energy in the plain form, or in any table that a mapping describes."""

import re
from collections.abc import Iterator, Sequence
from itertools import compress
from statistics import median

from taryfa.flows.readers.files.cells import CellError, clean, quote, squash
from taryfa.flows.readers.files.sheets import Header, Sheet
from taryfa.flows.readers.meters.batches import Batch, Context
from taryfa.flows.readers.meters.clock_changes import place
from taryfa.flows.readers.meters.layouts import Layout, mapped_layout
from taryfa.flows.readers.meters.mapping import Mapping
from taryfa.flows.readers.meters.operators.tracks import Cells, read_columns, with_midnights_last
from taryfa.flows.readers.meters.stamps import DAY, as_end, day_of, never_was
from taryfa.flows.readers.prices.series import PLACES, lengths_of, priced, to_batches
from taryfa.tariff_tables.faults import suggest
from taryfa.tariff_tables.vocabulary import OWN_NAME, RCE

PLAIN = ("start", "pln_per_mwh", "minutes", "series")
KEYS = tuple(map(squash, PLAIN))
# A usual price is some hundreds for a MWh and some tenths for a kWh, so this parts the two units.
BETWEEN_UNITS = 10 * 10**PLACES
MIDNIGHT = re.compile(r"[ T]00:00(:00(\.0+)?)?$")
HOUR_ALONE = re.compile(r"^(\d\d?[aA]?)$")


def is_plain(header: Header) -> bool:
    return "start" in header.keys and "plnpermwh" in header.keys


def read_plain(sheet: Sheet, header: Header, context: Context) -> Iterator[Batch]:
    cells = dict(zip(header.keys, read_columns(sheet, header, context), strict=True))
    for key, column in cells.items():
        if header.keys.count(key) > 1 and key in KEYS:
            raise context.refusal(f"two columns are {quote(column.title)}", header.line)
        if key and key not in KEYS:
            if hint := suggest(column.title, PLAIN):
                raise context.refusal(f"unknown column {quote(column.title)}{hint}", header.line)
            context.note_left(column.title)
    values = cells["plnpermwh"].values(PLACES, header.separator)
    names = cells["series"].read(_series) if "series" in cells else [RCE] * len(values)
    minutes = cells["minutes"].read(_minutes) if "minutes" in cells else None
    for series in dict.fromkeys(names):
        is_its = [name == series for name in names]
        times = cells["start"]._replace(
            texts=list(compress(cells["start"].texts, is_its)), lines=list(compress(cells["start"].lines, is_its))
        )
        prices = list(compress(values, is_its))
        starts = place_stamps(times, prices, Layout("plain-prices", {}))
        lengths = list(compress(minutes, is_its)) if minutes else lengths_of(starts, False, context)
        yield from to_batches(priced(starts, lengths, prices, times.lines), "plain-prices", context, series)


def _series(text: str) -> str:
    name = re.sub(r"[ -]+", "_", clean(text).lower()) or RCE
    if not re.match(OWN_NAME, name):
        raise CellError(text, "is no name of a series, such as rce or tge_fixing_1")
    return name


def read_mapped(sheet: Sheet, header: Header, mapping: Mapping, context: Context) -> Iterator[Batch]:
    layout = mapped_layout(mapping, header, context)
    columns = read_columns(sheet, header, context)
    times, prices = columns[layout.places["time"]], columns[layout.places["price"]]
    if "date" in layout.places:
        times = _joined(columns[layout.places["date"]], times)
    per_kwh = mapping.price_unit == "PLN/kWh"
    values = prices.values(PLACES + 3 * per_kwh, header.separator, layout.decimal_mark)
    _check_unit(values, mapping, prices)
    edges = place_stamps(times, values, layout)
    lengths = [layout.minutes] * len(edges) if layout.minutes else lengths_of(edges, layout.are_ends, context)
    starts = [edge and edge - minutes * layout.are_ends for edge, minutes in zip(edges, lengths, strict=True)]
    return to_batches(priced(starts, lengths, values, times.lines), layout.format, context, mapping.series or RCE)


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
    elif (midnights := [text for text, stamp in zip(times.texts, stamps, strict=True) if not stamp.wall % DAY]) and all(
        "24:00" in text for text in midnights
    ):
        cause = 'the hours run to 24:00, so they look like ends, not starts; say so in a mapping, with stamp = "end"'
        raise context.refusal(cause, column=times.title)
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
