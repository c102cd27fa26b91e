"""Setting the costs of alternatives side by side, over the same days."""

from dataclasses import dataclass

import polars as pl

from taryfa.transforms.engine import Bills
from taryfa.transforms.exact import MONEY, ratio, rounded
from taryfa.transforms.frames import HELD, Held

AMOUNTS = ("net", "vat", "gross", "deposit", "cost")
SHOWN = ("group", "meter_clock", "sale_tariff", "contracted_power_kw")


def cost_periods(billed: Bills) -> pl.DataFrame:
    """The bills with `cost`: the gross, less the `deposit` that a prosumer used or was refunded."""
    paid_out = billed.credits.filter(pl.col("kind").is_in(["used", "refunded"]))
    of_lines = billed.lines.group_by("period").agg(
        pl.col("is_confirmed").all(),
        has_zones=(pl.col("zone") != "all").any(),
        excess_power=pl.col("net").filter(pl.col("determinant") == "excess_kw").sum(),
        market_kwh=pl.col("quantity").filter(pl.col("determinant") == "market_kwh").sum(),
    )
    return (
        billed.bills.join(paid_out.group_by("period").agg(deposit=pl.sum("amount")), on="period", how="left")
        .join(of_lines, on="period", how="left")
        .with_columns(
            pl.col("deposit", "excess_power").fill_null(0).cast(MONEY), pl.col("is_confirmed").fill_null(True)
        )
        .with_columns(cost=(pl.col("gross") - pl.col("deposit")).cast(MONEY))
        .sort("period")
    )


@dataclass(frozen=True)
class Summed:
    alternatives: pl.DataFrame  # each with its totals, which count only where it `is_priced`
    failures: Held  # an alternative's first held period, with its first cause; `point_id` is the `copy_id`
    held: Held  # the periods that the contract itself cannot bill


def sum_alternatives(alternatives: pl.DataFrame, billed: Bills) -> Summed:
    """What the contract itself cannot bill is left out for all. An alternative that fails elsewhere is not priced."""
    owners = alternatives.select("copy_id", "point_id", "change")
    costs, held = (
        rows.rename({"point_id": "copy_id"}).join(owners, on="copy_id", maintain_order="left")
        for rows in (cost_periods(billed), billed.held)
    )
    compared = ["point_id", "period_start"]
    as_contracted = costs.filter(change="none")
    totals = (
        costs.join(as_contracted, on=compared, how="semi", maintain_order="left")
        .group_by("copy_id")
        .agg(
            pl.col(*AMOUNTS, "excess_power").sum().cast(MONEY),
            pl.col("kwh", "market_kwh", "estimated_kwh").sum(),
            pl.col("is_confirmed").all(),
            pl.col("has_zones").any(),
            date_from=pl.min("period_start"),
            date_to=pl.max("period_end"),
        )
    )
    failures = held.join(as_contracted, on=compared, how="semi", maintain_order="left").unique("copy_id", keep="first")
    summed = (
        alternatives.join(as_contracted, on="point_id", how="semi", maintain_order="left")
        .join(totals, on="copy_id", how="left", maintain_order="left")
        .with_columns(is_priced=~pl.col("needs_intervals") & ~pl.col("copy_id").is_in(failures["copy_id"].implode()))
    )
    failures = failures.with_columns(pl.col("other_causes").list.head(0), point_id="copy_id")
    return Summed(summed, HELD.of(failures), HELD.of(held.filter(change="none")))


def name_terms(summed: pl.DataFrame, standing: pl.DataFrame, dynamic_tariff: str | None) -> pl.DataFrame:
    """Add each alternative's terms in full."""
    return summed.join(
        standing.select("point_id", "point", "customer", *SHOWN), on="point_id", maintain_order="left"
    ).with_columns(
        pl.coalesce("new_group", "group").alias("group"),
        pl.coalesce("new_contracted_power_kw", "contracted_power_kw").alias("contracted_power_kw"),
        meter_clock=pl.when(change="group").then("new_meter_clock").otherwise("meter_clock"),
        sale_tariff=pl.when("is_dynamic").then(pl.lit(dynamic_tariff, pl.String)).otherwise("sale_tariff"),
        is_current=pl.col("change") == "none",
    )


def rank(priced: pl.DataFrame) -> pl.DataFrame:
    """Add `saving` against the contract, and `rank`. Among equals the contract comes first: a change must pay."""
    contracted = pl.col("cost").filter("is_current").first().over("point_id")
    return (
        priced.with_columns(saving=(contracted - pl.col("cost")).cast(MONEY))
        .sort("point_id", "cost", ~pl.col("is_current"), maintain_order=True)
        .with_columns(rank=pl.int_range(1, pl.len() + 1, dtype=pl.Int32).over("point_id"))
    )


def merge_clocks(priced: pl.DataFrame) -> pl.DataFrame:
    """One row, with no clock, where both cost the same: in winter, or under a single zone."""
    alike = ("point_id", "group", "sale_tariff", "cost")
    is_either = (pl.len().over(alike) > 1) | ~pl.col("has_zones")
    return priced.with_columns(meter_clock=pl.when(~is_either).then("meter_clock")).unique(
        alike, keep="first", maintain_order=True
    )


def margin_to_break_even(ranked: pl.DataFrame) -> pl.DataFrame:
    """`point, headroom` [zł/kWh, net]: how far the margin may rise before the best fixed price is the cheaper.

    A prosumer's deposit pays for energy alone, so the answer would not be linear there, and none is given.
    """
    is_dynamic = pl.col("is_dynamic")
    return (
        ranked.group_by("point")
        .agg(
            gain=pl.col("net").filter(~is_dynamic).min() - pl.col("net").filter(is_dynamic).min(),
            kwh=pl.col("market_kwh").filter(is_dynamic).max(),
            has_deposit=(pl.col("deposit") != 0).any(),
        )
        .filter(pl.col("kwh") > 0, ~pl.col("has_deposit"))
        .select("point", headroom=rounded(ratio("gain", "kwh"), 4).cast(pl.Decimal(18, 4)))
    )
