"""Setting fresh bills against issued ones. An invoice and its corrections add up to the fresh bill."""

import polars as pl

from taryfa.transforms.days import count_days, overlaps
from taryfa.transforms.exact import MONEY, QUANTITY

LINE_KEY = ("month", "component", "tariff", "zone", "variant", "unit_price", "vat_rate")


def standing_invoices(bills: pl.DataFrame) -> pl.DataFrame:
    """Each invoice that is not reversed, as its latest correction left it. `invoice` is its `bill_id`."""
    invoice = pl.coalesce("corrects", "bill_id")
    return (
        bills.with_columns(invoice=invoice)
        .sort("bill_id")
        .with_columns(pl.col("net", "vat", "gross").sum().over("invoice"))
        .unique("invoice", keep="last", maintain_order=True)
        .drop_nulls("covered_from")
    )


def link(periods: pl.DataFrame, invoices: pl.DataFrame) -> pl.DataFrame:
    """The pairs of a fresh period and an invoice that share a day."""
    issued = invoices.select("invoice", "point_id", "covered_from", "covered_to", billed_to="customer")
    return (
        periods.select("period", "point_id", "customer", "period_start", "period_end")
        .join(issued, on="point_id")
        .filter(overlaps("period_start", "period_end", "covered_from", "covered_to"))
        .with_columns(
            is_exact=(pl.col("period_start") == pl.col("covered_from")) & (pl.col("period_end") == pl.col("covered_to"))
        )
    )


def spread(links: pl.DataFrame, periods: pl.Series, invoices: pl.Series) -> tuple[pl.Series, pl.Series]:
    """These periods and invoices with all that are linked to them, which can only be put right together."""
    periods, invoices = periods.drop_nulls().unique(), invoices.drop_nulls().unique()
    while True:
        reached = links.filter(pl.col("period").is_in(periods.implode()) | pl.col("invoice").is_in(invoices.implode()))
        more = pl.concat([periods, reached["period"]]).unique(), pl.concat([invoices, reached["invoice"]]).unique()
        if (len(more[0]), len(more[1])) == (len(periods), len(invoices)):
            return periods, invoices
        periods, invoices = more


def pair_up(links: pl.DataFrame) -> pl.DataFrame:
    """Which period corrects which invoice: the one that shares most days with it, and never another customer's."""
    return (
        links.filter(pl.col("customer") == pl.col("billed_to"))
        .with_columns(
            first=pl.max_horizontal("period_start", "covered_from"), last=pl.min_horizontal("period_end", "covered_to")
        )
        .sort(-count_days("first", "last"), "first")
        .unique("invoice", keep="first", maintain_order=True)
        .unique("period", keep="first", maintain_order=True)
        .select("period", "invoice")
    )


def line_differences(fresh: pl.DataFrame, issued: pl.DataFrame) -> pl.DataFrame:
    """Fresh less issued lines, for each `draft`. A line that agrees is left out."""
    both = pl.concat([fresh, issued.select(fresh.columns).with_columns(-pl.col("quantity", "net"))])
    return (
        both.group_by("draft", *LINE_KEY, maintain_order=True)
        .agg(
            pl.col("quantity").sum().cast(QUANTITY),
            pl.col("net").sum().cast(MONEY),
            pl.exclude("draft", *LINE_KEY, "quantity", "net").first(),
        )
        .filter((pl.col("quantity") != 0) | (pl.col("net") != 0))
        .select(fresh.columns)
    )


def vat_differences(fresh: pl.DataFrame, issued: pl.DataFrame) -> pl.DataFrame:
    """VAT is the difference of two rounded amounts, not the VAT on the difference."""
    return (
        pl.concat([fresh, issued.select(fresh.columns).with_columns(-pl.col("net", "vat"))])
        .group_by("draft", "vat_rate")
        .agg(pl.col("net", "vat").sum().cast(MONEY))
        .filter((pl.col("net") != 0) | (pl.col("vat") != 0))
    )


def keep_within_limits(
    fresh: pl.DataFrame, by_old_readings: pl.DataFrame, limited: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Where new readings raise what a `limited` (`draft, tariff`) pair charges, its lines stay as by the old ones.

    Returns the lines, and the pairs that were held back.
    """
    key = ["draft", "tariff"]
    new, old = (lines.group_by(key).agg(pl.col("net").sum()) for lines in (fresh, by_old_readings))
    raised = (
        limited.join(new, on=key)
        .join(old, on=key, how="left", suffix="_old")
        .filter(pl.col("net") > pl.col("net_old").fill_null(0))
    )
    lines = pl.concat([fresh.join(raised, on=key, how="anti"), by_old_readings.join(raised, on=key, how="semi")])
    return lines, raised.select(limited.columns)


def find_outliers(bills: pl.DataFrame, invoices: pl.DataFrame, factor: pl.Expr) -> pl.DataFrame:
    """The new bills that cost, by the day, more than `factor` times the customer's usual or less than that part."""
    usual = invoices.group_by("point_id", "customer").agg(
        usual_net=pl.col("net").sum(), usual_days=count_days("covered_from", "covered_to").sum()
    )
    own = pl.col("net") * pl.col("usual_days")
    expected = pl.col("usual_net") * count_days("period_start", "period_end")
    return bills.join(usual, on=["point_id", "customer"]).filter((own > expected * factor) | (own * factor < expected))
