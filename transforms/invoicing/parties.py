"""Who and where a bill is for. The buyer pays, while a recipient, such as a commune's school, uses the point."""

import polars as pl

from taryfa.transforms.invoicing.drafts import warn
from taryfa.transforms.schemas.invoicing import BUYER, OF_PLACE, RECIPIENT
from taryfa.transforms.schemas.rating import WARNINGS, Supply, Warnings


def add_parties(bills: pl.DataFrame, supply: Supply, customers: pl.LazyFrame) -> pl.DataFrame:
    """Add the buyer and, by the contract row on which each bill ends, the place and the recipient."""
    described = supply.filter(pl.any_horizontal(pl.col(OF_PLACE).is_not_null()))
    places = (
        bills.select("point_id", "period_end")
        .join(described.select("point_id", "valid_from", "valid_to", *OF_PLACE), on="point_id")
        .filter(pl.col("period_end").is_between("valid_from", "valid_to"))
        .select("point_id", "period_end", *OF_PLACE)
        .unique(["point_id", "period_end"])
    )
    named = pl.col("customer").is_in(pl.concat([bills["customer"], places["recipient"].drop_nulls()]).implode())
    buyers = {name: name.removeprefix("buyer_") for name in (*BUYER, "customer", "payment_days")}
    recipients = {name: name.removeprefix("recipient_") for name in RECIPIENT} | {"recipient": "customer"}
    parties = customers.filter(named).select(*{*buyers.values(), *recipients.values()}).collect()
    return (
        bills.join(places, on=["point_id", "period_end"], how="left", maintain_order="left")
        .join(parties.select(**buyers), on="customer", how="left", maintain_order="left")
        .join(parties.select(**recipients), on="recipient", how="left", maintain_order="left")
    )


def bare_nip(column: str) -> pl.Expr:
    return pl.col(column).str.replace_all(r"^PL|[ -]", "")


def warn_of_recipients(supply: Supply, customers: pl.LazyFrame) -> Warnings:
    named = supply.drop_nulls("recipient")
    if named.is_empty():
        return WARNINGS.empty()
    unknown = named.lazy().join(customers, left_on="recipient", right_on="customer", how="anti").collect()
    message = "{}, line {}: master/customers.csv has no {}, so invoices cannot name that recipient"
    return warn(unknown, "unused_row", "valid_from", "valid_to", message, "file", "line", "recipient")
