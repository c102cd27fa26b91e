"""Billing the same load under other terms.

Each alternative becomes a point of its own, a copy of the real one, so that one pass of the engine prices them all.
"""

from dataclasses import dataclass, replace
from decimal import Decimal

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.catalog.rows import ChargeRow
from taryfa.tariff_tables.tables.columns import NUMBER
from taryfa.transforms.days import DAWN_OF_TIME
from taryfa.transforms.invoicing.work import ending_inside
from taryfa.transforms.rating.engine import Bills, bill_periods, find_periods, prepare
from taryfa.transforms.rating.inputs import Master, MeterData, SubMeters, among
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.schemas.rating import OTHER_METERS

SIDE_METERS = tuple(f"{name}_id" for name in OTHER_METERS)
# A charge with hours of its own has zones too, but they follow neither the group nor the meter's clock.
BY_GROUPS_ZONES = ("network_variable", "energy", "energy_resale")
IS_ZONED = (pl.col("zone") != "all") & pl.col("component").is_in(BY_GROUPS_ZONES)
# A baseline that no load exceeds. A point that joins a group with its habits unchanged has no growth to discount.
NO_GROWTH_KWH = Decimal(10**9)


@dataclass(frozen=True)
class DynamicOffer:
    """The market price plus a margin [zł/kWh] and a trade fee [zł a month], both net of VAT."""

    tariff: str
    margin: Decimal
    trade_fee: Decimal | None = None


def follows_market(catalog: Catalog, tariff: str) -> bool:
    return any(row.determinant == "market_kwh" for row in catalog.layers.own_rows(ChargeRow, tariff))


def bill_windows(inputs: Inputs, windows: pl.DataFrame) -> Bills:
    """Bill the periods that end in each point's window (`point_id, first_day, last_day`)."""
    plan = find_periods(inputs, windows)
    return bill_periods(inputs, plan, ending_inside(plan.periods, "period_end", windows))


def with_contracts(inputs: Inputs, contracts: pl.DataFrame, catalog: Catalog | None = None) -> Inputs:
    contracts = contracts.select(inputs.master["contracts"].columns)
    return prepare({**inputs.master, "contracts": contracts}, catalog or inputs.catalog, inputs.meters, inputs.rules)


