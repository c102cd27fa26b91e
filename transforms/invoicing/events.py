"""What befalls a document after its issue. Events are only ever added.

What a test system answers is a trial: it is kept apart by `environment`, and its numbers stand in `trial_number`, so
that no reader of `ksef_number` can take one for real.
"""

from typing import Annotated

import polars as pl

from taryfa.transforms.days import INSTANT
from taryfa.transforms.schemas.declaring import Column, Frame

PRODUCTION = "production"
NUMBERED = ("accepted", "recorded")

EVENTS = Frame(
    (),
    document_id=Column(pl.Int64, "whose it is"),
    run_id=Column(pl.Int32, "the run that recorded it"),
    at=Column(INSTANT, "when"),
    kind=Column(pl.String, "unfit, sent, failed (worth another try), rejected, accepted, receipt or recorded"),
    ksef_number=Column(pl.String, "the number that KSeF gave the document", nullable=True),
    sha256=Column(pl.String, "of the file that was sent, in hexadecimal", nullable=True),
    content=Column(pl.String, "the file as sent, the receipt, or why it was not accepted", nullable=True),
    environment=Column(pl.String, "test, demo or production; null is production", nullable=True),
    session=Column(pl.String, "KSeF's reference of the batch that holds the file", nullable=True),
    trial_number=Column(pl.String, "the number that a test system gave it", nullable=True),
)

KSEF_STATE = Frame(
    ("document_id",),
    **EVENTS.pick("document_id", "ksef_number", "sha256"),
    xml=Column(pl.String, "the file as it was sent from here", nullable=True),
)
KsefState = Annotated[pl.DataFrame, KSEF_STATE]

PROGRESS = Frame(
    ("document_id",),
    **EVENTS.pick("document_id", "kind", "sha256", "session"),
    given=Column(pl.String, "the number that this environment gave it", nullable=True),
    has_receipt=Column(pl.Boolean, "its receipt is stored"),
)
Progress = Annotated[pl.DataFrame, PROGRESS]


def is_in_environment(environment: str) -> pl.Expr:
    return pl.col("environment").fill_null(PRODUCTION) == environment


def progress(events: pl.LazyFrame, environment: str) -> Progress:
    """Each document's latest event in one environment, receipts aside. Runs give the order, since a clock may jump."""
    is_receipt = pl.col("kind") == "receipt"
    own = events.filter(is_in_environment(environment)).with_columns(given=pl.coalesce("ksef_number", "trial_number"))
    latest = (
        own.sort("run_id", "at", maintain_order=True)
        .group_by("document_id")
        .agg(
            pl.col("kind", "sha256", "session", "given").filter(~is_receipt).last(),
            has_receipt=is_receipt.any(),
        )
    )
    return PROGRESS.of(latest.collect())


def find_void(documents: pl.LazyFrame, latest: Progress) -> pl.Series:
    """The invoices that could not enter KSeF, and were mended by `reissue`. They stay out, as do their reversals."""
    # A rejection names no session where KSeF may hold the invoice after all, as with a duplicate.
    is_refused = (pl.col("kind") == "unfit") | ((pl.col("kind") == "rejected") & pl.col("session").is_not_null())
    replaced = documents.select(document_id="replaces").drop_nulls().collect()
    return latest.filter(is_refused).join(replaced, on="document_id", how="semi")["document_id"]


def ksef_state(events: pl.DataFrame) -> KsefState:
    """What is known of each document that the real KSeF holds, or is working on. A refused file counts for nothing."""
    in_ksef = progress(events.lazy(), PRODUCTION).filter(pl.col("kind").is_in(["sent", *NUMBERED]))
    files = events.filter(is_in_environment(PRODUCTION), kind="sent").select("document_id", "sha256", xml="content")
    with_files = in_ksef.join(files.unique(["document_id", "sha256"]), on=["document_id", "sha256"], how="left")
    return KSEF_STATE.of(with_files.rename({"given": "ksef_number"}))
