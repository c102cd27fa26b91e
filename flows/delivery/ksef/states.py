"""Where each document stands with KSeF, and so what is to be sent."""

from collections.abc import Collection
from datetime import date
from typing import Annotated

import polars as pl

from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.invoicing.events import (
    EVENTS,
    NUMBERED,
    PROGRESS,
    find_void,
    is_in_environment,
    progress,
)
from taryfa.transforms.schemas.declaring import Column, Frame, stage
from taryfa.transforms.schemas.invoicing import DOCUMENTS

FIRST_DUTY = date(2026, 2, 1)  # no seller had to use KSeF before
FORECAST, OLDER = "a forecast is no invoice", "the older system issued it"
NEVER_SENT = (FORECAST, OLDER)

STATES = Frame(
    ("document_id",),
    **DOCUMENTS.pick("document_id", "number", "issue_date", "seller_nip", "is_older", "corrects"),
    state=Column(pl.String, "outside, due, waiting, unfit, sent, failed, rejected, accepted or recorded"),
    why=Column(pl.String, "it has no number", nullable=True),
    needs_attention=Column(pl.Boolean, "something has gone wrong, or only a person can move it on"),
    **PROGRESS.pick("given", "sha256", "session", nullable=True),
    **PROGRESS.pick("has_receipt"),
)
States = Annotated[pl.DataFrame, STATES]

REPORT = Frame(
    ("document_id",),
    **STATES.pick("document_id", "number", "issue_date", "state", "why"),
    **EVENTS.pick("environment", "ksef_number", "trial_number"),
    **STATES.pick("has_receipt", "needs_attention"),
    is_changed=Column(pl.Boolean, "this command has sent it, or learnt something of it"),
    is_late=Column(pl.Boolean, "it had to be in KSeF by the working day after its issue, and came later"),
)
Report = Annotated[pl.DataFrame, REPORT]


@stage
def read_states(store: Store, settings: Settings, environment: str, named: Collection[int] = ()) -> States:
    """A document that a person has `named` is due even where the settings would leave it outside."""
    own_nip = pl.lit(settings.seller.nip, pl.String)
    documents = store.scan("documents").select(
        *("document_id", "number", "kind", "issue_date", "corrects", "replaces"),
        seller_nip=_bare(pl.coalesce(pl.col("seller_nip").replace("", None), own_nip)),
        is_business=pl.col("buyer_nip").fill_null("") != "",
        is_older=pl.col("is_older").fill_null(False),
        is_named=pl.col("document_id").is_in(list(named)),
    )
    events = store.scan("events").filter(is_in_environment(environment))
    refusals = events.filter(pl.col("kind").is_in(["unfit", "rejected", "failed"])).sort("run_id")
    latest = progress(events, environment)
    rows = (
        documents.join(latest.lazy().rename({"kind": "event"}), on="document_id", how="left")
        .join(refusals.group_by("document_id").agg(refusal=pl.last("content")), on="document_id", how="left")
        .collect()
    )
    rows = rows.with_columns(is_void=pl.col("document_id").is_in(find_void(documents, latest).implode()))
    invoices = rows.select(corrects="document_id", is_of_tried=pl.col("event").is_not_null(), is_of_void="is_void")
    rows = rows.join(invoices, on="corrects", how="left").with_columns(outside=_why_outside(settings))
    of_invoice = ("number", "issue_date", "given", "outside", "is_business")
    invoices = rows.select(pl.col(of_invoice).name.prefix("invoice_"), corrects="document_id")
    rows = rows.join(invoices, on="corrects", how="left").with_columns(waits=_why_waiting())
    return STATES.of(_with_state(rows).with_columns(pl.col("has_receipt").fill_null(False)).sort("document_id"))


def _bare(nip: pl.Expr) -> pl.Expr:
    return nip.str.replace_all("[^0-9]", "")


def _why_outside(settings: Settings) -> pl.Expr:
    since = settings.ksef.since
    # The correction of an invoice in KSeF follows it there, whoever the buyer is.
    is_wanted = pl.col("is_business") | settings.ksef.consumers | pl.col("is_of_tried").fill_null(False)
    return (
        pl.when(kind="forecast")
        .then(pl.lit(FORECAST))
        .when("is_older")
        .then(pl.lit(OLDER))
        .when("is_named")
        .then(None)
        .when(pl.col("is_void") | pl.col("is_of_void"))
        .then(pl.lit("an invoice that KSeF would not take was reissued; it and its corrections stay out"))
        .when(pl.col("event").is_not_null())
        .then(None)
        .when(~is_wanted)
        .then(pl.lit("the buyer has no NIP, and [ksef] consumers is false"))
        .when(pl.col("issue_date") < (since or date.max))
        .then(pl.lit(f"issued before [ksef] since, {since}" if since else "[ksef] since is not set"))
        .when(pl.col("seller_nip") != _bare(pl.lit(settings.seller.nip, pl.String)))
        .then(pl.lit("issued under another NIP than [seller] has now"))
    )


def _why_waiting() -> pl.Expr:
    """A correction must cite its invoice's number. One that stays outside here may have been sent by another system."""
    may_be_in_ksef = pl.col("invoice_is_business") & (pl.col("invoice_issue_date") >= FIRST_DUTY)
    unsure = (
        "it corrects {}, which is not sent from here. Record that one's KSeF number; "
        "if it was issued outside KSeF, send this one by name"
    )
    return (
        pl.when(pl.col("corrects").is_null() | pl.col("invoice_given").is_not_null())
        .then(None)
        .when(pl.col("invoice_outside").is_null())
        .then(pl.format("it corrects {}, which has no KSeF number yet", "invoice_number"))
        .when(may_be_in_ksef & ~pl.col("is_named"))
        .then(pl.format(unsure, "invoice_number"))
    )


def _with_state(rows: pl.DataFrame) -> pl.DataFrame:
    def as_state(state: pl.Expr, why: pl.Expr) -> pl.Expr:
        return pl.struct(state=state, why=why)

    no_reason = pl.lit(None, pl.String)
    found = (
        pl.when(pl.col("event").is_in(["sent", *NUMBERED]))
        .then(as_state(pl.col("event"), no_reason))
        .when(pl.col("outside").is_not_null())
        .then(as_state(pl.lit("outside"), pl.col("outside")))
        .when(pl.col("waits").is_not_null() & pl.col("event").is_null())
        .then(as_state(pl.lit("waiting"), pl.col("waits")))
        .otherwise(as_state(pl.col("event").fill_null("due"), pl.col("refusal")))
    )
    is_stuck = (pl.col("state") == "waiting") & pl.col("invoice_outside").is_not_null()
    return rows.with_columns(found.struct.unnest()).with_columns(
        needs_attention=is_stuck | pl.col("state").is_in(["unfit", "failed", "rejected"])
    )
