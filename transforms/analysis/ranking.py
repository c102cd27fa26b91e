"""Setting the costs of alternatives side by side, over the same days."""

from dataclasses import dataclass

import polars as pl

from taryfa.transforms.analysis.what_if import IS_ZONED
from taryfa.transforms.days import count_days
from taryfa.transforms.exact import MONEY, ratio, rounded
from taryfa.transforms.rating.engine import Bills
from taryfa.transforms.schemas.rating import HELD, Credits, Held

AMOUNTS = ("net", "vat", "gross", "deposit", "cost")
SHOWN = ("group", "meter_clock", "sale_tariff", "contracted_power_kw")


def cost_periods(billed: Bills) -> pl.DataFrame:
    """The bills with `cost`: the gross, less the `deposit` that a prosumer used or was refunded."""
    paid_out = billed.credits.filter(pl.col("kind").is_in(["used", "refunded"]))
    of_lines = billed.lines.group_by("period").agg(
        pl.col("is_confirmed").all(),
        has_zones=IS_ZONED.any(),
        excess_power=pl.col("net").filter(pl.col("determinant") == "excess_kw").sum(),
        reactive=pl.col("net").filter(pl.col("component") == "reactive").sum(),
        market_kwh=pl.col("quantity").filter(pl.col("determinant") == "market_kwh").sum(),
    )
    return (
        billed.bills.join(paid_out.group_by("period").agg(deposit=pl.sum("amount")), on="period", how="left")
        .join(of_lines, on="period", how="left")
        .with_columns(
            pl.col("deposit", "excess_power", "reactive").fill_null(0).cast(MONEY),
            pl.col("is_confirmed").fill_null(True),
        )
        .with_columns(cost=(pl.col("gross") - pl.col("deposit")).cast(MONEY))
        .sort("period")
    )


def _with_unused_deposit(costs: pl.DataFrame, credits: Credits) -> pl.DataFrame:
    """What a period adds to the deposit is the prosumer's too. Else a dearer price, which uses more, looks free."""
    added = pl.when(kind="credited").then("amount").otherwise(-pl.col("amount")).sum()
    return (
        costs.join(credits.group_by("period").agg(unused_deposit=added), on="period", how="left", maintain_order="left")
        .with_columns(pl.col("unused_deposit").fill_null(0).cast(MONEY))
        .with_columns(cost=(pl.col("cost") - pl.col("unused_deposit")).cast(MONEY))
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
        for rows in (_with_unused_deposit(cost_periods(billed), billed.credits), billed.held)
    )
    compared = ["point_id", "period_start"]
    as_contracted = costs.filter(change="none")
    totals = (
        costs.join(as_contracted, on=compared, how="semi", maintain_order="left")
        .group_by("copy_id")
        .agg(
            pl.col(*AMOUNTS, "unused_deposit", "excess_power", "reactive").sum().cast(MONEY),
            pl.col("kwh", "market_kwh").sum(),
            pl.col("is_confirmed").all(),
            pl.col("has_zones").any(),
            days=count_days("period_start", "period_end").sum(),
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


def name_terms(summed: pl.DataFrame, current: pl.DataFrame, dynamic_tariff: str | None) -> pl.DataFrame:
    """Add each alternative's terms in full."""
    return summed.join(
        current.select("point_id", "point", "customer", *SHOWN), on="point_id", maintain_order="left"
    ).with_columns(
        pl.coalesce("new_group", "group").alias("group"),
        pl.coalesce("new_contracted_power_kw", "contracted_power_kw").alias("contracted_power_kw"),
        meter_clock=pl.when(pl.col("change").is_in(["group", "both"])).then("new_meter_clock").otherwise("meter_clock"),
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


def keep_best_powers(priced: pl.DataFrame) -> pl.DataFrame:
    """Beside each group at the contracted power, only its cheapest other power, and only if that one pays."""
    alike = ("point_id", "group", "meter_clock", "sale_tariff")
    is_other = pl.col("change") == "both"
    # As contracted, a group with one zone has a clock, though it makes no difference.
    priced = priced.with_columns(meter_clock=pl.when("has_zones").then("meter_clock"))
    best = priced.sort("cost", is_other, -pl.col("contracted_power_kw")).unique(alike, keep="first")
    return priced.filter(~is_other | pl.col("copy_id").is_in(best["copy_id"].implode()))


def merge_clocks(priced: pl.DataFrame) -> pl.DataFrame:
    """One row, with no clock, where both cost the same: in winter, or under a single zone."""
    alike = ("point_id", "group", "sale_tariff", "contracted_power_kw", "cost")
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
