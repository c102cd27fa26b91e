"""A month's meter data as it stands, in the plain form that `ingest` reads."""

from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from taryfa.flows.readers.meters.layouts import PLAIN
from taryfa.flows.readers.meters.totals import AMOUNTS
from taryfa.flows.warehouse.engine_inputs import gather_inputs
from taryfa.flows.warehouse.readings.stored import meter_data
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import current_versions
from taryfa.transforms.days import month_end
from taryfa.transforms.exact import in_units
from taryfa.transforms.rating.metering.readings import KEY, is_estimate, live_readings
from taryfa.transforms.schemas.meter_data import SERIES, Quality

BATCH = 1_000  # points; a month of their quarter-hours is three million rows
VALUE = pl.Decimal(18, 4)
QUALITIES = {Quality.MEASURED.value: "measured", Quality.BALANCED.value: "balanced"}


def interval_batches(store: Store, points: pl.DataFrame, month: date) -> Iterator[pl.DataFrame]:
    """The series that were sent in the month. No batch is empty."""
    entries = [entry for entry in store.entries("readings", points["point_id"]) if entry.month_start == month]
    series = [name for name in SERIES if any(name in entry.series for entry in entries)]
    for batch in points.sort("point_id").iter_slices(BATCH) if series else ():
        rows = (
            _standing(store, batch["point_id"], month, series)
            .join(batch.lazy(), on="point_id")
            .sort("point_id", "start")
            .select(
                "point",
                "start",
                "minutes",
                *(in_units(name).cast(VALUE).alias(PLAIN[name][0]) for name in series),
                pl.col("quality").replace_strict(QUALITIES, default="estimated", return_dtype=pl.String),
            )
            .collect()
        )
        if len(rows):
            yield rows


def _standing(store: Store, points: pl.Series, month: date, series: Sequence[str]) -> pl.LazyFrame:
    """The live readings, with the worst quality among an interval's values."""
    layers = meter_data(store, points).layers.get(month, ())
    return (
        live_readings(layers, points, series, by=["quality"])
        .filter(pl.any_horizontal(pl.col(series).is_not_null()))
        .group_by(*KEY)
        .agg(pl.col(*series, "quality").max())
    )


def total_batches(store: Store, points: pl.DataFrame, month: date) -> Iterator[pl.DataFrame]:
    """The totals, sent or counted from indexes, of the spans that end in the month. No batch is empty."""
    read = pl.concat(store.scan(table).select("point_id") for table in ("totals", "indexes")).unique().collect()
    for batch in points.join(read, on="point_id").sort("point_id").iter_slices(10 * BATCH):
        totals = gather_inputs(store, current_versions(store), batch["point_id"]).totals
        spans = totals.spans.filter(pl.col("span_to").is_between(month, month_end(month)), pl.col("fault").is_null())
        rows = (
            totals.values.join(spans, on="span", how="semi")
            .join(batch, on="point_id")
            .group_by("point", period_start="span_from", period_end="span_to", zone="zone")
            .agg(
                *(
                    in_units(pl.col("value").filter(pl.col("series") == name).first()).cast(VALUE).alias(title)
                    for title, name in AMOUNTS.items()
                ),
                is_estimated=is_estimate().any(),
            )
            .sort("point", "period_start", "zone")
        )
        if len(rows):
            yield rows
