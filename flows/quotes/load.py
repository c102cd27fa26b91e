"""One point's meter data, straight from files or frames into memory."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import polars as pl

from taryfa.flows.quotes.notes import write_some
from taryfa.flows.quotes.terms import POINT_ID
from taryfa.flows.readers.files.given import Given, as_files
from taryfa.flows.readers.formats import Batch, find_files, read_meter_file
from taryfa.flows.readers.meters.batches import UNNAMED, Edition
from taryfa.flows.readers.meters.mapping import Mapping
from taryfa.flows.readers.meters.remarks import list_remarks
from taryfa.flows.warehouse.readings.intake import split_into_months
from taryfa.flows.warehouse.readings.stored import sent_series
from taryfa.tariff_tables.faults import InputError, TaryfaError
from taryfa.transforms.rating.inputs import (
    EDITIONS,
    LEFT_SERIES,
    STORED_INDEXES,
    STORED_PRICES,
    STORED_SIGNALS,
    STORED_TOTALS,
    VOIDS,
    Layer,
    MeterData,
)
from taryfa.transforms.rating.metering.readings import merge_sums, sum_up
from taryfa.transforms.rating.metering.resends import Editions, find_replaced
from taryfa.transforms.schemas.meter_data import SERIES

Sources = Given | Iterable[Given]


@dataclass(frozen=True)
class Load:
    point: str
    meters: MeterData
    series: frozenset[str]  # those that were sent, in any form
    notes: tuple[str, ...] = ()

    @property
    def has_market_prices(self) -> bool:
        return not self.meters.market_prices.head(1).collect().is_empty()


def read_load(
    sources: Sources, point: str | None, mappings: Sequence[Mapping] = (), zones: dict[str, str] | None = None
) -> Load:
    """As at ingest, a later file wins where two cover the same time. Files of market prices may be among them."""
    frames: dict[str, list[pl.DataFrame]] = defaultdict(list)
    notes: dict[str, None] = {}
    named: dict[str, None] = {}
    file_ids: dict[tuple[int, str, Edition | None], int] = {}
    for number, batch in _read_batches(sources, mappings, zones or {}):
        file_id = file_ids.setdefault((number, batch.source, batch.edition), len(file_ids))
        read = batch.rows.with_columns(file_id=pl.lit(file_id, pl.Int32))
        if "point" in read.columns:
            named |= dict.fromkeys(read["point"].unique(maintain_order=True).cast(pl.String))
        chosen = point or next((name for name in named if name != UNNAMED), UNNAMED)
        for kind, rows in ((batch.kind, read), *list_remarks([(file_id, batch)])):
            if not (rows := _of_point(rows, chosen)).is_empty():
                frames[kind].append(rows)
                notes |= dict.fromkeys(f"{Path(batch.source).name}: {note}" for note in batch.notes)
    return gather_load(_choose_point(list(named), point), frames, tuple(notes))


def _of_point(rows: pl.DataFrame, point: str) -> pl.DataFrame:
    if "point" not in rows.columns:
        return rows
    rows = rows.filter(pl.col("point").cast(pl.String).is_in([point, UNNAMED]))
    return rows.drop("point").with_columns(point_id=pl.lit(POINT_ID, pl.Int32))


def gather_load(point: str, frames: dict[str, list[pl.DataFrame]], notes: tuple[str, ...] = ()) -> Load:
    """`frames` holds rows by kind, keyed as the warehouse keys them."""

    def table(kind: str, schema: pl.Schema) -> pl.DataFrame:
        return pl.concat([schema.to_frame(), *frames.get(kind, ())], how="diagonal_relaxed").select(*schema)

    layers = _lay_months(frames.get("intervals", []), Editions(table("editions", EDITIONS), table("voids", VOIDS)))
    sums = {month: merge_sums(pl.concat(sum_up(layer, month, 0) for layer in each)) for month, each in layers.items()}
    meters = MeterData(
        layers,
        {month: rows.lazy() for month, rows in zip(sums, pl.collect_all(sums.values()), strict=True)},
        table("totals", STORED_TOTALS),
        table("indexes", STORED_INDEXES),
        table("market_prices", STORED_PRICES).lazy(),
        table("zone_signals", STORED_SIGNALS).lazy(),
        table("left_series", LEFT_SERIES),
    )
    series = {name for each in layers.values() for layer in each for name in layer.series}
    series |= {*sent_series(meters.totals), *meters.indexes["series"]}
    return Load(point, meters, frozenset(series), notes)


def _read_batches(sources: Sources, mappings: Sequence[Mapping], zones: dict[str, str]) -> Iterator[tuple[int, Batch]]:
    """A frame goes through the reader of files, and so meets the same checks."""
    with as_files(sources) as (paths, scratch):
        try:
            for number, path in enumerate(file for given in paths for file in find_files([given])):
                for batch in read_meter_file(path, point=UNNAMED, mappings=mappings, zones=zones):
                    yield number, batch
        except InputError as error:
            named = (replace(each, file=each.file.removeprefix(f"{scratch}{os.sep}")) for each in error.faults)
            raise InputError(named) from None


def _choose_point(found: list[str], asked: str | None) -> str:
    named = [name for name in found if name != UNNAMED]
    if not found:
        raise TaryfaError("There are no meter readings among the files.")
    if asked is None and len(named) > 1:
        raise TaryfaError(f"The readings are of {len(named):,} points: {write_some(named)}. Choose one with --point.")
    if asked is not None and named and asked not in named and UNNAMED not in found:
        raise TaryfaError(f"There are no readings of the point {asked}, only of {write_some(named)}.")
    return asked or next(iter(named), UNNAMED)


def _lay_months(frames: list[pl.DataFrame], editions: Editions) -> dict[date, list[Layer]]:
    layers: dict[date, list[Layer]] = defaultdict(list)
    if not frames:
        return {}
    for month, rows in split_into_months(pl.concat(frames, how="diagonal").sort("start")):
        series = sent_series(rows)
        rows = rows.drop((name for name in SERIES if name not in series), strict=False)
        layers[month].append(Layer(rows.lazy(), frozenset(series)))
        has_rivals = rows["file_id"].n_unique() > 1 or len(editions.voids)
        if has_rivals and not (replaced := find_replaced(rows, series, editions)).is_empty():
            layers[month].append(Layer(replaced.lazy(), frozenset(series), sign=-1))
    return dict(layers)
