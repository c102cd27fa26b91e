"""What the tariffs lack to bill: the contracts at hand, and any contract under a tariff of the user's own."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog, Facts
from taryfa.tariff_tables.catalog.causes import CannotPrice, Cause
from taryfa.tariff_tables.catalog.eligibility import DAY, periodic_rates, turning_days
from taryfa.tariff_tables.catalog.rows import RateRow
from taryfa.tariff_tables.catalog.schedules import zones_of
from taryfa.tariff_tables.faults import Fault
from taryfa.tariff_tables.tables.master import CONTRACTS
from taryfa.tariff_tables.vocabulary import FIGURES, MEASURES, NATIONAL, SELDOM_DUE

LACKING = ("tariff_not_in_force", "no_rate", "no_zone_hours", "no_own_hours")
FACTS = [column.name for column in CONTRACTS.columns if column.is_fact]
SIZES = [name for name in MEASURES if name in CONTRACTS.schema]


def missing_for_contracts(catalog: Catalog, contracts: pl.DataFrame, prices: pl.DataFrame, today: date) -> list[Fault]:
    """Last month, today, and each later day from which the user has begun to write rates."""
    rates = (row for tariff in (*catalog.tariffs, NATIONAL) for row in periodic_rates(catalog.layers, tariff))
    begun = {row.valid_from for row in rates if not row.is_built_in and row.component not in FIGURES}
    days = {(today.replace(day=1) - DAY).replace(day=1), today, *(day for day in begun if day > today)}
    limits = {name: pl.lit(pl.Series(catalog.thresholds(name), dtype=contracts.schema[name])) for name in SIZES}
    bands = {
        f"{name} {side}": limits[name].search_sorted(pl.col(name), side) for name in SIZES for side in ("left", "right")
    }
    alike = ("distribution_tariff", "sale_tariff", "group", "sale_group", "priced", *FACTS, *bands)
    causes: list[tuple[str, Cause]] = []
    for day in sorted(days):
        is_valid = pl.lit(day).is_between("valid_from", pl.col("valid_to").fill_null(date.max))
        priced = prices.filter(is_valid).group_by("point").agg(priced=pl.col("component").unique().sort())
        rows = contracts.filter(is_valid).join(priced, on="point", how="left", maintain_order="left")
        rows = rows.with_columns(pl.coalesce("sale_group", "group"), pl.col("annual_kwh").fill_null(0))
        for row in rows.with_columns(**bands).unique(alike, keep="first", maintain_order=True).to_dicts():
            causes += _causes_of_contract(catalog, row, day)
    return _told_once(causes)


def _causes_of_contract(catalog: Catalog, row: Mapping[str, Any], day: date) -> Iterator[tuple[str, Cause]]:
    words = {True: "yes", False: "no"}
    facts = {name: words[row[name]] if isinstance(row[name], bool) else row[name] and str(row[name]) for name in FACTS}
    facts |= {name: row[name] for name in SIZES}
    grid = (row["distribution_tariff"], row["group"])
    for tariff, group, priced in ((*grid, ()), (row["sale_tariff"], row["sale_group"], row["priced"] or ())):
        if catalog.group(tariff, group):
            causes = _causes(catalog, tariff, group, day, facts, grid if catalog.group(*grid) else None)
            yield from ((tariff, cause) for cause in causes if cause.facts.get("component") not in priced)


def missing_in_tariff(catalog: Catalog, tariff: str) -> list[Fault]:
    """A charge that no row of the tariff prices for a group, whatever the contract, on a day when others do."""
    rates, causes = periodic_rates(catalog.layers, tariff), []
    days = turning_days(rates)
    national = {row.component for row in catalog.layers.own_rows(RateRow, NATIONAL)}
    for group in catalog.group_names(tariff):
        own = [row for row in rates if row.names(group) and row.component not in FIGURES]
        terms = catalog.layers.offered_group(tariff, group)
        power = terms.max_power_kw or (terms.above_power_kw or Decimal(0)) + 1
        facts = {"contracted_power_kw": power, "annual_kwh": Decimal(0)}
        in_force = [day for day in days if any(row.is_valid(day) for row in own)]
        for day in in_force or [min(days, default=date.today())]:
            priced = national | {row.component for row in own if row.is_valid(day) and row.when.comparisons}
            found = (each for each in _causes(catalog, tariff, group, day, facts, None) if each.code != "no_zone_hours")
            causes += [(tariff, each) for each in found if each.facts.get("component") not in priced]
    return _told_once(causes)


def _causes(
    catalog: Catalog, tariff: str, group: str, day: date, facts: Facts, grid: tuple[str, str] | None
) -> list[Cause]:
    fault = catalog.contract_fault(tariff, group, day, facts)
    if fault and fault.code in LACKING:
        return [fault]
    try:
        zones = zones_of(catalog.schedule(tariff, group, day, distribution=grid))
    except CannotPrice as error:
        return [error.cause]
    lacking = {*LACKING} - {"no_own_hours"} if catalog.texts.blanks() else LACKING  # empty hours are told as that
    due = (each for each in catalog.charges(tariff, group, day, facts, zones) if each.determinant not in SELDOM_DUE)
    return [charge.fault for charge in due if charge.fault and charge.fault.code in lacking]


def _told_once(causes: Iterable[tuple[str, Cause]]) -> list[Fault]:
    """Each on its first day. A national rate is told for one group only."""
    told: dict[object, Fault] = {}
    for tariff, cause in causes:
        owner = NATIONAL if cause.code == "no_own_hours" else cause.facts.get("owner", tariff)
        terms = [term for term in cause.facts.get("terms", ()) if owner != NATIONAL or not term.startswith("group")]
        told.setdefault((owner, cause.code, cause.facts.get("component"), *terms), Fault(owner, cause))
    return list(told.values())
