"""What a point used in the past: for bands, baselines and estimates."""

from decimal import Decimal
from typing import NamedTuple

import polars as pl

from taryfa.transforms.days import DAWN_OF_TIME, DAY, clip_days, count_days, count_hours, day_of, overlaps, year_ending
from taryfa.transforms.exact import Number, fine, in_units, ratio, rounded_sum, share
from taryfa.transforms.rating.inputs import MeterData
from taryfa.transforms.rating.metering.readings import GAS, IMPORT, day_starts_at, stored_between, taken_between
from taryfa.transforms.schemas.rating import Spans, Supply


class Behind(NamedTuple):
    """What is known of the sub-meters."""

    supply: Supply
    meters: MeterData
    spans: Spans


def use_between(ranges: pl.DataFrame, meters: MeterData, spans: Spans, series: str = IMPORT) -> pl.DataFrame:
    """Add `used` (kWh or m³), its `minutes` and `is_complete` to ranges of days. Totals count by their days there."""
    whole_minutes = 60 * count_hours(starting_at=day_starts_at(series))
    ranges = taken_between(ranges, meters, series).with_columns(used=in_units("taken")).drop("taken")
    spans = spans.filter(pl.col("is_gas") == (series == GAS), pl.col("fault").is_null())
    if not spans.is_empty():
        ranges = ranges.with_row_index("range")
        shared = (
            ranges.select("range", "point_id", "date_from", "date_to")
            .join(spans.select("point_id", "span_from", "span_to", total="taken"), on="point_id")
            .filter(overlaps("date_from", "date_to", "span_from", "span_to"))
            .with_columns(**clip_days("span_from", "span_to"))
        )
        # A span stands in for whatever intervals lie within it.
        extra = (
            taken_between(shared, meters, series)
            .select(
                "range",
                more=share(in_units("total"), count_days(), count_days("span_from", "span_to")) - in_units("taken"),
                more_minutes=whole_minutes - pl.col("minutes"),
            )
            .group_by("range")
            .sum()
        )
        ranges = (
            ranges.join(extra, on="range", how="left", maintain_order="left")
            .with_columns(
                used=rounded_sum(pl.col("used") + pl.col("more").fill_null(0), 12),
                minutes=pl.col("minutes") + pl.col("more_minutes").fill_null(0),
            )
            .drop("range", "more", "more_minutes")
        )
    return ranges.with_columns(is_complete=pl.col("minutes") >= whole_minutes)


def first_stored_days(meters: MeterData, spans: Spans, rows: pl.DataFrame) -> pl.DataFrame:
    """`point_id, stored_from` for those of the rows' points that have sent intervals or totals."""
    intervals = stored_between(meters, rows["point_id"]).select("point_id", stored_from=day_of("first_start"))
    return pl.concat([intervals, spans.select("point_id", stored_from="span_from")]).group_by("point_id").min()


def days_behind(ranges: pl.DataFrame, sub_meters: Supply) -> pl.DataFrame:
    """Each range once for each contract row of a sub-meter, cut to its days. `point_id` becomes the sub-meter's."""
    taken_to = pl.col("valid_to").cum_max().shift().over("point_id", "parent_point_id")  # rows may overlap by mistake
    links = (
        sub_meters.with_columns(valid_from=pl.max_horizontal("valid_from", taken_to + DAY))
        .filter(pl.col("valid_from") <= pl.col("valid_to"))
        .select("valid_from", "valid_to", sub_meter="point", sub_id="point_id", point_id="parent_point_id")
    )
    return (
        ranges.join(links, on="point_id")
        .filter(overlaps("date_from", "date_to", "valid_from", "valid_to"))
        .with_columns(point_id="sub_id", **clip_days("valid_from", "valid_to"))
        .select(*ranges.columns, "sub_meter")
    )


def with_losses(amount: Number) -> pl.Expr:
    """For rows that have their contract's `loss_pct`."""
    return fine(amount) * (fine("loss_pct").fill_null(0) * fine(Decimal("0.01")) + 1)


