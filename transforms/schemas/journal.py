"""The journal's months, as they were handed over to the general ledger. Rows are only ever added."""

import polars as pl

from taryfa.transforms.exact import MONEY
from taryfa.transforms.schemas.declaring import Column, Frame

JOURNAL = Frame(
    (),
    date=Column(pl.Date, "on which it is posted"),
    document=Column(pl.String, "a number, a payment's id or a transfer's key; its rows add up to nothing"),
    role=Column(pl.String, "the account's key in [journal]"),
    vat_rate=Column(pl.Decimal(6, 4), "for the role vat", nullable=True),
    account=Column(pl.String, "its number, when the month was handed over"),
    amount=Column(MONEY, "a debit or, if negative, a credit"),
    is_revisable=Column(pl.Boolean, "its source keeps no history, so a later month posts the difference from this"),
)

HANDOVERS = Frame(
    ("month",),
    month=Column(pl.Date, "its first day"),
    run_id=Column(pl.Int32, "the run that handed it over, with all that runs up to it had stored"),
)
