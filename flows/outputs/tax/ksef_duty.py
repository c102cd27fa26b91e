"""Which documents must go through KSeF, and by when."""

from datetime import date, timedelta

import polars as pl

from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.calendar import next_working_day
from taryfa.transforms.invoicing.events import PRODUCTION, find_void, is_in_environment, progress

COMPULSORY_SINCE = date(2026, 4, 1)
DAYS_AFTER_FAILURE = 7  # working days: VAT act art. 106nf
IS_OWN_INVOICE = (pl.col("kind") != "forecast") & pl.col("is_older").ne_missing(True)
IS_BUSINESS = pl.col("buyer_nip").fill_null("") != ""


def is_due_in_ksef(settings: Settings) -> pl.Expr:
    """Of the table `documents`: a business's invoices and corrections."""
    return IS_OWN_INVOICE & IS_BUSINESS & (pl.col("issue_date") >= (settings.ksef.since or COMPULSORY_SINCE))


def is_ksef_in_use(store: Store, settings: Settings) -> bool:
    """Whether the real KSeF's numbers are kept here, or are to be."""
    events = store.scan("events").filter(is_in_environment(PRODUCTION)).select("kind").head(1).collect()
    return settings.ksef.environment == PRODUCTION or not events.is_empty()


def read_ksef_numbers(store: Store) -> pl.DataFrame:
    """Each `document_id` that has a `ksef_number`. The files that were sent are not read."""
    return store.scan("events").select("document_id", "ksef_number").drop_nulls().unique("document_id").collect()


def find_awaited(store: Store, settings: Settings) -> pl.DataFrame:
    """The documents that go to KSeF and have no number. Their `state` is void where `reissue` has kept them out.

    Beside a business's, these are consumers' where the seller sends them, any that was sent by name, and the
    corrections of one that is in KSeF. A Polish business `reads_ksef`: it gets its invoice there, and nowhere else.
    """
    documents, events, ksef = store.scan("documents"), store.scan("events"), settings.ksef
    tried = events.filter(is_in_environment(PRODUCTION)).select("document_id").unique().collect().to_series().implode()
    goes = is_due_in_ksef(settings) | pl.col("document_id").is_in(tried) | pl.col("corrects").is_in(tried)
    if ksef.consumers and ksef.since and ksef.environment == PRODUCTION:
        goes |= pl.col("issue_date") >= ksef.since
    awaited = (
        documents.filter(IS_OWN_INVOICE, goes)
        .join(read_ksef_numbers(store).lazy(), on="document_id", how="anti")
        .select(
            *("document_id", "number", "customer", "issue_date", "gross", "corrects"),
            is_compulsory=is_due_in_ksef(settings),
            reads_ksef=IS_BUSINESS & pl.col("buyer_country").fill_null("").str.to_uppercase().is_in(["", "PL"]),
        )
        .collect()
    )
    latest = progress(events.join(awaited.lazy(), on="document_id", how="semi"), PRODUCTION)
    is_void = pl.coalesce("corrects", "document_id").is_in(find_void(documents, latest).implode())
    void = pl.when(is_void).then(pl.lit("void"))
    waiting = pl.when(pl.col("corrects").is_in(awaited["document_id"].implode())).then(pl.lit("waiting"))
    rows = awaited.join(latest.select("document_id", "kind"), on="document_id", how="left")
    return rows.with_columns(state=pl.coalesce(void, "kind", waiting, pl.lit("due")))


def find_unsent(store: Store, settings: Settings) -> pl.DataFrame:
    """The businesses' documents that must have a KSeF number and have none yet, each with its `due_by` and `state`."""
    unsent = find_awaited(store, settings).filter("is_compulsory", pl.col("state") != "void")
    rows = _with_due_by(unsent, settings).sort("issue_date", "document_id")
    return rows.select("number", "customer", "issue_date", "gross", "due_by", "state")


def find_late(store: Store, settings: Settings) -> pl.DataFrame:
    """The `number, issue_date, due_by, accepted_on` of each that came late. A KSeF number holds its day."""
    numbered = read_ksef_numbers(store).lazy()
    accepted_on = pl.col("ksef_number").str.slice(11, 8).str.to_date("%Y%m%d", strict=False)
    due = store.scan("documents").filter(is_due_in_ksef(settings)).join(numbered, on="document_id").sort("document_id")
    rows = _with_due_by(due.select("number", "issue_date", accepted_on=accepted_on).collect(), settings)
    return rows.filter(pl.col("accepted_on") > pl.col("due_by"))


def _with_due_by(documents: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    last_days = {day: last_day_for(day, settings) for day in documents["issue_date"].unique()}
    return documents.with_columns(due_by=pl.col("issue_date").replace(last_days))


def last_day_for(issued: date, settings: Settings) -> date:
    """The next working day (offline24), or the seventh after a failure: tryby-offline.md in CIRFMF/ksef-docs."""
    due = next_working_day(issued + timedelta(1))
    for first, last in sorted(settings.ksef.failures):
        if first <= due and issued <= last:
            due = last
            for _ in range(DAYS_AFTER_FAILURE):
                due = next_working_day(due + timedelta(1))
    return due
