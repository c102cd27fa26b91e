"""Which bills an export is about."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from taryfa.flows.warehouse.ledger import scan_documents
from taryfa.flows.warehouse.points import find_points
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.schemas.invoicing import NO_POINT

KEYS = ("bill_id", "document_id", "kind", "point_id", "period_end")


@dataclass(frozen=True)
class Selection:
    month: date | None = None  # in which the periods end
    issued: date | None = None
    bills: Sequence[str] | None = None  # numbers or ids
    points: Sequence[str] | None = None
    proposals: Sequence[int] | None = None
    customers: Sequence[str] | None = None
    last: date | None = None  # of a range that starts with `month` or `issued`

    @property
    def months(self) -> str:
        first = self.month or self.issued
        return f"{first:%Y-%m}" + (f"-to-{self.last:%Y-%m}" if self.last not in (None, first) else "")

    @property
    def label(self) -> str:
        """What tells this export's files from another's, so that a part never takes the name of the whole."""
        whole = self.months if self.month else f"issued-{self.months}" if self.issued else "chosen"
        narrowed = [each and sorted(each) for each in (self.bills, self.points, self.customers)]
        return f"{whole}-part-{zlib.crc32(repr(narrowed).encode()):08x}" if any(narrowed) else whole


def find_bills(store: Store, selection: Selection) -> pl.DataFrame:
    """The `KEYS` of the chosen bills, in the order of issue."""
    month, issued = selection.month, selection.issued
    points = None if selection.points is None else find_points(store, selection.points)["point_id"]
    filed = None if points is None else pl.Series([NO_POINT, *points], dtype=points.dtype)  # a service may name a point
    bills = store.scan("bills", filed, (month, selection.last or month) if month else None)
    if selection.points is not None:
        bills = bills.filter(pl.col("point").is_in(list(selection.points)))
    documents = store.scan("documents", months=(issued, selection.last or issued) if issued else None)
    if selection.customers is not None:
        require_customers(store, selection.customers)
        bills = bills.filter(pl.col("customer").is_in(list(selection.customers)))
    if issued:
        bills = bills.join(documents, on="document_id", how="semi")
    found = (
        bills.select(KEYS).collect()
        if selection.bills is None
        else find_named(bills.select(KEYS), documents, selection.bills)
    )
    if found.is_empty():
        raise TaryfaError(_why_none(selection))
    older = scan_documents(store, found["document_id"]).filter("is_older").select("document_id", "number").collect()
    own = found.join(older, on="document_id", how="anti")
    if len(older) and (own.is_empty() or selection.bills is not None):
        raise TaryfaError(f"{older['number'][0]} was issued by the older system, and only that system can give it.")
    return own.sort("bill_id")


def require_customers(store: Store, customers: Sequence[str]) -> None:
    known = (store.scan(table).select("customer") for table in ("documents", "proposals"))
    found = pl.concat(known).filter(pl.col("customer").is_in(list(customers))).unique().collect()["customer"]
    if unknown := sorted(set(customers) - set(found)):
        raise TaryfaError(f"No bill is for the customer {unknown[0]!r}. Give the id that contracts.csv uses.")


def find_named(bills: pl.LazyFrame, documents: pl.LazyFrame, names: Sequence[str]) -> pl.DataFrame:
    """A name is a document's number or, where none has that number, a bill's id."""
    named = documents.filter(pl.col("number").is_in(list(names))).select("document_id", "number").collect()
    numbered = bills.filter(pl.col("document_id").is_in(named["document_id"].implode())).collect()
    others = sorted(set(names) - set(named.join(numbered, on="document_id")["number"]))
    by_id = bills.filter(pl.col("bill_id").cast(pl.String).is_in(others)).collect() if others else numbered.clear()
    if unknown := sorted(set(others) - set(map(str, by_id["bill_id"]))):
        raise TaryfaError(f"There is no bill {unknown[0]!r}. Give its number, such as FV/2026/000001, or its bill_id.")
    return pl.concat([numbered, by_id]).unique("bill_id")


def _why_none(selection: Selection) -> str:
    whose = [name for name in ("points", "customers") if getattr(selection, name) is not None]
    bill = f"No bill of these {' and '.join(whose)}" if whose else "No bill"
    months = selection.months.replace("-to-", " to ") if selection.month or selection.issued else None
    if selection.month:
        return f"{bill} has a period that ends in {months}. For those issued in it, use --issued."
    if selection.issued:
        return f"{bill} was issued in {months}. For the periods that end in it, use --month."
    return "No bill was named."
