"""Settling re-sent and withdrawn readings once, at ingest, so that no bill has to."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from taryfa.flows.warehouse.readings.stored import (
    all_rows,
    is_counted,
    layers_of,
    read_editions,
    sent_series,
    write_readings,
)
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.calendar import HOUR, month_start
from taryfa.transforms.days import next_month
from taryfa.transforms.rating.inputs import SUMS, VOIDS, Layer, among
from taryfa.transforms.rating.metering.readings import merge_sums, sum_up
from taryfa.transforms.rating.metering.resends import clock_hour, find_replaced, not_among

POINTS_AT_ONCE = 5_000
SPAN = ("point_id", "first_start", "last_start")


def settle_deliveries(
    store: Store, deliveries: Sequence[pl.DataFrame], voids: Sequence[pl.DataFrame], first_new_file: int
) -> None:
    """Set aside what this run's files replace or lose to, and bring the months' sums up to date."""
    sums = pl.concat([SUMS.to_frame().drop("version"), *deliveries], how="diagonal")
    new_voids = pl.concat([VOIDS.to_frame(), *voids])
    stored = [entry.month_start for entry in store.entries("readings")] if len(new_voids) else []
    for month in sorted({*sums["month"].unique(), *stored}):
        of_month, voided = sums.filter(month=month), _in_month(new_voids, month)
        if len(of_month) or len(voided):
            _settle_month(store, month, of_month, voided, first_new_file)


def withdraw_readings(store: Store, file_ids: pl.Series) -> None:
    """Settle anew the points of files that have just been marked as withdrawn: what they replaced counts again."""
    is_theirs = pl.col("file_id").is_in(file_ids.implode())
    voids = store.scan("voids").filter(is_theirs).collect()
    for month, layers in layers_of(store, "readings", store.entries("readings")).items():
        read = all_rows(layers).filter(is_theirs).select("point_id").unique().collect()["point_id"]
        _settle_anew(store, month, pl.concat([read, _in_month(voids, month)["point_id"]]))


def _settle_month(store: Store, month: date, deliveries: pl.DataFrame, voided: pl.DataFrame, first_new: int) -> None:
    """Mostly values only give way, so only the hours that were sent again are looked at."""
    new = pl.concat([deliveries.select(SPAN), voided])
    counts = is_counted(store)
    earlier_voids = store.scan("voids", new["point_id"]).filter(pl.col("file_id") < first_new, counts)
    stored = store.scan("sums", new["point_id"], (month, month)).select(SPAN)
    suspects = _find_overlaps(new, pl.concat([stored, _in_month(earlier_voids.collect(), month).lazy()]))
    losses, unsettled = [], [voided["point_id"].clear()]
    for chunk in suspects.sort("point_id").iter_slices(POINTS_AT_ONCE):
        first, last = chunk.select(pl.min("first_start"), pl.max("last_start")).row(0)
        in_reach = among(chunk["point_id"]) & pl.col("start").is_between(first - HOUR, last + HOUR) & counts
        delivered, recorded = (
            _scan_month(store, table, month, chunk["point_id"]).filter(in_reach).with_columns(clock_hour())
            for table in ("readings", "replaced")
        )
        sent_again = delivered.filter(pl.col("file_id") >= first_new).select("point_id", "hour")
        hours = pl.concat([sent_again, _hours_of(voided.join(chunk, on="point_id", how="semi"))]).unique().collect()
        rows, lost_before = (
            each.join(hours.lazy(), on=["point_id", "hour"], how="semi").collect(engine="streaming")
            for each in (delivered, recorded)
        )
        if series := sent_series(rows):
            replaced = find_replaced(rows, series, read_editions(store, rows, counts))
            losses.append(not_among(replaced, lost_before, series))
            # A later edition can take away the value that another file's had lost to.
            unsettled.append(not_among(lost_before, replaced, series)["point_id"])
    lost = _record(store, month, losses)
    sums = [deliveries.lazy().with_columns(version=pl.lit(store.manifest.version, pl.Int32)), *lost]
    store.append("sums", merge_sums(pl.concat(sums, how="diagonal")).sort("point_id").collect(), month)
    _settle_anew(store, month, pl.concat(unsettled))


def _settle_anew(store: Store, month: date, points: pl.Series) -> None:
    """Forget which of these points' values have given way in the month, and work it out from all their readings."""
    if (points := points.unique().sort()).is_empty():
        return
    counts, is_theirs = is_counted(store), pl.col("point_id").is_in(points.implode())
    recorded = _scan_month(store, "replaced", month, points).collect()
    store.retire("replaced", store.entries("replaced", points, (month, month)))
    _record(store, month, [recorded.filter(~is_theirs)])
    losses = []
    for chunk in points.to_frame().iter_slices(POINTS_AT_ONCE):
        rows = _scan_month(store, "readings", month, chunk["point_id"]).filter(among(chunk["point_id"])).collect()
        if series := sent_series(rows):
            editions = read_editions(store, rows, counts)
            losses += [rows.filter(~counts), find_replaced(rows.filter(counts), series, editions)]
    restored = Layer(recorded.filter(is_theirs).lazy(), frozenset(sent_series(recorded)))
    sums = [sum_up(restored, month, store.manifest.version), *_record(store, month, losses)]
    store.append("sums", merge_sums(pl.concat(sums)).sort("point_id").collect(), month)


def _in_month(voids: pl.DataFrame, month: date) -> pl.DataFrame:
    """The SPAN of each void's part of the month."""
    start, end = month_start(month), month_start(next_month(month))
    return voids.filter(pl.col("since") < end, pl.col("until") > start).select(
        "point_id",
        first_start=pl.max_horizontal("since", start),
        last_start=pl.min_horizontal("until", end) - pl.duration(minutes=1),
    )


def _hours_of(spans: pl.DataFrame) -> pl.LazyFrame:
    hours = pl.int_ranges(clock_hour("first_start"), clock_hour("last_start") + 1)
    return spans.lazy().select("point_id", hour=hours).explode("hour")


def _scan_month(store: Store, table: str, month: date, points: pl.Series) -> pl.LazyFrame:
    """All rows of the month's files that may hold these points."""
    return all_rows(layers_of(store, table, store.entries(table, points, (month, month)))[month])


def _find_overlaps(deliveries: pl.DataFrame, stored: pl.LazyFrame) -> pl.DataFrame:
    """The points whose new readings reach into the hours of others, with the time that the new ones span."""
    bounds = (pl.min("first_start"), pl.max("last_start"))
    spans = pl.concat([deliveries.select(SPAN), stored.group_by("point_id").agg(bounds).collect()])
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
