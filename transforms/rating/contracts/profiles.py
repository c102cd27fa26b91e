"""The tariffs, asked once for each distinct situation rather than for each point.

A *leg* is one side of a segment: its distribution or its sale. Legs that no tariff can tell apart share a profile.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import lru_cache
from threading import Lock
from typing import Any

import polars as pl

from taryfa.tariff_tables.catalog.catalog import CapacityClasses, Catalog, Charge, Facts
from taryfa.tariff_tables.catalog.causes import CannotPrice, Cause
from taryfa.tariff_tables.catalog.schedules import zones_of
from taryfa.tariff_tables.vocabulary import DETERMINANTS, MEASURES
from taryfa.transforms.exact import fine
from taryfa.transforms.rating.holds import cause_cell
from taryfa.transforms.schemas.rating import SIDE

STATED_FACTS = (
    *("kind", "settlement", "voltage", "phases", "remote_reading", "prepaid", "excise", "reduced_power"),
    *("power_control", "reactive", "reactive_by_zone", "special_customer", "industrial", "billing_months", "price_set"),
)
SITUATION = (
    *("side", "tariff", "tariff_group", "date_from", "distribution_tariff", "group"),
    *("free_days", "night_hours", "own_prices", *STATED_FACTS),
)
MONTHLY = ("sale_fixed", "subscription")  # a contract may add these to a tariff that has none

_looking_up = Lock()  # batches that run side by side would each ask the same


@dataclass(frozen=True)
class Profile:
    tariff: str
    group: str
    day: date
    fault: dict[str, str] | None = None  # a CAUSE
    facts: Facts = field(default_factory=dict)
    schedule: tuple[str, ...] = ()
    zones: tuple[str, ...] = ()
    charges: tuple[Charge, ...] = ()
    own_prices: tuple[tuple[str, str], ...] = ()  # the components and zones that the contract prices itself
    peak_hours: tuple[bool, ...] = ()  # only where a charge needs them
    classes: CapacityClasses | None = None
    vat: Decimal = Decimal(0)


def split_into_legs(segments: pl.DataFrame) -> pl.DataFrame:
    def side_of(side: str, group: str) -> pl.DataFrame:
        return segments.filter(pl.col(f"{side}_tariff").is_not_null()).with_columns(
            side=pl.lit(side, SIDE),
            tariff=f"{side}_tariff",
            tariff_group=group,
            customer_days=f"{side}_customer_days",
            point_days=f"{side}_point_days",
        )

    return pl.concat([side_of("distribution", "group"), side_of("sale", "sale_group")]).with_row_index("leg")


def band(measure: str, catalog: Catalog) -> pl.Expr:
    """Values in one band lie alike to every limit that any tariff names."""
    value = fine(measure)
    steps = ((value >= fine(limit)).cast(pl.Int16) + (value > fine(limit)) for limit in catalog.thresholds(measure))
    return pl.when(value.is_not_null()).then(pl.sum_horizontal(pl.lit(0, pl.Int16), *steps)).alias(f"{measure}_band")


def find_profiles(legs: pl.DataFrame, catalog: Catalog) -> tuple[list[Profile], pl.Series]:
    """The distinct profiles, and each leg's place among them. The legs come with their SITUATION and MEASURES."""
    situations = (
        legs.select("leg", *SITUATION, *(band(measure, catalog) for measure in MEASURES))
        .group_by(pl.exclude("leg"), maintain_order=True)
        .agg("leg")
    )
    examples = legs.select(*SITUATION, *MEASURES)[situations["leg"].list.first()]
    keys = situations.drop("leg").rows()
    with _looking_up:
        known = _known_profiles(catalog)
        for key, example in zip(keys, examples.iter_rows(named=True), strict=True):
            if key not in known:
                known[key] = _look_up(example, catalog)
    members = situations.select("leg").with_row_index("profile").explode("leg")
    numbers = pl.zeros(len(legs), pl.UInt32, eager=True).scatter(members["leg"], members["profile"])
    return [known[key] for key in keys], numbers.alias("profile")