def number_copies(alternatives: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Add `copy_id`, a point id that no real point of these inputs has."""
    ids = pl.concat([inputs.master["contracts"][name] for name in ("point_id", *SIDE_METERS)])
    ids = pl.concat([ids, inputs.meters.sources["point_id"]])
    return alternatives.with_columns(copy_id=(pl.int_range(pl.len()) + pl.lit(ids).max() + 1).cast(pl.Int32))


def bill_alternatives(
    inputs: Inputs, windows: pl.DataFrame, alternatives: pl.DataFrame, offer: DynamicOffer | None
) -> Bills:
    """Bill each row of `alternatives`. In the result, `point_id` is the row's `copy_id`."""
    copies = alternatives.select("point_id", "copy_id")
    master = {name: _copy(rows.lazy(), copies).collect() for name, rows in inputs.master.items()}
    for_all = inputs.master["heat_values"].filter(pl.col("point").is_null())
    master["heat_values"] = pl.concat([master["heat_values"], for_all])
    terms = alternatives.drop("point_id").rename({"copy_id": "point_id"})
    master |= {
        "contracts": _change_contracts(master["contracts"], terms, offer),
        "baselines": pl.concat([master["baselines"], _without_growth(master, terms)], how="diagonal_relaxed"),
        "prices": _change_prices(master["prices"], terms, offer),
    }
    meters = _copy_meters(inputs.meters, pl.concat([_side_meters(inputs.master), copies]))
    # Each copy of a source gives as much away.
    sharers = meters.sources.join(copies, left_on="source_point_id", right_on="point_id")
    sharers = sharers.with_columns(source_point_id="copy_id").drop("copy_id")
    meters = replace(meters, sources=pl.concat([meters.sources, sharers]))
    copied = prepare(master, inputs.catalog, meters, inputs.rules)
    return bill_windows(copied, _copy(windows.lazy(), copies).collect())


def _copy(rows: pl.LazyFrame, copies: pl.DataFrame) -> pl.LazyFrame:
    return (
        copies.lazy()
        .join(rows.filter(among(copies["point_id"])), on="point_id", maintain_order="left_right")
        .with_columns(point_id="copy_id")
        .select(rows.collect_schema().names())
    )


def _side_meters(master: Master) -> pl.DataFrame:
    """The meters beside a store, and a share's source, keep their ids, by which a contract names them."""
    ids = pl.concat([master["contracts"][name].alias("point_id") for name in SIDE_METERS])
    return ids.drop_nulls().unique().sort().to_frame().with_columns(copy_id="point_id")


def _copy_meters(meters: MeterData, copies: pl.DataFrame) -> MeterData:
    return replace(
        meters,
        layers={
            month: [layer.with_rows(_copy(layer.rows, copies)) for layer in layers]
            for month, layers in meters.layers.items()
        },
        sums={month: _copy(sums, copies) for month, sums in meters.sums.items()},
        totals=_copy(meters.totals.lazy(), copies).collect(),
        indexes=_copy(meters.indexes.lazy(), copies).collect(),
        sub_meters=meters.sub_meters and _copy_sub_meters(meters.sub_meters, copies),
    )


def _copy_sub_meters(behind: SubMeters, copies: pl.DataFrame) -> SubMeters:
    """Each copy of a main meter has sub-meters of its own."""
    contracts = behind.master["contracts"]
    pairs = (
        contracts.select("point_id", "parent_point_id")
        .unique(maintain_order=True)
        .join(
            copies.select(parent_point_id="point_id", parent_copy="copy_id"),
            on="parent_point_id",
            maintain_order="left",
        )
        .with_columns(copy_id=pl.int_range(pl.len(), dtype=pl.Int32))
    )
    own = pairs.select("point_id", "copy_id")
    master = {name: _copy(rows.lazy(), own).collect() for name, rows in behind.master.items()}
    parents = pairs.select("parent_point_id", "parent_copy", point_id="copy_id")
    master["contracts"] = (
        master["contracts"]
        .join(parents, on=["point_id", "parent_point_id"], how="left", maintain_order="left")
        .with_columns(parent_point_id="parent_copy")
        .drop("parent_copy")
    )
    return SubMeters(master, _copy_meters(behind.meters, own))


def _change_contracts(contracts: pl.DataFrame, terms: pl.DataFrame, offer: DynamicOffer | None) -> pl.DataFrame:
    """What an alternative leaves null stays as it is in each contract row."""
    moves = (pl.col("new_group") != pl.col("group")).fill_null(False)
    is_sold_only = pl.col("distribution_tariff").is_null() & pl.col("new_group").is_not_null()
    seller_follows = is_sold_only | (moves & (pl.col("sale_group") == pl.col("group")))
    return (
        contracts.join(terms, on="point_id", maintain_order="left")
        .with_columns(
            *(
                pl.coalesce(f"new_{name}", name).alias(name)
                for name in ("group", "meter_clock", "voltage", "contracted_power_kw")
            ),
            sale_group=pl.when(~seller_follows.fill_null(False)).then("sale_group"),
            night_hours=pl.when(~moves).then("night_hours"),
            sale_tariff=pl.when("is_dynamic").then(pl.lit(offer and offer.tariff, pl.String)).otherwise("sale_tariff"),
        )
        .select(contracts.columns)
    )


def _without_growth(master: Master, terms: pl.DataFrame) -> pl.DataFrame:
    groups = master["contracts"].select("point_id", new_group="group")
    joining = terms.drop_nulls("new_group").join(groups, on=["point_id", "new_group"], how="anti")
    months = pl.select(month=pl.int_range(1, 13, dtype=pl.Int32), kwh=pl.lit(NO_GROWTH_KWH, NUMBER))
    unknown = joining.select("point_id").join(months, how="cross")
    return unknown.join(master["baselines"], on=["point_id", "month"], how="anti")


def _change_prices(prices: pl.DataFrame, terms: pl.DataFrame, offer: DynamicOffer | None) -> pl.DataFrame:
    if offer is None:
        return prices
    rows = pl.DataFrame(
        [("energy", offer.margin, "zł/kWh"), ("sale_fixed", offer.trade_fee, "zł/m-c")],
        schema={"component": pl.String, "rate": NUMBER, "unit": pl.String},
        orient="row",
    )
    dynamic = terms.filter("is_dynamic").select("point_id", valid_from=DAWN_OF_TIME, zone=pl.lit("all"))
    offered = dynamic.join(rows.drop_nulls("rate"), how="cross")
    return pl.concat([prices.join(dynamic, on="point_id", how="anti"), offered], how="diagonal_relaxed")
