"""Groups such as G12as, whose low night rate covers only the growth over the year before joining."""

import polars as pl

from taryfa.transforms.days import DAY, split_by_month
from taryfa.transforms.exact import fine, share
from taryfa.transforms.rating.charges.determinants.measured import Measured
from taryfa.transforms.rating.charges.determinants.monthly import MONTH_DAYS
from taryfa.transforms.rating.contracts.supply import at_start_of, runs_of
from taryfa.transforms.rating.holds import hold
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.history import first_stored_days, use_between
from taryfa.transforms.rating.metering.usage import Usage
from taryfa.transforms.rating.plausibility import is_plausible_use
from taryfa.transforms.schemas.rating import PERIOD_SIDE, Legs


def split_at_baseline(legs: Legs, basis: Basis, usage: Usage) -> Measured:
    """above = min(night, max(all − baseline, 0)), for the whole period; its months share it by their night kWh."""
    months = _monthly_baselines(legs.filter("bears_energy"), basis)
    baselines = months.group_by(PERIOD_SIDE).agg(baseline=share("baseline", "days", MONTH_DAYS).sum())
    unknown = months.filter(pl.col("baseline").is_null()).sort("date_from").unique(PERIOD_SIDE, keep="first")
    night = pl.when(zone="night").then("kwh").otherwise(fine(0))
    growth = (pl.col("kwh").sum().over(PERIOD_SIDE) - pl.col("baseline")).clip(0)
    values = (
        basis.of_legs(usage.of(legs), *PERIOD_SIDE)
        .join(baselines, on=PERIOD_SIDE)
        .with_columns(night=night, all_night=night.sum().over(PERIOD_SIDE), growth=growth)
        .with_columns(kwh_above_baseline=share(pl.min_horizontal("all_night", "growth"), "night", "all_night"))
        .select("leg", "zone", "kwh_above_baseline", kwh_within_baseline=pl.col("kwh") - pl.col("kwh_above_baseline"))
    )
    return Measured(values, hold(unknown, "no_baseline", month="month_no", group="tariff_group"))


def _monthly_baselines(legs: Legs, basis: Basis) -> pl.DataFrame:
    """Add the whole month's `baseline`: as given, else as stored, and 0 for a point that was new when it joined."""
    supply = (
        basis.inputs.supply.with_columns(membership=runs_of("tenancy", "group"))
        .select(
            "contract",
            "tenancy_from",
            "follows_another",
            declared="annual_kwh",
            joined=at_start_of("membership", pl.col("valid_from")),
        )
        .with_columns(year_from=pl.col("joined").dt.offset_by("-1y"))
    )
    legs = legs.join(supply, on="contract").with_columns(month_no=pl.col("month").dt.month().cast(pl.Int32))
    years = legs.select("point_id", "joined", date_from="year_from", date_to=pl.col("joined") - DAY).unique()
    stored = (
        use_between(split_by_month(years), basis.inputs.meters, basis.inputs.totals.spans)
        .group_by("point_id", "joined", month_no=pl.col("month").dt.month().cast(pl.Int32))
        .agg(stored=pl.when((pl.col("is_complete") & is_plausible_use("used")).all()).then(pl.col("used").sum()))
    )
    given = basis.inputs.master["baselines"].select("point_id", month_no="month", given=fine("kwh"))
    supplied_from = pl.min_horizontal("tenancy_from", pl.when(~pl.col("follows_another")).then("stored_from"))
    was_new = pl.col("declared").is_null() & (supplied_from >= pl.col("year_from"))  # energa-operator 3.1.12
    return (
        legs.join(given, on=["point_id", "month_no"], how="left")
        .join(stored, on=["point_id", "joined", "month_no"], how="left")
        .join(first_stored_days(basis.inputs.meters, basis.inputs.totals.spans, legs), on="point_id", how="left")
        .with_columns(baseline=pl.coalesce("given", pl.when(was_new).then(fine(0)).otherwise("stored")))
    )
