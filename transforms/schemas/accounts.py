"""The customers' accounts, as they are stored. Rows are only ever added."""

from typing import Annotated

import polars as pl

from taryfa.transforms.days import INSTANT
from taryfa.transforms.exact import MONEY
from taryfa.transforms.schemas.declaring import Column, Frame

CUSTOMER = Column(pl.String, "whose account it is")
RUN_ID = Column(pl.Int32, "the run that stored it, whose record says who ran it")

MOVEMENTS = Frame(
    (),
    customer=CUSTOMER,
    date=Column(pl.Date, "of the document or the payment"),
    due_date=Column(pl.Date, "the last day to pay, as written; for what has none, its date"),
    kind=Column(pl.String, "a document's or a payment's kind, or one that transforms/receivables/entries.py names"),
    reference=Column(pl.String, "the document's number, the payment's id or the transfer's key"),
    bill=Column(pl.String, "the reference that it pays or corrects", nullable=True),
    amount=Column(MONEY, "gross; positive where the customer owes it"),
)
Movements = Annotated[pl.DataFrame, MOVEMENTS]

ENTRIES = Frame(
    ("entry",),
    entry=Column(pl.Int64, "its place among all entries, from 1"),
    **MOVEMENTS.columns,
    reverses=Column(pl.Int64, "the entry that it repeats with the other sign, since its source changed", nullable=True),
    run_id=RUN_ID,
)
Entries = Annotated[pl.DataFrame, ENTRIES]

ALLOCATIONS = Frame(
    (),
    customer=CUSTOMER,
    date=Column(pl.Date, "from which it counts"),
    debit=Column(pl.Int64, "the entry that is settled"),
    credit=Column(pl.Int64, "the entry that settles it"),
    rule=Column(pl.String, "by which the two met; transforms/receivables/allocation.py has the rules"),
    amount=Column(MONEY, "how much; a negative one undoes"),
)
Allocations = Annotated[pl.DataFrame, ALLOCATIONS]
STORED_ALLOCATIONS = Frame((), **ALLOCATIONS.columns, run_id=RUN_ID)

DECISIONS = Frame(
    (),
    decision=Column(pl.String, "waiver, interest_returned, compensation, refund or refund_cancelled"),
    customer=CUSTOMER,
    bill=Column(pl.String, "the debt that it is about", nullable=True),
    date=Column(pl.Date, "from which it counts; of a waiver, the last day that is waived, if any", nullable=True),
    amount=Column(MONEY, "in zł", nullable=True),
    bank_account=Column(pl.String, "to which a refund is to be paid", nullable=True),
    why=Column(pl.String, "in the person's own words", nullable=True),
    at=Column(INSTANT, "when it was made"),
    run_id=RUN_ID,
)

LETTERS = Frame(
    ("number",),
    number=Column(pl.String, "as printed"),
    customer=CUSTOMER,
    stage=Column(pl.String, "reminder, demand or disconnection"),
    date=Column(pl.Date, "as of which it was raised"),
    amount=Column(MONEY, "that it asks for, with interest"),
    pay_by=Column(pl.Date, "the last day that it gives"),
    content=Column(pl.String, "all that it says, as JSON"),
    run_id=RUN_ID,
)

LETTER_ITEMS = Frame(
    (),
    **LETTERS.pick("number", "customer"),
    reference=Column(pl.String, "of a debt that the letter asks for"),
    due_date=Column(pl.Date, "the debt's, or its instalment's"),
    unpaid=Column(MONEY, "on the letter's date"),
    stage=Column(pl.String, "the one that this debt had reached, if any", nullable=True),
)
