"""Everything that is known about a batch of periods before their energy is counted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from taryfa.tariff_tables.catalog import Catalog
from taryfa.transforms.contracts.dues import Dues, list_dues, match_own_prices, name_own_prices
from taryfa.transforms.contracts.periods import Plan
from taryfa.transforms.contracts.profiles import Profile, find_profiles, split_into_legs
from taryfa.transforms.inputs import Master, MeterData, Rules, hold
from taryfa.transforms.metering.history import add_annual_use
from taryfa.transforms.metering.scans import look_closely
from taryfa.transforms.metering.totals import Totals
from taryfa.transforms.metering.zones import Schedules, collect_schedules

SOURCE = pl.Enum(["intervals", "totals", "agreement", "none"])  # where a segment's energy comes from


@dataclass(frozen=True)
class Inputs:
    master: Master
    catalog: Catalog
    meters: MeterData
    rules: Rules
    supply: pl.DataFrame
    totals: Totals


@dataclass(frozen=True)
class Basis:
    """`segment` and `leg` are the row numbers of their frames, which carry their contract's columns."""

    inputs: Inputs
    periods: pl.DataFrame
    segments: pl.DataFrame
    legs: pl.DataFrame
    profiles: Sequence[Profile]
    schedules: Schedules
    dues: Dues

    def of_legs(self, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        """Add these columns of each row's leg."""
        return rows.hstack(self.legs.select(columns)[rows["leg"]])

    def of_segments(self, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        return rows.hstack(self.segments.select(columns)[rows["segment"]])

    def segments_of(self, legs: pl.DataFrame, source: str) -> pl.DataFrame:
        return self.segments.filter(pl.col("segment").is_in(legs["segment"].implode()), source=source)

    def per_profile(self, read: Callable[[Profile], Any], kind: pl.DataType | type[pl.DataType]) -> pl.Expr:
        """Something of each row's profile."""
        return pl.lit(pl.Series([read(profile) for profile in self.profiles], dtype=kind)).gather("profile")

    def look_closely(
        self, segments: pl.DataFrame, series: Sequence[str], reduce: Callable[[pl.LazyFrame], pl.LazyFrame]
    ) -> pl.DataFrame:
        return look_closely(segments, self.schedules, self.inputs.meters, series, reduce)

    def sent_totals(self, segments: pl.DataFrame, series: str) -> pl.DataFrame:
        """Add `value`, the whole span's total of a series, to segments that are billed from totals."""
        values = self.inputs.totals.values.filter(series=series)
        total = pl.col("value").max() if series == "max_dw" else pl.col("value").sum()
        return segments.join(values.group_by("span").agg(total), on="span", how="left", maintain_order="left")

    def with_meters(self, meters: MeterData) -> "Basis":
        return replace(self, inputs=replace(self.inputs, meters=meters))


def find_basis(plan: Plan, inputs: Inputs) -> tuple[Basis, pl.DataFrame]:
    """Look each leg up in the tariffs. Returns the holds too."""
    periods = add_annual_use(plan.periods, inputs.supply, inputs.meters, inputs.totals.spans)
    contracts = inputs.supply.drop("annual_kwh", "note", *plan.segments.columns, strict=False)
    spans = inputs.totals.spans.select("span", span_days=(pl.col("span_to") - pl.col("span_from")).dt.total_days() + 1)
    segments = (
        plan.segments.join(
            periods.select("period", "period_start", "period_end", "annual_kwh", "utilisation"),
            on="period",
            maintain_order="left",
        )
        .join(spans, on="span", how="left", maintain_order="left")
        .hstack(contracts[plan.segments["contract"]])
        .with_row_index("segment")
    )
    legs = split_into_legs(segments)
    own_prices = match_own_prices(legs, inputs.master["prices"])
    legs = name_own_prices(legs, own_prices)
    numbers, profiles = find_profiles(legs, inputs.catalog)
    schedules = collect_schedules(profiles)
    legs = legs.with_columns(numbers).hstack(_describe(profiles, inputs.rules).hstack(schedules.of_profile)[numbers])
    segments = _add_metering(segments, legs)
    legs = legs.with_columns(source=segments["source"].gather(legs["segment"]))
    dues = list_dues(legs, profiles, own_prices, inputs.catalog, inputs.rules)
    mixed = legs.filter(pl.col("is_gas") != segments["is_gas"].gather(legs["segment"]))
    holds = [
        hold(legs.drop_nulls("fault"), "{}", "fault"),
        hold(mixed.filter(pl.col("fault").is_null()), "one tariff is for gas and the other for electricity"),
    ]
    return Basis(inputs, periods, segments, legs.drop("fault"), profiles, schedules, dues), pl.concat(holds)


def _describe(profiles: Sequence[Profile], rules: Rules) -> pl.DataFrame:
    rows = [
        (
            profile.fault,
            profile.facts.get("commodity") == "gas",
            profile.facts.get("metered") != "no",
            profile.classes is not None,
            rules.rounding_of(profile.tariff).whole_kwh,
        )
        for profile in profiles
    ]
    flags = dict.fromkeys(("is_gas", "is_metered", "has_classes", "whole_kwh"), pl.Boolean)
    return pl.DataFrame(rows, schema={"fault": pl.String, **flags}, orient="row")


def _add_metering(segments: pl.DataFrame, legs: pl.DataFrame) -> pl.DataFrame:
    """Add what the meter's readings are needed for, which both legs have a say in."""
    is_sale = pl.col("side") == "sale"
    needs = (
        legs.group_by("segment")
        .agg(
            pl.col("is_gas", "peak_schedule", "has_classes").max(),
            pl.col("is_metered").min(),
            has_fault=pl.col("fault").is_not_null().any(),
            distribution_schedule=(pl.col("schedule") * ~is_sale).max(),
            sale_schedule=(pl.col("schedule") * is_sale).max(),
        )
        .sort("segment")
        .drop("segment")
    )
    source = (
        pl.when(~pl.col("bears_energy") | pl.col("has_fault"))
        .then(pl.lit("none"))
        .when(~pl.col("is_metered") | (pl.col("kind") == "siren"))
        .then(pl.lit("agreement"))
        .when(pl.col("span").is_not_null())
        .then(pl.lit("totals"))
        .otherwise(pl.lit("intervals"))
    )
    return segments.hstack(needs).with_columns(
        source=source.cast(SOURCE), by_day=pl.col("has_classes") & pl.col("capacity_coefficient").is_null()
    )
