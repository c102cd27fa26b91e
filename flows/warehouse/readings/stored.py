"""Meter data in the warehouse: as it stands, or as it stood after an earlier run."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import cache
from typing import TypeVar

import polars as pl

from taryfa.flows.warehouse.storage.manifest import Entry
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.storage.tables import READINGS
from taryfa.transforms.calendar import month_start
from taryfa.transforms.days import DAY
from taryfa.transforms.rating.inputs import STORED_INDEXES, SUMS, Layer, MeterData, among
from taryfa.transforms.rating.metering.indexes import HIGHEST_POWER, IS_REAL
from taryfa.transforms.rating.metering.readings import GAS, IMPORT, day_starts_at, is_estimate, live_readings, sum_up
from taryfa.transforms.rating.metering.resends import READING, Editions, find_replaced
from taryfa.transforms.schemas.meter_data import SERIES

FEW_POINTS, MANY_ROWS_A_POINT = 1_000, 30_000  # ten times what a point has in a month of quarters
Value = TypeVar("Value")
OpenLayers = Callable[[date], list[Layer]]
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


def next_file_id(store: Store) -> int:
    return int(store.scan("files").select(pl.col("last_file_id").max().fill_null(0) + 1).collect().item())


def indexes_in_force(store: Store, points: pl.Series, counts: pl.Expr | None = None) -> pl.DataFrame:
    """These points' indexes, of the files that count now, or as `counts` says.

    An estimate that came after a real index of its day does not count, but that one then ends a period for it.
    """
    rows = store.scan("indexes", points).filter(is_counted(store) if counts is None else counts).collect()
    rows = _uncancelled(_as_first_spelt(rows))
    if rows.select(IS_REAL.all()).item():
        return rows
    same = ("point_id", "meter", "read_on", "series", "zone")
    real_in = pl.when(IS_REAL).then("file_id").min().over(same)
    rows = rows.with_columns(is_spare=~IS_REAL & (real_in < pl.col("file_id")).fill_null(False))
    ends_period = (pl.col("is_spare") & pl.col("is_control").ne_missing(True)).any().over(same)
    return rows.with_columns(pl.col("is_control") & ~ends_period).filter(~pl.col("is_spare")).drop("is_spare")


def _as_first_spelt(rows: pl.DataFrame) -> pl.DataFrame:
    """A spreadsheet drops the leading zeros of a meter's number."""
    meter, bare = pl.col("meter"), pl.col("meter").str.strip_chars_start("0")
    if rows.select(meter.unique()).select(bare.is_unique().all()).item():
        return rows
    return rows.with_columns(meter.sort_by("file_id", "meter").first().over("point_id", bare))


def _uncancelled(rows: pl.DataFrame) -> pl.DataFrame:
    """Less those that were cancelled, and CSIRE's that it has a later version of."""
    if not rows["index"].has_nulls() and not rows["version"].count():
        return rows
    reading, version = ("point_id", "meter", "read_on"), pl.col("version")
    cancelled_in = pl.col("file_id").filter(pl.col("index").is_null()).max().over(reading)
    rows = rows.filter(pl.col("file_id") > cancelled_in.fill_null(0))
    # A later version may move the day of a reading. It still follows the same one.
    is_moved = (version < version.max().over("point_id", "meter", "read_before")) & pl.col("read_before").is_not_null()
    return rows.filter(~is_moved.fill_null(False)).filter(_is_latest(*reading, "series", "zone"))


def _is_latest(*key: str) -> pl.Expr:
    return (pl.col("version") == pl.col("version").max().over(key)).fill_null(True)


def is_counted(store: Store, version: int | None = None) -> pl.Expr:
    """Whether a row's file had come by this version, or by now, and had not been withdrawn."""
    version = store.manifest.version if version is None else version
    absent = store.scan("files").filter((pl.col("run_id") > version) | (pl.col("withdrawn_in") <= version)).collect()
    return ~pl.col("file_id").is_in(file_ids(absent).implode())


def read_editions(store: Store, rows: pl.DataFrame, counts: pl.Expr) -> Editions:
    """What ranks these readings, from the files that count."""
    of_files = store.scan("editions").filter(pl.col("file_id").is_in(rows["file_id"].unique().implode()))
    return Editions(of_files.collect(), store.scan("voids", rows["point_id"]).filter(counts).collect())


