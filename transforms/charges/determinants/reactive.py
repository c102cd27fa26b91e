"""Reactive energy (electricity tariff regulation, § 47). It is billed where the meter sends it."""

import polars as pl

from taryfa.transforms.charges.determinants.measured import Measured
from taryfa.transforms.days import count_hours
from taryfa.transforms.exact import fine, in_units, ratio, share, square_root
from taryfa.transforms.facts import DAYS, tell
from taryfa.transforms.frames import PERIOD_SIDE, Legs
from taryfa.transforms.holds import hold
from taryfa.transforms.inputs import among
from taryfa.transforms.metering.basis import Basis
from taryfa.transforms.metering.readings import IMPORT, minutes_of
from taryfa.transforms.metering.usage import Usage
from taryfa.transforms.plausibility import MOST_TG_PHI

INDUCTIVE, CAPACITIVE = "inductive_dvarh", "capacitive_dvarh"


def weigh_reactive_energy(legs: Legs, basis: Basis, usage: Usage) -> Measured:
    """Above tg φ0, the period's active energy bears √((1 + tg²φ) ÷ (1 + tg²φ0)) − 1.

    Capacitive energy, and inductive energy taken with no active energy, is charged whole.
    """
    sent = pl.concat([_from_intervals(legs, basis), _from_totals(legs, basis)], how="diagonal")
    legs = legs.filter("bears_energy", pl.col("period").is_in(basis.of_segments(sent, "period")["period"].implode()))
    active = usage.of(legs).group_by("leg").agg(pl.col("kwh").sum())

    def is_partly_sent(series: str) -> pl.Expr:
        minutes = pl.col(f"{series}_minutes").sum().over(PERIOD_SIDE)
        return (minutes > 0) & (minutes < (60 * count_hours()).sum().over(PERIOD_SIDE))

    rows = (
        basis.of_contracts(legs, "tg_phi0")
        .join(sent, on="segment", how="left")
        .join(active, on="leg", how="left")
        .with_columns(
            tg_phi=ratio(pl.col("inductive").sum().over(PERIOD_SIDE), pl.col("kwh").sum().over(PERIOD_SIDE)),
            tg_phi0=fine("tg_phi0"),
        )
    )
    tg_phi = pl.col("tg_phi").clip(0, MOST_TG_PHI)
    squared = rows.select(ratio(tg_phi * tg_phi + 1, pl.col("tg_phi0") * pl.col("tg_phi0") + 1))
    factor = (pl.lit(square_root(squared.to_series())) - 1).clip(0)
    holds = [
        hold(rows.filter(is_partly_sent(INDUCTIVE) | is_partly_sent(CAPACITIVE)), "reactive_missing"),
        hold(rows.filter(pl.col("tg_phi") > MOST_TG_PHI), "absurd_bill", component=pl.lit("reactive")),
    ]
    values = rows.select("leg", reactive_excess_kwh=pl.col("kwh") * factor, reactive_kvarh="whole")
    periods = rows.group_by(PERIOD_SIDE).agg(
        *DAYS, pl.col(INDUCTIVE, CAPACITIVE).sum(), pl.col("tg_phi", "tg_phi0").last()
    )
    periods = periods.filter(pl.col(INDUCTIVE) + pl.col(CAPACITIVE) > 0)
    named = {"inductive_kvarh": INDUCTIVE, "capacitive_kvarh": CAPACITIVE, "tg_phi": "tg_phi", "tg_phi0": "tg_phi0"}
    return Measured(values, pl.concat(holds), [tell(periods, fact, column) for fact, column in named.items()])


def _from_intervals(legs: Legs, basis: Basis) -> pl.DataFrame:
    senders = [
        layer.rows.filter(among(legs["point_id"])).select("point_id").unique()
        for month in legs["month"].unique()
        for layer in basis.inputs.meters.layers.get(month, ())
        if not layer.series.isdisjoint((INDUCTIVE, CAPACITIVE))
    ]
    legs = legs.join(pl.concat(senders).collect(), on="point_id", how="semi") if senders else legs.clear()

    def add_up(readings: pl.LazyFrame) -> pl.LazyFrame:
        # The series of one interval may have come in separate files.
        is_idle = (pl.col(IMPORT).max().over("segment", "start") == 0).fill_null(False)
        return (
            readings.with_columns(is_idle=is_idle)
            .group_by("segment")
            .agg(
                *(minutes_of(name).alias(f"{name}_minutes") for name in (INDUCTIVE, CAPACITIVE)),
                pl.col(INDUCTIVE, CAPACITIVE).sum(),
                inductive=(pl.col(INDUCTIVE) * ~pl.col("is_idle")).sum(),
                whole=(pl.col(INDUCTIVE) * pl.col("is_idle")).sum() + pl.col(CAPACITIVE).sum(),
            )
            .with_columns(map(in_units, (INDUCTIVE, CAPACITIVE, "inductive", "whole")))
        )

    return basis.reduce_intervals(basis.segments_of(legs, "intervals"), [IMPORT, INDUCTIVE, CAPACITIVE], add_up)


def _from_totals(legs: Legs, basis: Basis) -> pl.DataFrame:
    segments = basis.segments_of(legs, "totals").select("segment", "span", "days", "span_days")
    for series in (IMPORT, INDUCTIVE, CAPACITIVE):
        shared = share(in_units(pl.col("value").fill_null(0)), "days", "span_days")
        segments = basis.sent_totals(segments, series).with_columns(shared.alias(series)).drop("value")
    idle = pl.when(pl.col(IMPORT) == 0).then(INDUCTIVE).otherwise(fine(0))
    return segments.select(
        "segment", INDUCTIVE, CAPACITIVE, inductive=pl.col(INDUCTIVE) - idle, whole=idle + pl.col(CAPACITIVE)
    )
