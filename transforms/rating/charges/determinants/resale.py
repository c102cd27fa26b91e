"""Energy taken, and the part of it that the buyer declares to have resold."""

import polars as pl

from taryfa.transforms.calendar import ZONE
from taryfa.transforms.exact import fine, rounded_sum, share
from taryfa.transforms.rating.charges.determinants.measured import Measured
from taryfa.transforms.rating.holds import hold, month_text
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.usage import Usage
from taryfa.transforms.schemas.rating import Legs

MONTH = ("period", "month", "side")


def split_off_resale(legs: Legs, basis: Basis, usage: Usage) -> Measured:
    """A declaration is shared among the zones as the purchase is, unless it names its zone."""
    taken = usage.of(legs)
    declared = _declared(legs, basis)
    if declared.is_empty():
        return Measured(taken.with_columns(own_kwh="kwh", resold_kwh=pl.lit(None, taken["kwh"].dtype)))
    rows = basis.of_legs(taken, *MONTH)
    shares = (
        rows.join(declared, on=MONTH)
        .filter((pl.col("declared_zone") == "all") | (pl.col("declared_zone") == pl.col("zone")))
        .with_columns(bought=pl.col("kwh").sum().over(*MONTH, "declared_zone"))
        .group_by("leg", "zone")
        .agg(resold_kwh=share("declared", "kwh", "bought").sum())
    )
    is_above = rounded_sum(pl.col("resold_kwh") - pl.col("kwh"), 6) > 0
    # A declaration for a zone in which nothing was bought has found no kWh to be shared among.
    is_unplaced = rounded_sum(pl.col("declared") - pl.col("resold_kwh").sum().over(MONTH), 6) > 0
    rows = rows.join(shares, on=["leg", "zone"], how="left").join(
        declared.group_by(MONTH).agg(pl.col("declared").sum()), on=MONTH, how="left"
    )
    return Measured(
        rows.select(*taken.columns, "resold_kwh", own_kwh=pl.col("kwh") - pl.col("resold_kwh").fill_null(0)),
        hold(rows.filter(is_above | is_unplaced), "resale_above_use", month=month_text()),
    )


def _declared(legs: Legs, basis: Basis) -> pl.DataFrame:
    """The resale of each period, month and side. Zones are the seller's; a month on two bills is shared by days."""
    declarations = basis.inputs.master["declarations"].select("point_id", "month", "resold_kwh", "zone")
    is_by_zone = (pl.col("side") == "sale") | pl.col("sale_tariff").is_null()
    return (
        basis.of_contracts(legs.join(declarations, on=["point_id", "month"]), "sale_tariff")
        .filter("bears_energy")
        .group_by(*MONTH, declared_zone=pl.when(is_by_zone).then("zone").otherwise(pl.lit("all")).cast(ZONE))
        .agg(declared=share(fine("resold_kwh"), "days", "point_days").sum())
    )
