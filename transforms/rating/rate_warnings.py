"""What the tariffs do to a bill with no line to show it: an unverified zero, and a cap on a contract's own price."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.catalog.rows import RateRow
from taryfa.tariff_tables.checks.advice import is_used, tell_unverified, unverified_zeros
from taryfa.tariff_tables.upkeep.uses import Use
from taryfa.tariff_tables.vocabulary import UNITS
from taryfa.transforms.days import ITS_DAYS, OPEN_END, overlaps
from taryfa.transforms.rating.contracts.profiles import STATED_FACTS, facts_of
from taryfa.transforms.rating.contracts.supply import is_for_customer, sides_of
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.rating.metering.readings import stored_between
from taryfa.transforms.schemas.meter_data import POLAND
from taryfa.transforms.schemas.rating import WARNINGS, Warnings

GROUP = ("tariff", "tariff_group")


def warn_of_unverified_zeros(inputs: Inputs) -> Warnings:
    """For each business that has been read on such days. `tariffs check` tells of households, once for all."""
    sides = sides_of(inputs.supply)
    zeros = [
        (tariff, group, row.valid_from, min(row.valid_to, OPEN_END), f"{tariff}: {tell_unverified(row, [group])}")
        for tariff, group in sides.select(GROUP).unique().rows()
        for row in _zeros_of_business(inputs.catalog, tariff, group)
    ]
    if not zeros:
        return WARNINGS.empty()
    rows = (
        sides.hstack(inputs.supply.select("valid_from", "valid_to")[sides["contract"]])
        .join(pl.DataFrame(zeros, [*GROUP, "date_from", "date_to", "message"], orient="row"), on=GROUP)
        .filter(overlaps("valid_from", "valid_to", "date_from", "date_to"))
    )
    last_start = pl.col("last_start").dt.convert_time_zone(POLAND).dt.date()
    intervals = stored_between(inputs.meters, rows["point_id"]).select("point_id", read_to=last_start)
    read = pl.concat([intervals, inputs.totals.spans.select("point_id", read_to="span_to")]).group_by("point_id").max()
    reached = rows.join(read, on="point_id").filter(pl.col("read_to") >= pl.col("date_from"))
    return WARNINGS.of(reached.with_columns(kind=pl.lit("unverified"))).unique()


def _zeros_of_business(catalog: Catalog, tariff: str, group: str) -> Iterator[RateRow]:
    if (terms := catalog.group(tariff, group)) is None or terms.household:
        return
    for row in unverified_zeros(catalog.layers, tariff):
        own = catalog.layers.rate_layers(tariff, row.component)[0]
        is_overridden = row.is_built_in and any(each.is_for(group, row.valid_from) for each in own)
        if is_used(catalog.layers, [Use(tariff, group)], row) and not is_overridden:
            yield row


def warn_of_capped_prices(inputs: Inputs) -> Warnings:
    """Where a tariff's prices are the highest allowed, an own price above them is passed over."""
    capping = [tariff.id for tariff in inputs.catalog.tariffs.values() if tariff.own_prices == "lower"]
    contracts = inputs.supply.filter(pl.col("sale_tariff").is_in(capping))
    if contracts.is_empty() or inputs.master["prices"].is_empty():
        return WARNINGS.empty()
    terms = ["sale_tariff", "sale_group", *STATED_FACTS]
    prices = (
        inputs.master["prices"]
        .select(
            "point_id",
            "component",
            "rate",
            "unit",
            "file",
            "line",
            only_for="customer",
            first=ITS_DAYS[0],
            last=ITS_DAYS[1],
        )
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
                yield (
                    day,
                    f"the price is above the {cap.rate} {cap.unit} that {tariff} allows on {day}, so that is billed",
                )
                return
