"""Charges with hours of their own, as the quality rate has from 2027 (Dz.U. 2026 poz. 1182 § 20 and § 30(11))."""

from dataclasses import replace
from datetime import date

import polars as pl

from taryfa.tariff_tables.catalog.schedules import Schedule, zones_of
from taryfa.transforms.exact import share
from taryfa.transforms.rating.charges.prosumers.balancing import balance_intervals
from taryfa.transforms.rating.contracts.profiles import Profile
from taryfa.transforms.rating.holds import hold
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.sub_meters import count_sub_meters
from taryfa.transforms.rating.metering.usage import IS_UNTIMED, round_to_whole_kwh, sum_intervals, taken_from_intervals
from taryfa.transforms.rating.metering.zones import collect_schedules
from taryfa.transforms.schemas.rating import HOLDS, Holds, Legs, Taken

BALANCED = ("balanced_kwh", "net_kwh")


def share_by_own_hours(basis: Basis, parts: pl.DataFrame) -> tuple[pl.DataFrame, Holds]:
    """Such a charge's part comes with its leg's whole quantity, and keeps the share that fell in its zone."""
    charges = basis.dues.charges.drop_nulls("hours").select(
        "charge", "hours", "component", "variant", "determinant", "zone"
    )
    if charges.is_empty():
        return parts, HOLDS.empty()
    shared = [parts.join(charges, on="charge", how="anti")]
    rates = parts.join(charges, on="charge").partition_by("hours", "component", "variant", "determinant", as_dict=True)
    for (number, _, _, determinant), rows in rates.items():
        legs = basis.legs.filter(source="intervals").join(rows, on="leg", how="semi")
        weights = _count(_in_hours(basis, basis.dues.hours[number]), legs, determinant in BALANCED)
        rows = rows.join(weights.with_columns(whole=pl.sum("kwh").over("leg")), on=["leg", "zone"])
        rows = rows.with_columns(quantity=share("quantity", "kwh", "whole"))
        shared.append(round_to_whole_kwh(basis, rows, "quantity").select(parts.columns))
    # The regulation takes each zone's energy from a meter that can tell it, and knows no other way.
    untimed = basis.dues.owed.join(charges, on="charge").join(basis.legs.filter(IS_UNTIMED), on="leg")
    holds = hold(untimed, "own_hours_need_intervals", component="component", tariff="tariff", group="tariff_group")
    return pl.concat(shared), holds


def _in_hours(basis: Basis, hours: Schedule) -> Basis:
    """The same segments with these hours for their zones. They are the whole country's, so they keep civil time."""
    profile = Profile("", "", date.min, schedule=hours, zones=zones_of(hours))
    schedules = collect_schedules([profile], basis.inputs.meters.zone_signals)
    number = pl.lit(schedules.of_profile["schedule"][0], pl.Int32)
    segments = basis.segments.with_columns(
        distribution_schedule=number, sale_schedule=number, peak_schedule=0, meter_clock=pl.lit("local"), by_day=False
    )
    return replace(basis, schedules=schedules, segments=segments)


def _count(basis: Basis, legs: Legs, is_balanced: bool) -> Taken:
    is_netted = (pl.col("kind") == "prosumer") & is_balanced
    plain = legs.filter(~is_netted)
    buckets = pl.concat([sum_intervals(basis, basis.segments_of(plain, "intervals")), count_sub_meters(basis).buckets])
    netted = balance_intervals(basis, legs.filter(is_netted)).select("leg", "zone", kwh="balanced_kwh")
    return pl.concat([taken_from_intervals(plain, buckets), netted])
