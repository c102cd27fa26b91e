"""The record of what has gone to customers. Rows are only added, and an attempt's last row is its outcome."""

import polars as pl

from taryfa.transforms.days import INSTANT
from taryfa.transforms.schemas.declaring import Column, Frame

GONE = ("sent", "printed")

DELIVERIES = Frame(
    ("attempt", "run_id"),
    attempt=Column(pl.Int64, "its place among all attempts"),
    number=Column(pl.String, "of the document or the letter"),
    document_id=Column(pl.Int64, "unless it is a letter", nullable=True),
    customer=Column(pl.String, "whose it is"),
    channel=Column(pl.String, "email or post"),
    address=Column(pl.String, "to which it went"),
    is_copy=Column(pl.Boolean, "that is not the customer's own address, so it counts as no delivery"),
    at=Column(INSTANT, "when"),
    state=Column(pl.String, "sent, printed, failed, refused, or uncertain: it may have gone"),
    why=Column(pl.String, "it did not go", nullable=True),
    message_id=Column(pl.String, "of the mail", nullable=True),
    print_run=Column(pl.Int64, "the number of the PDF that holds it", nullable=True),
    run_id=Column(pl.Int32, "the run that stored it"),
)
