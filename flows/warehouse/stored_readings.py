"""Meter data in the warehouse: as it stands, or as it stood after an earlier run."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from taryfa.flows.warehouse.manifest import Entry
from taryfa.flows.warehouse.store import Store
from taryfa.flows.warehouse.tables import READINGS
from taryfa.transforms.calendar import month_start
from taryfa.transforms.days import DAY
from taryfa.transforms.inputs import SUMS, Layer, MeterData, among
from taryfa.transforms.meter_data import SERIES
from taryfa.transforms.metering.readings import GAS, IMPORT, day_starts_at, is_estimate, sum_up
from taryfa.transforms.metering.resends import READING, find_replaced

SIGNS = {"readings": 1, "replaced": -1}


def schema_of(series: Iterable[str]) -> pl.Schema:
    return pl.Schema({name: READINGS[name] for name in (*READING, *series)})


def sent_series(rows: pl.DataFrame) -> tuple[str, ...]:
    return tuple(name for name in SERIES if name in rows.columns and rows[name].null_count() < len(rows))


def write_readings(store: Store, table: str, rows: pl.DataFrame, month: date) -> Entry:
    """Write one month's rows, which are in the order of point and time."""
    series = sent_series(rows)
    shortest, longest, has_estimates = rows.select(
        pl.col("minutes").min(), longest=pl.col("minutes").max(), has_estimates=is_estimate().any()
    ).row(0)
    is_even = shortest == longest and not any(rows[name].has_nulls() for name in series if name in (IMPORT, GAS))
    about = {"series": series, "step": shortest if is_even else None, "has_estimates": has_estimates}
    return store.write(table, rows.select(*READING, *series), month, **about)


def layers_of(store: Store, table: str, entries: Sequence[Entry]) -> dict[date, list[Layer]]:
    """Files that are alike are scanned as one layer."""
    alike: dict[tuple[date, tuple[str, ...], int | None, bool], list[Entry]] = defaultdict(list)
    for entry in entries:
        alike[entry.month_start, entry.series, entry.step, entry.has_estimates].append(entry)
    layers: dict[date, list[Layer]] = defaultdict(list)
    for (month, series, step, has_estimates), files in alike.items():
        rows = store.scan_entries(files, schema_of(series))
        layers[month].append(Layer(rows, frozenset(series), SIGNS[table], step, has_estimates))
    return layers


def all_rows(layers: Iterable[Layer]) -> pl.LazyFrame:
    return pl.concat([READINGS.to_frame().lazy(), *(layer.rows for layer in layers)], how="diagonal")


def file_ids(files: pl.DataFrame) -> pl.Series:
    return (
        files.select(pl.int_ranges("file_id", pl.col("last_file_id") + 1, dtype=pl.Int32))["file_id"]
        .explode()
        .drop_nulls()
    )


def files_absent(store: Store, version: int) -> pl.Series:
    """The ids of the files that had not yet come at this version, or had been withdrawn."""
    return file_ids(
        store.scan("files").filter((pl.col("run_id") > version) | (pl.col("withdrawn_in") <= version)).collect()
    )


def meter_data(store: Store, points: pl.Series, version: int | None = None) -> MeterData:
    """These points' meter data; with `version`, as that run saw it."""
    layers: dict[date, list[Layer]] = defaultdict(list)
    for table in SIGNS:
        for month, found in layers_of(store, table, store.entries(table, points)).items():
            layers[month] += found
    by_month: dict[date, list[Entry]] = defaultdict(list)
    for entry in store.entries("sums", points):
        by_month[entry.month_start].append(entry)
    sums = {month: store.scan_entries(entries, SUMS).filter(among(points)) for month, entries in by_month.items()}

    absent = files_absent(store, store.manifest.version if version is None else version)
    counts = ~pl.col("file_id").is_in(absent.implode())
    if version is not None:
        for month in sums:
            layers[month], sums[month] = _turn_back(layers[month], sums[month], month, version, counts)
    return MeterData(
        dict(layers),
        sums,
        store.scan("totals", points).filter(counts).collect(),
        store.scan("indexes", points).filter(counts).collect(),
        store.scan("market_prices").filter(counts),
    )


def _turn_back(
    layers: list[Layer], sums: pl.LazyFrame, month: date, version: int, counts: pl.Expr
) -> tuple[list[Layer], pl.LazyFrame]:
    """Settle the points that changed after `version` anew, from the files that counted then."""
    changed = sums.filter(pl.col("version") > version).collect()["point_id"]
    if changed.is_empty():
        return layers, sums
    delivered = all_rows(layer for layer in layers if layer.sign > 0).filter(among(changed), counts).collect()
    series = sent_series(delivered)
    earlier = [Layer(delivered.lazy(), frozenset(series))] if series else []
    if series and delivered["file_id"].n_unique() > 1:
        earlier.append(Layer(find_replaced(delivered, series).lazy(), frozenset(series), sign=-1))
    unchanged = ~pl.col("point_id").is_in(changed.implode())
    return (
        [*(replace(layer, rows=layer.rows.filter(unchanged)) for layer in layers), *earlier],
        pl.concat([sums.filter(unchanged), *(sum_up(layer, month, version) for layer in earlier)]),
    )


def files_behind(store: Store, point_id: int, first: date, last: date, version: int) -> pl.DataFrame:
    """The files whose readings of a point counted on these days, at a version."""
    points = pl.Series([point_id], dtype=pl.Int32)
    meters = meter_data(store, points, version)
    found = [
        meters.totals.filter(pl.col("period_start") <= last, pl.col("period_end") >= first).select("file_id"),
        meters.indexes.filter(pl.col("read_on").is_between(first - DAY, last + DAY)).select("file_id"),
    ]
    for month in (month for month in meters.layers if first.replace(day=1) <= month <= last):
        for layer in meters.layers[month]:
            hour = day_starts_at(next(iter(layer.series)))
            is_inside = pl.col("start").is_between(month_start(first, hour), month_start(last + DAY, hour), "left")
            values = pl.sum_horizontal(pl.col(*layer.series).is_not_null()).cast(pl.Int64) * layer.sign
            found.append(layer.rows.filter(among(points), is_inside).select("file_id", values=values).collect())
    counted = pl.concat([*found, pl.DataFrame(schema={"values": pl.Int64})], how="diagonal")
    ids = counted.group_by("file_id").agg(pl.col("values").fill_null(1).sum()).filter(pl.col("values") > 0)
    files = store.scan("files").collect().join(ids.select(part="file_id"), how="cross")
    return files.filter(pl.col("part").is_between("file_id", "last_file_id")).unique("file_id").sort("file_id")