class OnDemand(Mapping[date, Value]):
    """Each month is opened when it is first asked for, since opening a file means checking all of it."""

    def __init__(self, months: Iterable[date], open_month: Callable[[date], Value]) -> None:
        self._months = dict.fromkeys(sorted(months))
        self._open = cache(open_month)

    def __getitem__(self, month: date) -> Value:
        if month not in self._months:
            raise KeyError(month)
        return self._open(month)

    def __iter__(self) -> Iterator[date]:
        return iter(self._months)

    def __len__(self) -> int:
        return len(self._months)


def _by_month(store: Store, table: str, points: pl.Series) -> dict[date, list[Entry]]:
    months: dict[date, list[Entry]] = defaultdict(list)
    for entry in store.entries(table, points):
        months[entry.month_start].append(entry)
    return months


def meter_data(store: Store, points: pl.Series, version: int | None = None) -> MeterData:
    """These points' meter data; with `version`, as that run saw it."""
    files = {table: _by_month(store, table, points) for table in (*SIGNS, "sums")}
    counts = is_counted(store, version)

    @cache
    def stored_layers(month: date) -> list[Layer]:
        layers = [layer for table in SIGNS for layer in layers_of(store, table, files[table].get(month, []))[month]]
        stored = sum(entry.rows for entry in files["readings"].get(month, []))
        # A correction goes through its readings several times, and finding a few points in large files is the cost.
        is_few = len(points) <= FEW_POINTS and stored > MANY_ROWS_A_POINT * len(points)
        return [_in_memory(layer, points) for layer in layers] if is_few else layers

    def stored_sums(month: date) -> pl.LazyFrame:
        return store.scan_entries(files["sums"].get(month, []), SUMS).filter(among(points))

    layers, sums = OnDemand(files["readings"], stored_layers), OnDemand(files["sums"], stored_sums)
    if version is not None:
        then = OnDemand(
            sums, lambda month: _turn_back(store, stored_layers, stored_sums(month), month, version, counts)
        )
        layers = OnDemand(then, lambda month: then[month][0] or stored_layers(month))
        sums = OnDemand(then, lambda month: then[month][1])
    indexes = indexes_in_force(store, points, counts)
    starts_anew = pl.col("series") == HIGHEST_POWER  # so the next reading does not take a control reading's in
    return MeterData(
        layers,
        sums,
        store.scan("totals", points)
        .filter(counts)
        .filter(_is_latest("point_id", "period_start"))
        .drop("version")
        .collect(),
        indexes.filter(pl.col("is_control").ne_missing(True) | starts_anew).select(*STORED_INDEXES),
        store.scan("market_prices").filter(counts),
        store.scan("zone_signals").filter(counts),
        store.scan("left_series", points).filter(counts).collect(),
    )


def _in_memory(layer: Layer, points: pl.Series) -> Layer:
    return layer.with_rows(layer.rows.filter(among(points)).collect().lazy())


def _turn_back(
    store: Store, open_layers: OpenLayers, sums: pl.LazyFrame, month: date, version: int, counts: pl.Expr
) -> tuple[list[Layer] | None, pl.LazyFrame]:
    """Settle the points that changed after `version` anew, from the files that counted then.

    If none did, the month's layers are None, and its readings have not been opened.
    """
    changed = sums.filter(pl.col("version") > version).collect()["point_id"]
    if changed.is_empty():
        return None, sums
    layers = open_layers(month)
    delivered = all_rows(layer for layer in layers if layer.sign > 0).filter(among(changed), counts).collect()
    series = sent_series(delivered)
    earlier = [Layer(delivered.lazy(), frozenset(series))] if series else []
    editions = read_editions(store, delivered, counts)
    if series and (delivered["file_id"].n_unique() > 1 or len(editions.voids)):
        earlier.append(Layer(find_replaced(delivered, series, editions).lazy(), frozenset(series), sign=-1))
    unchanged = ~pl.col("point_id").is_in(changed.implode())
    return (
        [*(layer.with_rows(layer.rows.filter(unchanged)) for layer in layers), *earlier],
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
    layers = [
        layer for month in meters.layers if first.replace(day=1) <= month <= last for layer in meters.layers[month]
    ]
    for series in sorted({name for layer in layers for name in layer.series}):
        start, end = (month_start(day, day_starts_at(series)) for day in (first, last + DAY))
        live = live_readings(layers, points, [series], by=["file_id"]).drop_nulls(series)
        found.append(live.filter(pl.col("start").is_between(start, end, "left")).select("file_id").collect())
    ids = pl.concat(found).unique()
    files = store.scan("files").collect().join(ids.select(part="file_id"), how="cross")
    return files.filter(pl.col("part").is_between("file_id", "last_file_id")).unique("file_id").sort("file_id")
