"""The bank's transfers, and how each stands in the customers' accounts."""

from typing import Annotated

import polars as pl

from taryfa.transforms.exact import MONEY
from taryfa.transforms.schemas.declaring import Column, Frame

ZLOTY = "PLN"

TRANSFERS = Frame(
    ("key",),
    key=Column(pl.String, "the same in every statement that holds this transfer, and in no other transfer"),
    account=Column(pl.String, "ours, as an IBAN where it is one", nullable=True),
    virtual_account=Column(pl.String, "the customer's own account with us, or its mass-payment id", nullable=True),
    booked_on=Column(pl.Date, "the day on which the bank booked it"),
    amount=Column(MONEY, "in `currency`; negative where money left our account"),
    currency=Column(pl.String, "as in ISO 4217; only PLN is złoty"),
    is_reversal=Column(pl.Boolean, "the bank undid an earlier entry, whose amount had the other sign"),
    payer_name=Column(pl.String, "often with the address; the payee's where we paid", nullable=True),
    payer_account=Column(pl.String, "as an IBAN where it is one; the payee's where we paid", nullable=True),
    title=Column(pl.String, "what the payer wrote, with broken lines rejoined", nullable=True),
    reference=Column(pl.String, "the bank's own, for this transfer", nullable=True),
    part_of=Column(pl.String, "the key of the one entry in which the bank booked it with others", nullable=True),
    source=Column(pl.String, "the file, or the member of an archive"),
    line=Column(pl.UInt32, "where it starts there"),
)
Transfers = Annotated[pl.DataFrame, TRANSFERS]

STORED_TRANSFERS = Frame(
    (),
    **TRANSFERS.pick(*TRANSFERS.schema),
    file_id=Column(pl.Int32, "the statement that it came in; overlapping ones each have a row"),
)
StoredTransfers = Annotated[pl.DataFrame, STORED_TRANSFERS]

# A transfer that counts has one row, or one for each bill or customer among which it is shared.
POSTINGS = Frame(
    (),
    **STORED_TRANSFERS.pick(*STORED_TRANSFERS.schema),
    customer=Column(pl.String, "whose account it moves", nullable=True),
    bill=Column(pl.String, "the number of the document that it pays", nullable=True),
    posted=Column(MONEY, "zł received from that customer; negative where paid back", nullable=True),
    kind=Column(pl.String, "security, or else null: a payment or a refund, by its sign", nullable=True),
    matched_by=Column(pl.String, "the rule that told whose it is, or that it is no customer's", nullable=True),
    code=Column(pl.String, "why it waits for a person", nullable=True),
    why=Column(pl.String, "the same in words", nullable=True),
    fact=Column(pl.String, "what those words name", nullable=True),
    candidates=Column(pl.List(pl.String), "the customers whose it may be, the likeliest first", nullable=True),
    grounds=Column(pl.List(pl.String), "those of each candidate, parted by spaces", nullable=True),
)
Postings = Annotated[pl.DataFrame, POSTINGS]

# What people have said with `assign`. Rows are only added.
ASSIGNED = Frame(
    (),
    transfer=Column(pl.String, "its key"),
    customer=Column(pl.String, "whose this part of it is; null for no customer's", nullable=True),
    **POSTINGS.pick("bill", "kind"),
    amount=Column(MONEY, "of this part, in zł; null for the rest", nullable=True),
    is_undo=Column(pl.Boolean, "it takes back the transfer's earlier rows"),
    run_id=Column(pl.Int32, "the run that stored it, whose record says who ran it"),
)


def awaiting_customers(postings: pl.LazyFrame) -> pl.LazyFrame:
    """`customer, key, booked_on, amount` of each payment that waits, for each customer whose it may be."""
    waiting = postings.filter(pl.col("code").is_not_null(), pl.col("amount") > 0)
    return waiting.select("key", "booked_on", "amount", customer="candidates").explode("customer").drop_nulls()
