"""A tariff's cap on a contract's own price, which no line of the bill shows."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.vocabulary import UNITS
from taryfa.transforms.days import overlaps
from taryfa.transforms.rating.contracts.profiles import STATED_FACTS, facts_of
from taryfa.transforms.rating.contracts.supply import dated_prices, is_for_customer
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.schemas.rating import WARNINGS, Warnings


def warn_of_capped_prices(inputs: Inputs) -> Warnings:
    """Where a tariff's prices are the highest allowed, an own price above them is passed over."""
    capping = [tariff.id for tariff in inputs.catalog.tariffs.values() if tariff.own_prices == "lower"]
    contracts = inputs.supply.filter(pl.col("sale_tariff").is_in(capping))
    if contracts.is_empty() or inputs.master["prices"].is_empty():
        return WARNINGS.empty()
    terms = ["sale_tariff", "sale_group", *STATED_FACTS]
    prices = (
        dated_prices(inputs.master["prices"].drop_nulls("rate"))
        .join(contracts.select("point_id", "customer", "valid_from", "valid_to", *terms), on="point_id")
        .filter(overlaps("first", "last", "valid_from", "valid_to"), is_for_customer())
        .with_columns(date_from=pl.max_horizontal("first", "valid_from"), date_to=pl.min_horizontal("last", "valid_to"))
    )
    alike = prices.group_by(*terms, "component", "rate", "unit", "date_from", "date_to").agg("point_id", "file", "line")
    found = [
        (point_id, day, price["date_to"], "unused_row", f"{file}, line {line}: {words}")
        for price in alike.iter_rows(named=True)
        for day, words in _first_day_above(price, inputs.catalog)
        for point_id, file, line in zip(price["point_id"], price["file"], price["line"], strict=True)
    ]
    return pl.DataFrame(found, WARNINGS.schema, orient="row")


def _first_day_above(price: dict[str, Any], catalog: Catalog) -> Iterator[tuple[date, str]]:
    tariff, group, first = price["sale_tariff"], price["sale_group"], price["date_from"]
    own: Decimal = price["rate"] * UNITS[price["unit"]].in_pln
    days = [first, *(day for day in catalog.change_days(tariff) if first < day <= price["date_to"])]
    for day in days if catalog.group(tariff, group) else ():
        for cap in catalog.charges(tariff, group, day, facts_of(price), ["all"]):
            if cap.component == price["component"] and cap.rate and own > cap.rate * UNITS[cap.unit].in_pln:
                allowed = f"the {cap.rate} {cap.unit} that {tariff} allows on {day}"
                yield day, f"the price is above {allowed}, so that is billed"
                return
