"""What befalls a document after its issue. Events are only ever added."""

from typing import Annotated

import polars as pl

from taryfa.transforms.declaring import Column, Frame
from taryfa.transforms.meter_data import INSTANT

EVENTS = Frame(
    (),
    document_id=Column(pl.Int64, "whose it is"),
    run_id=Column(pl.Int32, "the run that recorded it"),
    at=Column(INSTANT, "when"),
    kind=Column(pl.String, "sent, accepted, rejected, receipt, or recorded from another system"),
    ksef_number=Column(pl.String, "the number that KSeF gave the document", nullable=True),
    sha256=Column(pl.String, "of the file that was sent, in hexadecimal", nullable=True),
    content=Column(pl.String, "what was sent or received", nullable=True),
)

KSEF_STATE = Frame(
    ("document_id",),
    **EVENTS.pick("document_id", "ksef_number", "sha256"),
    xml=Column(pl.String, "the file as it was sent from here", nullable=True),
)
KsefState = Annotated[pl.DataFrame, KSEF_STATE]


def ksef_state(events: pl.DataFrame) -> KsefState:
    """What is known of each document that has an event."""
    latest = pl.col("ksef_number", "sha256").drop_nulls().last()
    sent = pl.col("content").filter(kind="sent").last()
    return KSEF_STATE.of(events.sort("at").group_by("document_id").agg(latest, xml=sent))
