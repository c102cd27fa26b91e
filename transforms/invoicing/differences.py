"""Fresh less issued: the lines and the VAT of a correction."""

import polars as pl

from taryfa.transforms.exact import MONEY, QUANTITY, to_grosz

LINE_KEY = ("month", "component", "tariff", "zone", "variant", "unit", "unit_price", "vat_rate")


def line_differences(fresh: pl.DataFrame, issued: pl.DataFrame) -> pl.DataFrame:
    """For each `draft`. A line that agrees is left out. One that `is_repriced` has a price that only one side knows."""
    sides = (fresh, issued.select(fresh.columns).with_columns(-pl.col("quantity", "net")))
    both = pl.concat(rows.with_columns(is_fresh=rows is fresh) for rows in sides)
    was_billed = pl.col("quantity").filter(~pl.col("is_fresh")).sum() != 0
    return (
        both.group_by("draft", *LINE_KEY, maintain_order=True)
        .agg(
            pl.col("quantity").sum().cast(QUANTITY),
            pl.col("net").sum().cast(MONEY),
            pl.exclude("draft", *LINE_KEY, "quantity", "net").first(),
            is_repriced=pl.col("is_fresh").any() != was_billed,
        )
        .filter((pl.col("quantity") != 0) | (pl.col("net") != 0))
        .select(*fresh.columns, "is_repriced")
    )


def vat_differences(fresh: pl.DataFrame, issued: pl.DataFrame) -> pl.DataFrame:
    """VAT is the difference of two rounded amounts, not the VAT on the difference.

    On a collective document only `exact_vat` can differ: another share of the same tax is no cause for a correction.
    """
    exact = pl.col("exact_vat")
    return (
        pl.concat([fresh, issued.select(fresh.columns).with_columns(-pl.col("net", "vat", "exact_vat"))])
        .group_by("draft", "vat_rate")
        .agg(pl.col("net", "vat").sum().cast(MONEY), pl.when(exact.is_not_null().any()).then(exact.sum()))
        .filter((pl.col("net") != 0) | (pl.coalesce(exact, "vat") != 0))
        .with_columns(vat=pl.coalesce(to_grosz(exact), "vat"))
    )
