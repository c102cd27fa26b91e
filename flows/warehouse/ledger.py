"""Reading the ledger, and adding to it. Bills are filed by the month in which they end, documents by that of issue."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.days import month_end
from taryfa.transforms.invoicing.documents import Counters, Issue
from taryfa.transforms.invoicing.drafts import Drafted
from taryfa.transforms.invoicing.work import invoices_in_force
from taryfa.transforms.schemas.invoicing import DOCUMENTS, ISSUED, Invoices, Issued

OF_DOCUMENT = tuple(name for name in DOCUMENTS if name not in ISSUED.columns)
IS_ENTERED = pl.col("is_older").fill_null(False) & (pl.col("kind") == "invoice")  # and so not issued here


@dataclass(frozen=True)
class Ledger:
    """The bills of some points, or those that were issued before a run."""

    store: Store
    points: pl.Series
    before_run: int | None = None
    is_older: bool = False  # the older system's invoices and their corrections, in place of ours

    def bills(self, reach: pl.DataFrame | None = None) -> Issued:
        """Invoices with their corrections: all, or those that have ever run up to their point's `first_day`."""
        first = None if reach is None else reach.select(pl.min("first_day")).item()
        bills = self.of_year_before(first).filter(pl.col("kind") != "forecast")
        if reach is None:
            return bills.collect()
        invoice = pl.coalesce("corrects", "bill_id")
        reaching = bills.join(reach.lazy(), on="point_id").filter(
            pl.max_horizontal("period_end", "covered_to") >= pl.col("first_day")
        )
        return bills.filter(invoice.is_in(reaching.select(invoice).collect().to_series().implode())).collect()

    def forecasts(self, first: date | None = None) -> Issued:
        if not self.store.manifest.state.get("has_forecasts"):
            return ISSUED.empty()
        invoiced = self.of_year_before(first).filter(pl.col("period_end") < (first or date.min), kind="invoice")
        if first and not self.points.is_in(invoiced.select("point_id").collect().to_series().implode()).all():
            first = None  # a period may have run for over a year
        return self.of_year_before(first).filter(kind="forecast").collect()

    def of_year_before(self, first: date | None) -> pl.LazyFrame:
        """The bills that end no earlier than a year before this day's month."""
        months = (first.replace(year=first.year - 1, day=1), date.max) if first else None
        bills = self.store.scan("bills", self.points, months)
        bills = bills.filter(pl.col("is_older").fill_null(False) == self.is_older)
        if not self.before_run:
            return bills
        # A run enters the older invoices before it corrects them.
        return bills.filter(pl.col("run_id") < self.before_run + IS_ENTERED.cast(pl.Int32))


def rows_of(store: Store, table: str, bills: pl.DataFrame) -> pl.DataFrame:
    """These bills' rows of `bills`, `bill_lines`, `bill_vat` or `bill_facts`."""
    months = bills.select(pl.col("period_end").min(), last=pl.col("period_end").max()).row(0)
    rows = store.scan(table, bills["point_id"], months if len(bills) else (date.max, date.min))
    return rows.filter(pl.col("bill_id").is_in(bills["bill_id"].implode())).collect()


def scan_documents(store: Store, ids: pl.Series) -> pl.LazyFrame:
    """Only the files that may hold these documents are opened."""
    rows = store.scan_entries(store.holding("documents", ids), DOCUMENTS.schema)
    return rows.filter(pl.col("document_id").is_in(ids.implode()))


def with_documents(store: Store, bills: pl.DataFrame, columns: Sequence[str] = OF_DOCUMENT) -> pl.DataFrame:
    """Add these columns of each bill's document."""
    documents = scan_documents(store, bills["document_id"]).select("document_id", *columns).collect()
    return bills.join(documents, on="document_id", how="left", maintain_order="left")


def in_force_on(store: Store, document_id: int) -> Invoices:
    """An invoice document's bills that are not reversed, as they stand."""
    issued = store.scan("bills").filter(document_id=document_id).select("bill_id", "point_id").collect()
    invoices = invoices_in_force(Ledger(store, issued["point_id"]).bills())
    return invoices.filter(pl.col("invoice").is_in(issued["bill_id"].implode()))


def own_bills(store: Store) -> pl.LazyFrame:
    """The bills that a run which has not yet committed has issued."""
    return store.scan_since("bills", store.manifest.version).filter(~IS_ENTERED)


def read_borne_vat(store: Store, drafts: pl.DataFrame) -> pl.DataFrame:
    """The VAT rows of the collective documents that these drafts correct, and of their corrections so far."""
    corrections = drafts.drop_nulls(["corrects", "invoice_group"]).filter(kind="correction")
    months = corrections.select(pl.min("period_end"), last=pl.max("period_end")).row(0)
    filed = store.scan("bills", months=months if len(corrections) else (date.max, date.min))
    invoices = filed.filter(pl.col("document_id").is_in(corrections["corrects_document"].implode()))
    owners = invoices.select("document_id", invoice="bill_id")
    bills = filed.select("bill_id", "point_id", "period_end", invoice=pl.coalesce("corrects", "bill_id"))
    family = bills.join(owners, on="invoice").collect()
    return rows_of(store, "bill_vat", family).join(family.select("bill_id", "invoice", "document_id"), on="bill_id")


def read_counters(store: Store) -> Counters:
    state = store.manifest.state
    return Counters(state.get("bills", 0), state.get("documents", 0), state.get("numbers", {}))


def add_issue(store: Store, issue: Issue, drafted: Drafted) -> None:
    """Write documents and their bills, with the lines and the VAT that were drafted."""
    store.manifest.state |= vars(issue.counters)
    if "forecast" in issue.bills["kind"]:
        store.manifest.state["has_forecasts"] = True
    store.append_by_month("documents", issue.documents, issue.documents["issue_date"])
    store.append_by_month("bills", issue.bills, ends := issue.bills["period_end"])
    for table, rows in drafted.details(issue.bills.select("bill_id", "point_id")).items():
        store.append_by_month(f"bill_{table}", rows, ends.gather(rows["draft"]))


def last_billed_day(store: Store) -> date | None:
    months = [entry.month_start for entry in store.entries("bills")]
    return month_end(max(months)) if months else None
