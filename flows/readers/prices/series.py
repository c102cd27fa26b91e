"""The checks that every series of prices passes, whatever file it comes from."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import polars as pl

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.meters.batches import Batch, Context
from taryfa.flows.readers.meters.clock_changes import night_of_change, span_of
from taryfa.flows.readers.meters.lengths import QUARTER
from taryfa.flows.readers.meters.stamps import HOUR, MICROSECONDS, show
from taryfa.tariff_tables.vocabulary import RCE
from taryfa.transforms.schemas.meter_data import MARKET_PRICES

PLACES = 6


class Price(NamedTuple):
    start: int
    minutes: int
    value: int  # millionths of a złoty for a MWh
    line: int


def to_batches(given: Iterable[Sequence[Any]], format: str, context: Context, series: str = RCE) -> Iterator[Batch]:
    """Each row has the fields of a `Price`. One that has no place in time, or no price, is left."""
    prices = [Price(*row) for row in given if None not in row]
    rows: list[Price] = []
    for price in sorted(_on_sure_days(prices, context), key=lambda price: price.start):
        start, minutes, value, line = price
        if minutes not in (QUARTER, HOUR) or start % minutes:
            raise context.refusal(f"the price at {show(start)} is not for a whole hour or quarter", line)
        if abs(value) > limits.PLN_PER_MWH * 10**PLACES:
            raise context.refusal(f"the price at {show(start)} is beyond {limits.PLN_PER_MWH:,} PLN/MWh", line)
        if not rows or start >= rows[-1].start + rows[-1].minutes:
            rows.append(price)
        elif rows[-1][:3] != price[:3]:
            if (day := night_of_change(start)) is None:
                raise context.refusal(f"{show(start)} has two prices; keep the right one", line)
            context.doubt(day, f"{show(start)} has two prices", line)
    if rows := _on_sure_days(rows, context):
        columns = {
            "start": [row.start * MICROSECONDS for row in rows],
            "minutes": [row.minutes for row in rows],
            "pln_per_mwh": [Decimal(row.value).scaleb(-PLACES) for row in rows],
            "series": [None if series == RCE else series] * len(rows),
        }
        if series != RCE:
            context.note(f"The prices are of the series {series}.")
        yield context.batch("market_prices", pl.DataFrame(columns, MARKET_PRICES), format)


def _on_sure_days(prices: Sequence[Price], context: Context) -> list[Price]:
    doubted = [span_of(day) for day in context.doubts]
    return [price for price in prices if not any(price.start in span for span in doubted)]