@lru_cache(maxsize=8)
def _known_profiles(catalog: Catalog) -> dict[tuple[object, ...], Profile]:
    """By situation and bands, which are much the same in every batch."""
    return {}


def facts_of(row: Mapping[str, Any]) -> Facts:
    def as_text(value: object) -> str | None:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return None if value is None else str(value)

    return {name: as_text(row[name]) for name in STATED_FACTS} | {name: row.get(name) for name in MEASURES}


def _look_up(row: Mapping[str, Any], catalog: Catalog) -> Profile:
    bare = Profile(row["tariff"], row["tariff_group"], row["date_from"])
    try:
        return _complete(bare, row, catalog)
    except CannotPrice as error:
        return _refuse(bare, error.cause.code, **error.cause.facts)


def _refuse(bare: Profile, code: str, /, **facts: object) -> Profile:
    return replace(bare, fault=cause_cell(code, facts))


def _complete(bare: Profile, row: Mapping[str, Any], catalog: Catalog) -> Profile:
    tariff, group, day = bare.tariff, bare.group, bare.day
    if fault := catalog.contract_fault(tariff, group, day, facts_of(row)):
        raise CannotPrice(fault)
    if (side := catalog.tariffs[tariff].side) != row["side"]:
        return _refuse(bare, "wrong_side", tariff=tariff, side=side)
    facts = catalog.facts(tariff, group, facts_of(row), day)
    distributor = (row["distribution_tariff"], row["group"]) if side == "sale" and row["distribution_tariff"] else None
    schedule = catalog.schedule(
        tariff, group, day, free_days=row["free_days"], night_hours=row["night_hours"], distribution=distributor
    )
    zones = zones_of(schedule)
    charges = tuple(catalog.charges(tariff, group, day, facts, zones))
    if facts["settlement"] != "none" and any(charge.determinant == "kwh_above_baseline" for charge in charges):
        # No source says how a baseline meets hourly balancing.
        raise CannotPrice(Cause("group_not_allowed", tariff=tariff, group=group, requires="settlement=none"))
    own_prices = tuple((each.split(":")[0], each.split(":")[1]) for each in (row["own_prices"] or "").split())
    if refused := _check_own_prices(bare, own_prices, zones, charges):
        return refused
    vat = catalog.figure("vat", day, facts)
    if vat.fault:
        raise CannotPrice(vat.fault)
    has_peak = any(charge.determinant == "peak_hour_kwh" for charge in charges)
    return replace(
        bare,
        facts=facts,
        schedule=schedule,
        zones=zones,
        charges=charges,
        own_prices=own_prices,
        peak_hours=_peak_hours(catalog, day) if has_peak else (),
        classes=catalog.capacity_classes(day, facts) if has_peak else None,
        vat=(vat.rate or Decimal(0)) / 100,
    )


_peak_hours = lru_cache(maxsize=64)(Catalog.peak_hours)


def _check_own_prices(
    bare: Profile, own_prices: tuple[tuple[str, str], ...], zones: tuple[str, ...], charges: tuple[Charge, ...]
) -> Profile | None:
    """A price that would go unused is a mistake that the bill would hide."""
    for component, zone in own_prices:
        named = [charge for charge in charges if charge.component == component]
        if own_prices.count((component, zone)) > 1:
            return _refuse(bare, "two_own_prices", component=component, zone=zone)
        if zone not in ("all", *zones) or (zone != "all" and not any(map(_is_zoned, named))):
            offered = ", ".join(zones if any(map(_is_zoned, named)) else ["all"])
            return _refuse(bare, "own_price_in_wrong_zone", component=component, zone=zone, zones=offered)
        if not named and component not in MONTHLY:
            return _refuse(bare, "own_price_not_sold", component=component, tariff=bare.tariff)
    return None


def _is_zoned(charge: Charge) -> bool:
    return DETERMINANTS[charge.determinant].is_zoned
