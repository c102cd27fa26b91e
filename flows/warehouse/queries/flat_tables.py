"""Spelling the tariffs and contracts out as flat tables, so that SQL can find a reading's zone and a line's rate."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import polars as pl

from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.storage.tables import FLAT_TABLES
from taryfa.flows.warehouse.versions import Versions, read_catalog, scan_master
from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.catalog.derivations import derivations
from taryfa.tariff_tables.catalog.layers import LayeredRows
from taryfa.tariff_tables.catalog.rows import AdjustmentRow, ChargeRow
from taryfa.tariff_tables.catalog.schedules import Schedule
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.tariff_tables.vocabulary import COMPONENTS
from taryfa.transforms.calendar import CELLS, public_holidays
from taryfa.transforms.days import DAY, OPEN_END, day_start

HOLIDAY_YEARS = range(2000, 2101)
TERMS = ("distribution_tariff", "group", "sale_tariff", "sale_group", "free_days", "night_hours")
Hours = tuple[Schedule, Schedule | None, Schedule | None]  # the point's zones, its seller's, and the charges' own


def refresh_flat_tables(store: Store, before: Versions, now: Versions) -> None:
    """Rewrite the tables whose sources have changed, and all of them if an older taryfa laid them out otherwise."""
    layout = {table: schema.names() for table, schema in FLAT_TABLES.items()}
    are_tariffs_new = before.get("tariffs") != now["tariffs"] or store.manifest.state.get("flat_tables") != layout
    store.manifest.state["flat_tables"] = layout
    if are_tariffs_new:
        catalog = read_catalog(store, now)
        store.replace("rates", catalog.rates)
        store.replace("borrowed_rates", _borrowed_rates(catalog.layers))
        store.replace("derivations", _derivations(catalog.layers))
        store.replace("holidays", pl.DataFrame({"day": sorted(set().union(*map(public_holidays, HOLIDAY_YEARS)))}))
    if are_tariffs_new or before.get("contracts") != now["contracts"]:
        zoning, schedules = _zone_contracts(scan_master(store, now, "contracts"), read_catalog(store, now))
        store.replace("zoning", zoning)
        store.replace("schedules", schedules)


def _borrowed_rates(layers: LayeredRows) -> pl.DataFrame:
    rows = [
        (tariff, group, row.component, row.rate_of, None)
        for tariff in layers.tariffs
        for row in layers.rows(ChargeRow, tariff)
        for group in row.group
        if row.rate_of
    ]
    lent = [
        (tariff, group, row.component or None, None, row.as_if["group"])
        for tariff in layers.tariffs
        for row in layers.rows(AdjustmentRow, tariff)
        for group in row.group
        if "group" in row.as_if
    ]
    return pl.DataFrame([*rows, *lent], FLAT_TABLES["borrowed_rates"], orient="row").unique(maintain_order=True)


def _derivations(layers: LayeredRows) -> pl.DataFrame:
    rows = [(tariff, *each) for tariff in layers.tariffs for each in derivations(layers, tariff)]
    return pl.DataFrame(rows, FLAT_TABLES["derivations"], orient="row")


def _zone_contracts(contracts: pl.LazyFrame, catalog: Catalog) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Which schedule each point follows when, and the schedules. Of two rows that overlap, the later one counts."""
    follower = pl.when(pl.col("point_id") == pl.col("point_id").shift(-1)).then(pl.col("valid_from").shift(-1))
    rows = (
        contracts.with_columns(pl.col("sale_group").fill_null(pl.col("group")))
        .sort("point_id", "valid_from")
        .with_columns(end=pl.min_horizontal(pl.col("valid_to").fill_null(OPEN_END) + DAY, follower))
        .select("point", "point_id", "valid_from", "end", "meter_clock", *TERMS)
        .collect()
    )
    numbers: dict[Hours, int] = {}
    stretches = [
        (*(terms[name] for name in TERMS), first, end, numbers.setdefault(hours, len(numbers)))
        for terms in rows.group_by(TERMS, maintain_order=True).agg(pl.min("valid_from")).iter_rows(named=True)
        for first, end, hours in _stretches(terms, catalog)
    ]
    schema = {**rows.select(TERMS).schema, "first": pl.Date(), "last_end": pl.Date(), "schedule": pl.Int32()}
    zoning = (
        rows.join(pl.DataFrame(stretches, schema, orient="row"), on=TERMS, nulls_equal=True, maintain_order="left")
        .with_columns(first=pl.max_horizontal("first", "valid_from"), end=pl.min_horizontal("end", "last_end"))
        .filter(pl.col("first") < pl.col("end"))
        .with_columns(
            since=day_start(pl.col("first")),
            until=day_start(pl.col("end")),
            first_day="first",
            end_day="end",
            is_winter=pl.col("meter_clock") == "winter",
        )
    )
    cells = [
        (number, cell, *(each and each[cell] for each in hours))
        for hours, number in numbers.items()
        for cell in range(CELLS)
    ]
    return zoning, pl.DataFrame(cells, FLAT_TABLES["schedules"], orient="row")


def _stretches(terms: Mapping[str, Any], catalog: Catalog) -> Iterator[tuple[date, date, Hours]]:
    """The days, from a first up to an end, on which these terms mean one set of hours."""
    rows = [
        cells for sheet in catalog.texts.sheets if sheet.table in ("zones", "groups") for cells in sheet.rows.values()
    ]
    days = {date.fromisoformat(cells["valid_from"]) for cells in rows if "valid_from" in cells}
    days |= {min(date.fromisoformat(cells["valid_to"]), OPEN_END) + DAY for cells in rows if "valid_to" in cells}
    firsts = [terms["valid_from"], *sorted(day for day in days if day > terms["valid_from"])]
    laid_out = [_schedules_on(day, terms, catalog) for day in firsts]
    changes = [
        (day, hours) for day, hours, last in zip(firsts, laid_out, [(), *laid_out], strict=False) if hours != last
    ]
    for (first, hours), end in zip(changes, [*(day for day, _ in changes[1:]), OPEN_END], strict=True):
        if hours:
            yield first, end, hours


def _schedules_on(day: date, terms: Mapping[str, Any], catalog: Catalog) -> Hours | None:
    """None for a contract that cannot be billed; its hold says why."""
    meter = {"free_days": terms["free_days"], "night_hours": terms["night_hours"]}
    distributor = (terms["distribution_tariff"], terms["group"]) if terms["distribution_tariff"] else None
    try:
        sale = None
        if terms["sale_tariff"]:
            sale = catalog.schedule(terms["sale_tariff"], terms["sale_group"], day, distribution=distributor, **meter)
        zones = catalog.schedule(*distributor, day, **meter) if distributor else sale
        sides = ((terms["distribution_tariff"], terms["group"]), (terms["sale_tariff"], terms["sale_group"]))
        own = [
            [f"{tariff}/{component}/{zone}" for zone in hours]
            for tariff, group in sides
            if tariff
            for component in COMPONENTS
            if (hours := catalog.own_hours(tariff, group, day, component))
        ]
    except TaryfaError:
        return None
    return (zones, sale, tuple(map("\n".join, zip(*own, strict=True))) or None) if zones else None
