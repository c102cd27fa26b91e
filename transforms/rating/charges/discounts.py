"""A contract's discount in percent, as a line of its own under the energy or gas that it is taken off."""

import polars as pl

from taryfa.transforms.exact import fine, ratio, rounded_sum, share
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.schemas.rating import LINES, Charges, Lines, Parts

DISCOUNTED = ("energy", "energy_resale", "gas")
MONTH = ("period", "month", "tariff", "vat_rate")
SOURCE = "master/contracts.csv"


def is_discount() -> pl.Expr:
    return (pl.col("component") == "bonus") & (pl.col("rate_source") == SOURCE)


def add_discounts(basis: Basis, lines: Lines, parts: Parts, charges: Charges) -> Lines:
    """It is taken from the lines' net. Where the percent changes within a month, each counts for its days' cost."""
    if not basis.inputs.supply["discount_pct"].count():
        return lines
    legs = basis.of_contracts(basis.legs.filter("bears_energy", side="sale"), "discount_pct")
    sold = charges.filter(pl.col("component").is_in(DISCOUNTED)).select("charge", "tariff", "vat_rate", "unit_price")
    cost, percent = pl.col("quantity") * pl.col("unit_price") + pl.col("amount").fill_null(0), fine("discount_pct")
    percents = (
        parts.join(sold, on="charge")
        .join(legs.select("period", "date_from", "discount_pct"), on=["period", "date_from"])
        .group_by(MONTH)
        .agg(weighed=(cost * percent).sum(), cost=cost.sum())
        .select(*MONTH, percent=rounded_sum(ratio("weighed", "cost"), 9))
        .cast({"tariff": LINES.schema["tariff"]})
    )
    percent_text = rounded_sum("percent", 2).cast(pl.String).str.replace(r"\.?0+$", "")
    discounts = (
        lines.filter(pl.col("component").is_in(DISCOUNTED))
        .group_by(MONTH)
        .agg(
            pl.col("tariff_group", "vat_per_line").last(),
            pl.col("date_from").min(),
            pl.col("date_to", "is_estimated").max(),
            base=pl.sum("net"),
        )
        .join(percents, on=MONTH)
        .with_columns(net=-rounded_sum(share("base", "percent", 100), 2))
        .filter(pl.col("net") < 0)
        .with_columns(
            **{name: pl.lit(text) for name, text in (("component", "bonus"), ("variant", "discount"), ("zone", "all"))},
            **{name: pl.lit(text) for name, text in (("unit", "item"), ("rate_unit", "zł"), ("rate_source", SOURCE))},
            clause=pl.format("contract, {}%", percent_text),
            determinant=None,
            quantity=1,
            rate="net",
            unit_price="net",
            is_confirmed=True,
        )
        .sort(MONTH)
    )
    return pl.concat([lines, LINES.of(discounts)]).sort("period", "month", maintain_order=True)
