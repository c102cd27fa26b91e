"""The capacity fee by the kWh: energy in the peak hours, weighed by its class (Capacity Market Act, art. 70a)."""

import polars as pl

from taryfa.tariff_tables.catalog.catalog import CapacityClasses
from taryfa.transforms.calendar import hours_of
from taryfa.transforms.exact import FINE, fine, in_units, rounded, share
from taryfa.transforms.rating.charges.determinants.measured import Measured
from taryfa.transforms.rating.facts import DAYS, tell
from taryfa.transforms.rating.holds import hold
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.history import with_losses
from taryfa.transforms.rating.metering.usage import Usage
from taryfa.transforms.schemas.rating import Legs

WINDOW = ("period", "side", "month", "window")


def weigh_peak_hours(legs: Legs, basis: Basis, usage: Usage) -> Measured:
    legs = basis.of_contracts(legs, "capacity_coefficient")
    is_classed = pl.col("has_classes") & pl.col("capacity_coefficient").is_null()
    coefficient = fine("capacity_coefficient").fill_null(1)
    in_peak = usage.buckets.filter("is_peak").group_by("segment").agg(pl.col("value").sum())
    by_interval = legs.filter(source="intervals")
    agreed = usage.of(legs.filter(source="agreement")).join(legs, on="leg")
    totals = basis.sent_totals(legs.filter(source="totals"), "peak_hour_dwh")
    unclassed = pl.concat(
        rows.select("leg", kwh=kwh, coefficient=coefficient, name=pl.lit(None, pl.String))
        for rows, kwh in (
            (by_interval.filter(~is_classed).join(in_peak, on="segment"), with_losses(in_units("value"))),
            (agreed, pl.col("kwh")),  # all of it (energa-operator 4.1.9)
            (totals, share(with_losses(in_units("value")), "days", "span_days")),
        )
    )
    weighed = pl.concat([unclassed, _by_class(by_interval.filter(is_classed), basis, usage)])
    values = weighed.group_by("leg").agg(peak_hour_kwh=(pl.col("kwh") * pl.col("coefficient")).sum())
    classes = basis.of_legs(weighed, "period", "date_from", "date_to")
    classes = classes.group_by("period", "name", "coefficient").agg(*DAYS, pl.sum("kwh"))
    facts = [
        tell(classes, "capacity_kwh", "kwh", text="name"),
        tell(classes, "capacity_coefficient", "coefficient", text="name"),
    ]
    is_sent = pl.col("value").is_not_null()
    holds = [
        hold(totals.filter(~is_sent), "no_peak_hour_kwh"),
        hold(totals.filter(is_sent, is_classed), "no_capacity_class"),
    ]
    return Measured(values, pl.concat(holds), facts)


def _by_class(legs: Legs, basis: Basis, usage: Usage) -> pl.DataFrame:
    """Each qualification window has a class of its own, by how far its peak hours' mean exceeds the other hours'."""
    if legs.is_empty():
        return pl.DataFrame(schema={"leg": pl.UInt32, "kwh": FINE, "coefficient": FINE, "name": pl.String})
    working_days = pl.concat(hours_of(month).filter("is_working_day") for month in legs["month"].unique())["day"]
    length = basis.per_profile(lambda profile: profile.classes and profile.classes.window, pl.String)
    day = pl.col("day").dt.day()
    window = pl.when(length == "day").then(day).when(length == "ten_days").then(((day - 1) // 10).clip(0, 2))

    def within(is_peak: bool, name: str) -> pl.Expr:
        return (pl.col(name) * (pl.col("is_peak") == is_peak)).sum()

    sums = (
        usage.buckets.filter(pl.col("day").is_in(working_days.unique().implode()))
        .join(legs.select("leg", "segment", "profile", "loss_pct", *WINDOW[:-1]), on="segment")
        .group_by("leg", "profile", "loss_pct", *WINDOW[:-1], window=window.otherwise(0))
        .agg(
            own_peak=within(True, "value"),
            other=within(False, "value"),
            peak_minutes=within(True, "minutes"),
            other_minutes=within(False, "minutes"),
        )
        .with_columns(with_losses(in_units(name)).alias(name) for name in ("own_peak", "other"))
        .with_columns(
            pl.col("other", "peak_minutes", "other_minutes").sum().over(WINDOW),
            peak=pl.col("own_peak").sum().over(WINDOW),
        )
        .with_columns(peak_kwh=rounded("peak", 0), other_kwh=rounded("other", 0))
    )
    kwh = share("peak_kwh", "own_peak", "peak")
    return sums.select("leg", kwh=kwh, step=_find_class(basis)).unnest("step")


def _find_class(basis: Basis) -> pl.Expr:
    """The means are compared cross-multiplied, so a profile exactly on a limit falls on the right side of it."""
    peak, other = pl.col("peak_kwh") * fine("other_minutes"), pl.col("other_kwh") * fine("peak_minutes")
    by_classes: dict[CapacityClasses, list[int]] = {}
    for number, profile in enumerate(basis.profiles):
        if profile.classes:
            by_classes.setdefault(profile.classes, []).append(number)
    return pl.coalesce(
        pl.when(pl.col("profile").is_in(numbers), is_within).then(
            pl.struct(coefficient=fine(step.coefficient), name=pl.lit(name))
        )
        for classes, numbers in by_classes.items()
        for step, name in zip(classes.steps, classes.names, strict=True)
        for is_within in [
            pl.lit(True) if step.delta_below is None else peak * 100 < other * fine(100 + step.delta_below)
        ]
    )
