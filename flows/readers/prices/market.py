"""Market prices of energy: PSE's RCE as CSV or JSON, and a plain series."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import polars as pl

from taryfa.flows.readers import limits
from taryfa.flows.readers.batches import Batch, Context
from taryfa.flows.readers.cells import CellError, clean, quote
from taryfa.flows.readers.intervals import MICROSECONDS
from taryfa.flows.readers.json_files import dig, records, text_of
from taryfa.flows.readers.lengths import QUARTER, are_days_apart, infer_lengths
from taryfa.flows.readers.operators.tracks import Cells, read_columns
from taryfa.flows.readers.sheets import Header, Sheet
from taryfa.flows.readers.stamps import DAY, HOUR, Stamp, instants, localise, never_was, read_time, show
from taryfa.tariff_tables.faults import suggest
from taryfa.transforms.meter_data import MARKET_PRICES

PLACES = 6
RCE_DAYS = ("dobahandlowa", "doba")
RCE_RANGE, RCE_PRICES = "oreb", ("rcezlmwh", "rceplnmwh")
PLAIN = ("start", "pln_per_mwh", "minutes")


def is_rce_table(header: Header) -> bool:
    keys = set(header.keys)
    return bool(keys & set(RCE_DAYS) and keys & set(RCE_PRICES)) and any(key.startswith(RCE_RANGE) for key in keys)


def read_rce_table(sheet: Sheet, header: Header, context: Context) -> Iterator[Batch]:
    cells = dict(zip(header.keys, read_columns(sheet, header, context), strict=True))
    days, prices = (next(cells[key] for key in keys if key in cells) for keys in (RCE_DAYS, RCE_PRICES))
    ranges = next(column for key, column in cells.items() if key.startswith(RCE_RANGE)).read(_range)
    minutes = _usual_length(ranges)
    starts = []
    # The left half of a range misleads when the clocks change; the right is the wall-clock start plus the length.
    for day, (_, end), line in zip(days.stamps(), ranges, days.lines, strict=True):
        wall = day.wall + (end.wall or DAY) - minutes
        if not (choices := instants(wall)):
            raise context.refusal(never_was(wall), line)
        starts.append(choices[-1 if end.is_second else 0])
    return _batches(starts, [minutes] * len(starts), prices, "pse-rce-csv")


def is_rce_json(document: Any) -> bool:
    found = document if isinstance(document, list) else dig(document, "value")
    return isinstance(found, list) and any(isinstance(each, dict) and "rce_pln" in each for each in found[:5])


def read_rce_json(document: Any, context: Context) -> Iterator[Batch]:
    found = records(document if isinstance(document, list) else document["value"], context)
    ends, ranges, prices = (
        Cells([text_of(record, key) for record in found], [0] * len(found), key, context)
        for key in ("dtime_utc", "period_utc", "rce_pln")
    )
    minutes = _usual_length(ranges.read(_range)) if any(ranges.texts) else QUARTER
    starts = [end.wall - (end.offset or 0) - minutes for end in ends.stamps()]
    return _batches(starts, [minutes] * len(starts), prices, "pse-rce-json")


def is_plain(header: Header) -> bool:
    return "start" in header.keys and "plnpermwh" in header.keys


def read_plain(sheet: Sheet, header: Header, context: Context) -> Iterator[Batch]:
    cells = dict(zip(header.keys, read_columns(sheet, header, context), strict=True))
    for key, column in cells.items():
        if key and key not in ("start", "plnpermwh", "minutes"):
            if hint := suggest(column.title, PLAIN):
                raise context.refusal(f"unknown column {quote(column.title)}{hint}", header.line)
            context.note_left(column.title)
    stamps, starts = cells["start"].stamps(), []
    for stamp, local, line in zip(stamps, localise([each.wall for each in stamps]), cells["start"].lines, strict=True):
        start = local if stamp.offset is None else stamp.wall - stamp.offset
        if start is None:
            raise context.refusal(never_was(stamp.wall), line)
        starts.append(start)
    if "minutes" in cells:
        return _batches(starts, cells["minutes"].read(_minutes), cells["plnpermwh"], "plain-prices", header.separator)
    distinct = sorted(set(starts))
    if are_days_apart(distinct):
        raise context.refusal("the stamps are whole days apart; a price is for an hour or a quarter")
    lengths = dict(zip(distinct, infer_lengths(distinct, are_ends=False) or [HOUR] * len(distinct), strict=True))
    return _batches(starts, [lengths[start] for start in starts], cells["plnpermwh"], "plain-prices", header.separator)


def _range(text: str) -> tuple[Stamp, Stamp]:
    first, _, last = (read_time(part) for part in clean(text).replace("–", "-").partition("-"))
    if first is None or last is None:
        raise CellError(text, "is no range of times, such as 00:00 - 00:15")
    return first, last


def _usual_length(ranges: Iterable[tuple[Stamp, Stamp]]) -> int:
    return Counter((end.wall - start.wall) % DAY for start, end in ranges).most_common(1)[0][0]


def _minutes(text: str) -> int:
    if not (found := re.fullmatch(r"(15|60)([.,]0+)?", clean(text))):
        raise CellError(text, "is neither 15 nor 60")
    return int(found[1])


def _batches(
    starts: Sequence[int], lengths: Sequence[int], prices: Cells, format: str, separator: str | None = None
) -> Iterator[Batch]:
    context = prices.context
    rows: list[tuple[int, int, int]] = []
    given = zip(starts, lengths, prices.values(PLACES, separator), prices.lines, strict=True)
    for start, minutes, price, line in sorted((row for row in given if row[2] is not None), key=lambda row: row[0]):
        assert price is not None
        if minutes not in (QUARTER, HOUR) or start % minutes:
            raise context.refusal(f"the price at {show(start)} is not for a whole hour or quarter", line)
        if abs(price) > limits.PLN_PER_MWH * 10**PLACES:
            raise context.refusal(f"the price at {show(start)} is beyond {limits.PLN_PER_MWH:,} PLN/MWh", line)
        if not rows or start >= rows[-1][0] + rows[-1][1]:
            rows.append((start, minutes, price))
        elif rows[-1] != (start, minutes, price):
            raise context.refusal(f"{show(start)} has two prices; keep the right one", line)
    if rows:
        columns = {
            "start": [start * MICROSECONDS for start, _, _ in rows],
            "minutes": [minutes for _, minutes, _ in rows],
            "pln_per_mwh": [Decimal(price).scaleb(-PLACES) for _, _, price in rows],
        }
        yield context.batch("market_prices", pl.DataFrame(columns, MARKET_PRICES), format)
