"""Reactive energy (electricity tariff regulation, § 47). It is billed where the meter sends it."""

import polars as pl

from taryfa.transforms.calendar import ZONE
from taryfa.transforms.days import count_hours
from taryfa.transforms.exact import fine, in_units, ratio, rounded, share, square_root
from taryfa.transforms.rating.charges.determinants.measured import Measured
from taryfa.transforms.rating.facts import DAYS, tell
from taryfa.transforms.rating.holds import hold
from taryfa.transforms.rating.inputs import among
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.readings import CAPACITIVE, IMPORT, INDUCTIVE, minutes_of
from taryfa.transforms.rating.metering.scans import ZONED, to_legs
from taryfa.transforms.rating.metering.strays import strays_beside
from taryfa.transforms.rating.metering.usage import Usage, round_to_whole_kwh, taken_from_totals
from taryfa.transforms.rating.plausibility import MOST_TG_PHI
from taryfa.transforms.schemas.rating import HOLDS, PERIOD_SIDE, Facts, Holds, Legs

SENT = ("leg", "zone", "inductive", "capacitive", "idle")  # in kvarh; `idle` is inductive with no active energy
REGISTER = (*PERIOD_SIDE, "zone")  # over which tg φ is taken


def weigh_reactive_energy(legs: Legs, basis: Basis, usage: Usage) -> Measured:
    """Above tg φ0, the active energy of the period, or of each zone, bears √((1 + tg²φ) ÷ (1 + tg²φ0)) − 1.

    Capacitive energy, and inductive energy taken with no active energy, is charged whole. tg φ is the meter's own,
    before sub-meters and losses.
    """
    by_zone = basis.per_profile(lambda profile: profile.facts.get("reactive_by_zone") == "yes", pl.Boolean)
    legs = legs.filter("bears_energy").with_columns(by_zone=by_zone)
    timed, read = _from_intervals(legs, basis), _from_totals(legs, basis, usage)
    sent = pl.concat([timed.select(SENT), read.values])
    unread = _hold_left_out(legs, timed, basis)
    legs = legs.join(basis.of_legs(sent, "period"), on="period", how="semi")
    metered = round_to_whole_kwh(basis, usage.metered.join(legs, on="leg", how="semi"), "kwh")
    rows = (
        pl.concat([sent, usage.of(legs), metered.rename({"kwh": "metered"})], how="diagonal")
        .join(legs.select("leg", "by_zone"), on="leg")
        .group_by("leg", zone=pl.when("by_zone").then("zone").otherwise(pl.lit("all", ZONE)))
        .agg(pl.col("inductive", "capacitive", "idle", "kwh", "metered").sum())
    )
    rows = basis.of_contracts(
        basis.of_legs(rows, *PERIOD_SIDE, "contract", "tariff", "date_from", "date_to"), "tg_phi0"
    )
    tg_phi = ratio((pl.col("inductive") - pl.col("idle")).sum().over(REGISTER), pl.col("metered").sum().over(REGISTER))
    rows = rows.with_columns(tg_phi=tg_phi).with_columns(_as_tariffs_round("tg_phi", "tg_phi_places", basis))
    tg_phi = pl.col("tg_phi").clip(0, MOST_TG_PHI)
    squared = rows.select(ratio(tg_phi * tg_phi + 1, fine("tg_phi0") * fine("tg_phi0") + 1))
    values = rows.with_columns(factor=(pl.lit(square_root(squared.to_series())) - 1).clip(0)).select(
        "leg",
        "zone",
        reactive_excess_kwh=pl.col("kwh") * _as_tariffs_round("factor", "reactive_places", basis),
        reactive_kvarh=pl.col("idle") + pl.col("capacitive"),
    )
    absurd = hold(rows.filter(pl.col("tg_phi") > MOST_TG_PHI), "absurd_bill", component=pl.lit("reactive"))
    return Measured(values, pl.concat([unread, _hold_partly_sent(legs, timed), read.holds, absurd]), _tell(rows))


def _as_tariffs_round(column: str, setting: str, basis: Basis) -> pl.Expr:
    roundings = (
        pl.when(tariff=tariff.id).then(rounded(column, places))
        for tariff in basis.inputs.catalog.tariffs.values()
        if (places := getattr(tariff, setting))
    )
    return pl.coalesce(*roundings, column).alias(column)


def _hold_partly_sent(legs: Legs, timed: pl.DataFrame) -> Holds:
    def is_partly_sent(series: str) -> pl.Expr:
        minutes = pl.col(f"{series}_minutes").sum().over(PERIOD_SIDE)
        return (minutes > 0) & (minutes < (60 * count_hours()).sum().over(PERIOD_SIDE))

    sent = timed.group_by("leg").agg(pl.col(f"{series}_minutes").sum() for series in (INDUCTIVE, CAPACITIVE))
    rows = legs.join(sent, on="leg", how="left")
    return hold(rows.filter(is_partly_sent(INDUCTIVE) | is_partly_sent(CAPACITIVE)), "reactive_missing")


