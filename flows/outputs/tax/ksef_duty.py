"""Which documents must go through KSeF, and by when."""

from datetime import date

import polars as pl

from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.calendar import on_a_working_day
from taryfa.transforms.invoicing.events import PRODUCTION, find_void, is_in_environment, progress

COMPULSORY_SINCE = date(2026, 4, 1)


def is_due_in_ksef(settings: Settings) -> pl.Expr:
    """Of the table `documents`: a business's invoices and corrections."""
    return (
        (pl.col("kind") != "forecast")
        & (pl.col("buyer_nip").fill_null("") != "")
        & pl.col("is_older").ne_missing(True)
        & (pl.col("issue_date") >= (settings.ksef.since or COMPULSORY_SINCE))
    )


def goes_to_ksef(settings: Settings) -> pl.Expr:
    """Those, and consumers' too where the seller sends them."""
    ksef = settings.ksef
    if not (ksef.consumers and ksef.since and ksef.environment == PRODUCTION):
        return is_due_in_ksef(settings)
    return (pl.col("kind") != "forecast") & pl.col("is_older").ne_missing(True) & (pl.col("issue_date") >= ksef.since)


def is_ksef_in_use(store: Store, settings: Settings) -> bool:
    """Whether the real KSeF's numbers are kept here, or are to be."""
    events = store.scan("events").filter(is_in_environment(PRODUCTION)).select("kind").head(1).collect()
    return settings.ksef.environment == PRODUCTION or not events.is_empty()


def read_ksef_numbers(store: Store) -> pl.DataFrame:
    """Each `document_id` that has a `ksef_number`. The files that were sent are not read."""
    return store.scan("events").select("document_id", "ksef_number").drop_nulls().unique("document_id").collect()


def find_unsent(store: Store, settings: Settings) -> pl.DataFrame:
    """The documents that must have a KSeF number and have none yet, each with its `due_by` and `state`."""
    documents = store.scan("documents")
    due = documents.filter(is_due_in_ksef(settings)).join(read_ksef_numbers(store).lazy(), on="document_id", how="anti")
    unsent = due.select("document_id", "number", "customer", "issue_date", "gross", "corrects").collect()
    latest = progress(store.scan("events").join(unsent.lazy(), on="document_id", how="semi"), PRODUCTION)
    waiting = pl.when(pl.col("corrects").is_in(unsent["document_id"].implode())).then(pl.lit("waiting"))
    return (
        unsent.with_columns(due_by=_due_by(unsent["issue_date"]))
        .join(latest.select("document_id", state="kind"), on="document_id", how="left")
        .filter(~pl.coalesce("corrects", "document_id").is_in(find_void(documents, latest).implode()))
        .with_columns(state=pl.coalesce("state", waiting, pl.lit("due")))
        .drop("corrects")
        .sort("issue_date", "document_id")
    )


def find_late(store: Store, settings: Settings) -> pl.DataFrame:
    """The `number, issue_date, due_by, accepted_on` of each that came late. A KSeF number holds its day."""
    numbered = read_ksef_numbers(store).lazy()
    accepted_on = pl.col("ksef_number").str.slice(11, 8).str.to_date("%Y%m%d", strict=False)
    due = store.scan("documents").filter(is_due_in_ksef(settings)).join(numbered, on="document_id").sort("document_id")
    rows = due.select("number", "issue_date", accepted_on=accepted_on).collect()
    rows = rows.insert_column(2, _due_by(rows["issue_date"]).alias("due_by"))
    return rows.filter(pl.col("accepted_on") > pl.col("due_by"))


def _due_by(issue_dates: pl.Series) -> pl.Series:
    """The next working day, in the mode offline24 (tryby-offline.md in CIRFMF/ksef-docs)."""
    return on_a_working_day(issue_dates.dt.offset_by("1d"))
