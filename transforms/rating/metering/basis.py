"""Everything that is known about a batch of periods before their energy is counted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.transforms.days import count_days
from taryfa.transforms.rating.contracts.dues import Dues, list_dues, match_own_prices, name_own_prices
from taryfa.transforms.rating.contracts.periods import Plan
from taryfa.transforms.rating.contracts.profiles import STATED_FACTS, Profile, find_profiles, split_into_legs
from taryfa.transforms.rating.holds import hold, hold_faulty
from taryfa.transforms.rating.inputs import Master, MeterData, Rules
from taryfa.transforms.rating.metering.history import Behind, add_annual_use
from taryfa.transforms.rating.metering.scans import reduce_intervals
from taryfa.transforms.rating.metering.totals import Totals
from taryfa.transforms.rating.metering.zones import Schedules, collect_schedules, hold_unsignalled
from taryfa.transforms.rating.plausibility import is_plausible_use
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import (
    BANDED_PERIODS,
    CAUSE,
    ENERGY_SOURCE,
    LEGS,
    METERED_SEGMENTS,
    PROSUMER_BALANCES,
    BandedPeriods,
    Holds,
    Legs,
    MeteredSegments,
    Supply,
)

# The columns of a contract row that the tariffs ask about, or that say how its meter is read.
TERMS = (
    *("customer", "distribution_tariff", "sale_tariff", "group", "sale_group", "free_days", "night_hours"),
    *STATED_FACTS,
    *("contracted_power_kw", "installed_kw", "meter_clock", "capacity_coefficient", "loss_pct"),
)


@dataclass(frozen=True)
class Inputs:
    master: Master
    catalog: Catalog
    meters: MeterData
    rules: Rules
    supply: Supply
    totals: Totals
    sub_meters: "Inputs | None" = None  # of the points behind these
    # PROSUMER_BALANCES, each with its `tenancy`: the accounts that go on from a stored state.
    carried: pl.DataFrame = field(
        default_factory=lambda: PROSUMER_BALANCES.empty().with_columns(tenancy=pl.col("period"))
    )


@dataclass(frozen=True)
class Basis:
    """`segment`, `leg` and `contract` are row numbers, so the `of_` methods add their columns with no join."""

    inputs: Inputs
    periods: BandedPeriods
    segments: MeteredSegments
    legs: Legs
    profiles: Sequence[Profile]
    schedules: Schedules
    dues: Dues
    holds: Holds  # where the tariffs have no answer

    def of_legs(self, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        """Add these columns of each row's leg."""
        return rows.hstack(self.legs.select(columns)[rows["leg"]])

    def of_segments(self, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        return rows.hstack(self.segments.select(columns)[rows["segment"]])

    def of_contracts(self, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        return rows.hstack(self.inputs.supply.select(columns)[rows["contract"]])

    def segments_of(self, legs: pl.DataFrame, source: str) -> MeteredSegments:
        return self.segments.filter(pl.col("segment").is_in(legs["segment"].implode()), source=source)

    def per_profile(self, read: Callable[[Profile], Any], kind: pl.DataType | type[pl.DataType]) -> pl.Expr:
        """Something of each row's profile."""
        return pl.lit(pl.Series([read(profile) for profile in self.profiles], dtype=kind)).gather("profile")

    def reduce_intervals(
        self, segments: pl.DataFrame, series: Sequence[str], reduce: Callable[[pl.LazyFrame], pl.LazyFrame]
    ) -> pl.DataFrame:
        return reduce_intervals(segments, self.schedules, self.inputs.meters, series, reduce)

    def sent_totals(self, segments: pl.DataFrame, series: str) -> pl.DataFrame:
        """Add `value`, the whole span's total of a series, to segments that are billed from totals."""
        values = self.inputs.totals.values.filter(series=series)
        total = pl.col("value").max() if series == "max_dw" else pl.col("value").sum()
        return segments.join(values.group_by("span").agg(total), on="span", how="left", maintain_order="left")


@stage
def find_basis(plan: Plan, inputs: Inputs) -> Basis:
    """Look each leg up in the tariffs."""
    behind = inputs.sub_meters
    sub_meters = Behind(behind.supply, behind.meters, behind.totals.spans) if behind else None
    periods = add_annual_use(plan.periods, inputs.supply, inputs.meters, inputs.totals.spans, sub_meters)
    spans = inputs.totals.spans.select("span", span_days=count_days("span_from", "span_to"))
    of_periods = periods.select("period", "period_start", "period_end", "annual_kwh", "utilisation")
    segments = (
        plan.segments.join(of_periods, on="period", maintain_order="left")
        .join(spans, on="span", how="left", maintain_order="left")
        .hstack(inputs.supply.select(TERMS)[plan.segments["contract"]])
        .with_row_index("segment")
    )
    legs = split_into_legs(segments)
    own_prices = match_own_prices(legs, inputs.master["prices"])
    legs = name_own_prices(legs, own_prices)
    profiles, of_leg = find_profiles(legs, inputs.catalog)
    schedules = collect_schedules(profiles, inputs.meters.zone_signals)
    answers = _describe(profiles, inputs.rules).hstack(schedules.of_profile)
    legs = legs.with_columns(of_leg).hstack(answers[of_leg])
    segments = _add_metering(segments, legs)
    mixed = legs.filter(pl.col("is_gas") != segments["is_gas"].gather(legs["segment"]), pl.col("fault").is_null())
    beyond_bands = hold(periods.filter(~is_plausible_use("annual_kwh")), "absurd_history", last_day="period_end")
    legs = legs.with_columns(source=segments["source"].gather(legs["segment"]))
    unsignalled = hold_unsignalled(legs, profiles, schedules)
    holds = pl.concat([hold_faulty(legs), hold(mixed, "mixed_commodities"), beyond_bands, unsignalled])
    legs = LEGS.of(legs)
    dues = list_dues(legs, profiles, own_prices, inputs.catalog, inputs.rules)
    return Basis(
        inputs, BANDED_PERIODS.of(periods), METERED_SEGMENTS.of(segments), legs, profiles, schedules, dues, holds
    )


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
    return pl.DataFrame(rows, schema={"fault": CAUSE, **flags}, orient="row")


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
        source=source.cast(ENERGY_SOURCE), by_day=pl.col("has_classes") & pl.col("capacity_coefficient").is_null()
    )
