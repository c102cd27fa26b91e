"""Settling re-sent and withdrawn readings once, at ingest, so that no bill has to."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from taryfa.flows.warehouse.store import Store
from taryfa.flows.warehouse.stored_readings import all_rows, files_absent, layers_of, sent_series, write_readings
from taryfa.transforms.calendar import HOUR
from taryfa.transforms.inputs import Layer, among
from taryfa.transforms.metering.readings import merge_sums, sum_up
from taryfa.transforms.metering.resends import clock_hour, find_replaced, not_yet_recorded

POINTS_AT_ONCE = 5_000


def settle_month(store: Store, month: date, deliveries: pl.DataFrame, first_new_file: int) -> int:
    """Set aside what this run's files replace or lose to, and bring the month's sums up to date.

    Returns the number of readings that gave way.
    """
    version = store.manifest.version
    suspects = _find_overlaps(deliveries, store.scan("sums", deliveries["point_id"], (month, month)))
    withdrawn = _withdrawn(store)
    losses = []
    for chunk in suspects.sort("point_id").iter_slices(POINTS_AT_ONCE):
        first, last = chunk.select(pl.min("first_start"), pl.max("last_start")).row(0)
        in_reach = among(chunk["point_id"]) & pl.col("start").is_between(first - HOUR, last + HOUR)
        delivered, recorded = (
            all_rows(_layers(store, table, month, chunk["point_id"])).filter(in_reach)
            for table in ("readings", "replaced")
        )
        hours = (
            delivered.filter(pl.col("file_id") >= first_new_file).select("point_id", clock_hour()).unique().collect()
        )
        rivals = delivered.with_columns(clock_hour()).join(hours.lazy(), on=["point_id", "hour"], how="semi")
        rows = rivals.filter(~withdrawn).collect(engine="streaming")
        series = sent_series(rows)
        losses.append(not_yet_recorded(find_replaced(rows, series), recorded.collect(), series))
    lost = _record(store, month, losses)
    sums = [deliveries.lazy().with_columns(version=pl.lit(version, pl.Int32)), *lost]
    store.append("sums", merge_sums(pl.concat(sums, how="diagonal")).sort("point_id").collect(), month)
    return sum(map(len, losses))


def withdraw_readings(store: Store, file_ids: pl.Series) -> None:
    """Settle anew the points of files that have just been marked as withdrawn: what they replaced counts again."""
    is_withdrawn = _withdrawn(store)
    for month, layers in layers_of(store, "readings", store.entries("readings")).items():
        theirs = all_rows(layers).filter(pl.col("file_id").is_in(file_ids.implode()))
        points = theirs.select("point_id").unique().collect()["point_id"].sort()
        if points.is_empty():
            continue
        outdated = [entry for entry in store.entries("replaced", points) if entry.month_start == month]
        recorded = all_rows(layers_of(store, "replaced", outdated)[month]).collect()
        is_theirs = pl.col("point_id").is_in(points.implode())
        store.retire("replaced", outdated)
        _record(store, month, [recorded.filter(~is_theirs)])
        losses = []
        for chunk in points.to_frame().iter_slices(POINTS_AT_ONCE):
            rows = all_rows(layers).filter(among(chunk["point_id"])).collect()
            losses += [rows.filter(is_withdrawn), find_replaced(rows.filter(~is_withdrawn), sent_series(rows))]
        restored = Layer(recorded.filter(is_theirs).lazy(), frozenset(sent_series(recorded)))
        sums = [sum_up(restored, month, store.manifest.version), *_record(store, month, losses)]
        store.append("sums", merge_sums(pl.concat(sums)).sort("point_id").collect(), month)


def _withdrawn(store: Store) -> pl.Expr:
    return pl.col("file_id").is_in(files_absent(store, store.manifest.version).implode())


def _layers(store: Store, table: str, month: date, points: pl.Series) -> list[Layer]:
    entries = [entry for entry in store.entries(table, points) if entry.month_start == month]
    return layers_of(store, table, entries)[month]


def _find_overlaps(deliveries: pl.DataFrame, stored: pl.LazyFrame) -> pl.DataFrame:
    """The points whose new readings reach into the hours of others, with the time that the new ones span."""
    bounds = (pl.min("first_start"), pl.max("last_start"))
    spans = pl.concat(
        [deliveries.select("point_id", "first_start", "last_start"), stored.group_by("point_id").agg(bounds).collect()]
    )
    reached = pl.col("last_start").cum_max().shift().over("point_id")
    clashing = (
        spans.filter(pl.col("point_id").is_duplicated())
        .sort("point_id", "first_start")
        .filter(pl.col("first_start").dt.truncate("1h") <= reached)
    )
    return deliveries.join(clashing, on="point_id", how="semi").group_by("point_id").agg(bounds)


def _record(store: Store, month: date, losses: Sequence[pl.DataFrame]) -> list[pl.LazyFrame]:
    """Write values that have given way, and return what they take off the month's sums."""
    if not any(map(len, losses)):
        return []
    rows = pl.concat(losses, how="diagonal").sort("point_id", "start")
    store.manifest.add("replaced", [write_readings(store, "replaced", rows, month)])
    return [sum_up(Layer(rows.lazy(), frozenset(sent_series(rows)), sign=-1), month, store.manifest.version)]