def _as_billed(years: pl.DataFrame, behind: Behind | None) -> pl.DataFrame:
    """A main meter's `used` less that of its sub-meters, and with the contract's losses."""
    if behind:
        years = years.with_row_index("year")
        ranges = days_behind(years.select("year", "point_id", "date_from", "date_to"), behind.supply)
        theirs = use_between(ranges, behind.meters, behind.spans).group_by("year").agg(theirs=pl.sum("used"))
        years = years.join(theirs, on="year", how="left", maintain_order="left")
        years = years.with_columns(used=(pl.col("used") - pl.col("theirs").fill_null(0)).clip(0))
    return years.with_columns(used=with_losses("used")) if years["loss_pct"].count() else years


def add_annual_use(
    periods: pl.DataFrame, supply: Supply, meters: MeterData, spans: Spans, behind: Behind | None = None
) -> pl.DataFrame:
    """Add `annual_kwh`, `utilisation` and `is_use_partial` for the year that ends with each period."""
    contracts = supply.select(
        "tenancy_from", "follows_another", "contracted_power_kw", "hours_per_month", "loss_pct", declared="annual_kwh"
    )[periods["contract"]]
    own_from = pl.when("follows_another").then("tenancy_from").otherwise(DAWN_OF_TIME)  # a new customer starts afresh
    years = (
        periods.select("point_id", "tenancy", date_to="period_end", year_from=year_ending(pl.col("period_end")))
        .hstack(contracts)
        .with_columns(date_from=pl.max_horizontal("year_from", own_from))
    )
    has_year = pl.col("is_complete") & (pl.col("date_from") == pl.col("year_from"))
    unmetered = pl.when(pl.col("used") == 0).then(fine("contracted_power_kw") * fine("hours_per_month") * 12)
    annual = pl.when(has_year).then("used").otherwise(pl.coalesce(fine("declared"), unmetered, "used"))
    is_young = ~has_year & pl.col("declared").is_null() & (pl.col("tenancy_from") > pl.col("year_from"))
    full_use = _mean_power(years, supply) * 24 * count_days("year_from", "date_to")
    # Less an hour, which a change of the clocks may take.
    supplied_minutes = 60 * (24 * pl.min_horizontal(count_days(first) for first in ("year_from", "tenancy_from")) - 1)
    return periods.hstack(
        _as_billed(use_between(years, meters, spans), behind).select(
            annual_kwh=annual,
            utilisation=pl.when(is_young).then(fine(0)).otherwise(ratio(annual, full_use)),
            is_use_partial=pl.col("declared").is_null() & (pl.col("minutes") < supplied_minutes),
        )
    )


def _mean_power(years: pl.DataFrame, supply: Supply) -> pl.Expr:
    """The contracted power of each year, weighted by days where it changed."""
    rows = supply.select("tenancy", "valid_from", "valid_to", power="contracted_power_kw").drop_nulls("power")
    means = (
        years.select("tenancy", "year_from", "date_to")
        .with_row_index("year")
        .join(rows.filter(pl.col("tenancy").is_duplicated()), on="tenancy")
        .filter(overlaps("year_from", "date_to", "valid_from", "valid_to"))
        .with_columns(first=pl.max_horizontal("year_from", "valid_from"), last=pl.min_horizontal("date_to", "valid_to"))
        .with_columns(days=count_days("first", "last"))
        .group_by("year")
        .agg(kw_days=(fine("power") * fine("days")).sum(), days=pl.col("days").sum())
        .select("year", mean=ratio("kw_days", "days"))
    )
    every_year = years.select(year=pl.int_range(pl.len(), dtype=pl.UInt32))
    changed = every_year.join(means, on="year", how="left", maintain_order="left")["mean"]
    return pl.coalesce(pl.lit(changed), fine("contracted_power_kw"))
