"""Which documents must go through KSeF, and by when."""

from datetime import date

import polars as pl

from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.calendar import day_type
from taryfa.transforms.days import DAY
from taryfa.transforms.invoicing.events import PRODUCTION, find_void, progress

SATURDAY = 5
COMPULSORY_SINCE = date(2026, 4, 1)


def is_due_in_ksef(settings: Settings) -> pl.Expr:
    """Of the table `documents`: a business's invoices and corrections."""
    return (
        (pl.col("kind") != "forecast")
        & (pl.col("buyer_nip").fill_null("") != "")
        & pl.col("is_older").ne_missing(True)
        & (pl.col("issue_date") >= (settings.ksef.since or COMPULSORY_SINCE))
    )


def read_ksef_numbers(store: Store) -> pl.DataFrame:
    """Each `document_id` that has a `ksef_number`. The files that were sent are not read."""
    return progress(store.scan("events"), PRODUCTION).select("document_id", ksef_number="given").drop_nulls()


def find_unsent(store: Store, settings: Settings) -> pl.DataFrame:
    """The documents that must have a KSeF number, and have none yet."""
    documents, latest = store.scan("documents"), progress(store.scan("events"), PRODUCTION)
    is_void = pl.coalesce("corrects", "document_id").is_in(find_void(documents, latest).implode())
    due = documents.filter(is_due_in_ksef(settings), ~is_void)
    due = due.select("document_id", "number", "customer", "issue_date", "gross")
    unsent = due.collect().join(latest.drop_nulls("given"), on="document_id", how="anti")
    return unsent.sort("issue_date", "document_id")


def last_day_to_send(issue_date: date) -> date:
    """The next working day, in the mode offline24 (tryby-offline.md in CIRFMF/ksef-docs)."""
    day = issue_date + DAY
    while day_type(day) >= SATURDAY:
        day += DAY
    return day