def _hold_left_out(legs: Legs, timed: pl.DataFrame, basis: Basis) -> Holds:
    """A file held what may be kvarh, in a form that could not be read, and nothing else has brought them."""
    left = basis.inputs.meters.left_series.filter(pl.col("series").is_in([INDUCTIVE, CAPACITIVE]))
    if left.is_empty():
        return HOLDS.empty()
    brought = pl.concat(
        rows.select("leg", series=pl.lit(series))
        for series in (INDUCTIVE, CAPACITIVE)
        for rows in (
            timed.filter(pl.col(f"{series}_minutes") > 0),
            basis.sent_totals(legs.filter(source="totals"), series).drop_nulls("value"),
        )
    )
    unread = (
        legs.join(left, on="point_id")
        .filter(pl.col("first_day") <= pl.col("date_to"), pl.col("last_day") >= pl.col("date_from"))
        .join(brought, on=["leg", "series"], how="anti")
        .sort("file_id", "title")
        .unique("period", keep="first")
    )
    return hold(unread, "series_left_out", title="title", file="file")


def _tell(rows: pl.DataFrame) -> list[Facts]:
    zones = (
        rows.sort("date_from")
        .group_by(REGISTER)
        .agg(*DAYS, pl.col("inductive", "capacitive").sum(), pl.col("tg_phi", "tg_phi0").last())
        .filter((pl.col("inductive") + pl.col("capacitive")).sum().over(PERIOD_SIDE) > 0)
    )
    named = {"inductive_kvarh": "inductive", "capacitive_kvarh": "capacitive", "tg_phi": "tg_phi"}
    told = [tell(zones, fact, column, zone="zone") for fact, column in named.items()]
    return [*told, tell(zones.group_by("period", "tg_phi0").agg(*DAYS), "tg_phi0", "tg_phi0")]


def _from_intervals(legs: Legs, basis: Basis) -> pl.DataFrame:
    """SENT, and the minutes for which each series was."""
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
            .group_by(ZONED)
            .agg(
                *(minutes_of(name).alias(f"{name}_minutes") for name in (INDUCTIVE, CAPACITIVE)),
                inductive=pl.col(INDUCTIVE).sum(),
                capacitive=pl.col(CAPACITIVE).sum(),
                idle=(pl.col(INDUCTIVE) * pl.col("is_idle")).sum(),
            )
        )

    sums = basis.reduce_intervals(basis.segments_of(legs, "intervals"), [IMPORT, INDUCTIVE, CAPACITIVE], add_up)
    return to_legs(sums, legs).with_columns(map(in_units, SENT[2:]))


def _from_totals(legs: Legs, basis: Basis, usage: Usage) -> Measured:
    """SENT. Where tg φ goes by zone, the kvarh must have come by zone too."""
    legs = legs.filter(source="totals")
    whole, zoned = legs.filter(~pl.col("by_zone")), legs.filter("by_zone")
    active = usage.metered.join(legs.select("leg", "by_zone"), on="leg")
    parts = [active.select("leg", "kwh", zone=pl.when("by_zone").then("zone").otherwise(pl.lit("all", ZONE)))]
    # Only a span's own values are billed, so kvarh that were read on other days than the kWh would be lost.
    spans = basis.inputs.totals.spans.select("span", "point_id", date_from="span_from", date_to="span_to")
    touched = pl.concat(strays_beside(basis, spans, series) for series in (INDUCTIVE, CAPACITIVE))
    stray = legs.join(touched, on="span", how="semi")
    holds = [hold(stray, "reactive_missing")]
    for name, series in (("inductive", INDUCTIVE), ("capacitive", CAPACITIVE)):
        shared = share(in_units(pl.col("value").fill_null(0)), "days", "span_days")
        counted, in_wrong_zones = taken_from_totals(basis, zoned, (series,))
        parts.append(basis.sent_totals(whole, series).select("leg", shared.alias(name), zone=pl.lit("all", ZONE)))
        parts.append(counted.rename({"kwh": name}))
        holds.append(hold(in_wrong_zones, "reactive_not_by_zone"))
    sums = pl.concat(parts, how="diagonal").group_by("leg", "zone").sum()
    idle = pl.when(pl.col("kwh") == 0).then("inductive").otherwise(fine(0))
    return Measured(sums.with_columns(idle=idle).select(SENT), pl.concat(holds))
