"""What a prosumer brings from an older system, as the first movement of the credit, so that the movements add up."""

import polars as pl

from taryfa.transforms.rating.engine import Bills
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.schemas.rating import CREDITS, Credits


def with_opening(fresh: Bills, inputs: Inputs) -> Credits:
    """The engine's movements, and the opening ones on the first bill of the customer who has them."""
    if (brought := inputs.master["opening_credits"]).is_empty():
        return fresh.credits
    firsts = (
        inputs.supply.filter(pl.col("settlement") != "none", pl.col("valid_to") >= pl.col("billable_from"))
        .group_by("point_id", is_in_kwh=pl.col("settlement") == "net_metering")
        .agg(day=pl.max_horizontal("valid_from", "billable_from").min())
        .join(fresh.bills.select("period", "point_id", "period_start", "period_end"), on="point_id")
        .filter(pl.col("day").is_between("period_start", "period_end"))
    )
    opening = brought.join(firsts, on="point_id").select(
        "period",
        "zone",
        month=pl.col("day").dt.month_start(),
        export_month="month",
        kind=pl.lit("opening"),
        kwh=pl.when("is_in_kwh").then("credit_kwh"),
        amount=pl.when(~pl.col("is_in_kwh")).then("deposit"),
    )
    return pl.concat([CREDITS.of(opening.filter(pl.coalesce("kwh", "amount") > 0)), fresh.credits])
