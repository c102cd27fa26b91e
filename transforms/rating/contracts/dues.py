"""What each leg owes: its profile's charges as rows, with a contract's own prices in place of the tariff's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog, Charge
from taryfa.tariff_tables.catalog.schedules import Schedule
from taryfa.tariff_tables.vocabulary import DETERMINANTS, LEVIES, UNITS
from taryfa.transforms.calendar import ZONE
from taryfa.transforms.exact import FINE, RATE, fine, ratio
from taryfa.transforms.rating.contracts.profiles import MONTHLY, Profile
from taryfa.transforms.rating.contracts.supply import dated_prices, is_for_customer
from taryfa.transforms.rating.holds import cause, cause_cell
from taryfa.transforms.rating.inputs import Rounding, Rules
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import CHARGES, COMPONENT, Charges, Legs, Owed

BY_TIME = ("months", "started_months", "bills", "kw_months", "started_kw_months", "storage_kw_months")


@dataclass(frozen=True)
class Dues:
    charges: Charges
    owed: Owed
    hours: Sequence[Schedule]  # those that charges have of their own


def match_own_prices(legs: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    """The rows of master/prices.csv that hold on each sale leg."""
    return (
        legs.select("leg", "point_id", "customer", "side", "date_from")
        .filter(side="sale")
        .join(dated_prices(prices), on="point_id")
        .filter(pl.col("date_from").is_between("first", "last"), is_for_customer())
    )


def name_own_prices(legs: pl.DataFrame, own: pl.DataFrame) -> pl.DataFrame:
    """Add `own_prices`, as "energy:day energy:night". Which are given belongs to the profile; their amounts do not."""
    names = own.group_by("leg").agg(own_prices=pl.format("{}:{}", "component", "zone").sort().str.join(" "))
    column = pl.repeat(None, len(legs), dtype=pl.String, eager=True).scatter(names["leg"], names["own_prices"])
    return legs.with_columns(own_prices=column)


@stage
def list_dues(legs: Legs, profiles: Sequence[Profile], own: pl.DataFrame, catalog: Catalog, rules: Rules) -> Dues:
    hours = list(dict.fromkeys(charge.hours for profile in profiles for charge in profile.charges if charge.hours))
    rows = [
        charge_row(number, profile, charge, rules.rounding_of(profile.tariff))
        | {"own_zone": _own_zone(charge, profile), "is_capped": catalog.tariffs[profile.tariff].own_prices == "lower"}
        | {"hours": hours.index(charge.hours) if charge.hours else None}
        for number, profile in enumerate(profiles)
        for charge in _charges_as_billed(profile, rules.rounding_of(profile.tariff))
    ]
    charges = number_charges(rows)
    zone = pl.when(pl.col("hours").is_null()).then("zone").otherwise(pl.lit("all", ZONE))  # own hours share the whole
    terms = charges.select("profile", "charge", "determinant", zone, is_by_time=pl.col("determinant").is_in(BY_TIME))
    owed = (
        legs.select("leg", "profile", "bears_time", "bears_energy")
        .join(terms, on="profile")
        .filter(pl.when("is_by_time").then("bears_time").otherwise("bears_energy"))
        .select("leg", "charge", "determinant", "zone")
    )
    return _apply_own_prices(Dues(charges, owed, hours), own)


def number_charges(rows: Sequence[dict[str, Any]], first: int = 0) -> Charges:
    return pl.DataFrame([row | {"charge": number} for number, row in enumerate(rows, first)], schema=CHARGES.schema)


def charge_row(number: int, profile: Profile, charge: Charge, rounding: Rounding) -> dict[str, Any]:
    determinant = DETERMINANTS.get(charge.determinant)
    return vars(charge) | {
        "profile": number,
        "hours": None,
        "tariff": profile.tariff,
        "tariff_group": profile.group,
        "determinant": charge.determinant or None,
        "unit": (determinant.shown_as or determinant.per) if determinant else "item",
        "rate_unit": charge.unit,
        "unit_price": None if charge.rate is None else charge.rate * UNITS[charge.unit].in_pln,
        "vat_rate": profile.vat,
        "vat_per_line": rounding.vat_per_line,
        "rate_source": charge.source,
        "fault": cause_cell(charge.fault.code, charge.fault.facts) if charge.fault else None,
    }


def _own_zone(charge: Charge, profile: Profile) -> str | None:
    zones = () if charge.is_extra else (charge.zone, "all")
    return next((zone for zone in zones if (charge.component, zone) in profile.own_prices), None)


def _charges_as_billed(profile: Profile, rounding: Rounding) -> Iterator[Charge]:
    """One charge for each line of the bill: a rate that is the same in all zones is applied to their sum."""
    by_term: dict[tuple[str, str], list[Charge]] = {}
    for charge in profile.charges:
        own_zone = _own_zone(charge, profile)
        if own_zone is None and charge.rate == 0 and charge.determinant != "market_kwh" and not charge.is_step:
            continue
        line_zone = own_zone or charge.line_zone
        if rounding.levies_per_zone and charge.component in LEVIES:
            line_zone = charge.zone
        billed = charge if line_zone == charge.line_zone else replace(charge, line_zone=line_zone)
        by_term.setdefault((charge.component, charge.variant), []).append(billed)
    for charges in by_term.values():
        may_be_one = len(charges) == len(profile.zones) and profile.zones != ("all",) and charges[0].line_zone == "all"
        alike = {replace(charge, zone="all") for charge in charges} if may_be_one else charges
        yield from alike if len(alike) == 1 else charges
    for component in MONTHLY:
        if (component, "all") in profile.own_prices and (component, "") not in by_term:
            yield Charge(component, "started_months", "all", "all", "", None, "zł/m-c", "", True, None, "", False)


def _apply_own_prices(dues: Dues, own: pl.DataFrame) -> Dues:
    """Give each own price a charge of its own, and point its legs to that."""
    if own.is_empty():
        return dues
    own = own.select("leg", "file", "line", pl.col("component").cast(COMPONENT), "rate", "unit", own_zone="zone")
    own = own.rename({"rate": "own_rate", "unit": "own_unit"}).with_columns(place=pl.format("{}:{}", "file", "line"))
    in_pln = pl.col("own_unit").replace_strict({name: unit.in_pln for name, unit in UNITS.items()}, return_dtype=FINE)
    priced = (
        dues.owed.select("leg", "charge")
        .join(dues.charges.drop_nulls("own_zone"), on="charge")
        .join(own, on=["leg", "component", "own_zone"])
        .with_columns(own_price=fine("own_rate") * in_pln)
        .filter(~(pl.col("is_capped") & (ratio("own_price", "unit_price") > 1)).fill_null(False))
        .sort("leg", "charge")
        .with_columns(
            replaces="charge",
            charge=pl.int_range(pl.len(), dtype=pl.UInt32) + len(dues.charges),
            rate=pl.col("own_rate").cast(RATE),
            rate_unit="own_unit",
            unit_price="own_price",
            rate_source="place",
            clause=pl.lit("contract"),
            is_confirmed=True,
            fault=pl.when(pl.col("own_rate").is_null()).then(cause("own_price_empty", place="place")),
        )
    )
    kept = dues.owed.join(priced, left_on=["leg", "charge"], right_on=["leg", "replaces"], how="anti")
    return Dues(
        pl.concat([dues.charges, priced.select(dues.charges.columns)]),
        pl.concat([kept, priced.select(dues.owed.columns)]),
        dues.hours,
    )
