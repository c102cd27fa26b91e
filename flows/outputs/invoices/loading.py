"""From the ledger's rows to documents, each with all its bills and with those that it corrects."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from taryfa.flows.outputs.invoices.bill import Amounts, Bill
from taryfa.flows.outputs.invoices.bill_loading import Record, as_printable, filled_from, load_bills, party_of
from taryfa.flows.outputs.invoices.document import Document
from taryfa.flows.outputs.invoices.tariff_facts import Terms
from taryfa.flows.outputs.pages.layout import one_line
from taryfa.flows.progress import track
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.events import read_ksef_state
from taryfa.flows.warehouse.ledger import scan_documents
from taryfa.flows.warehouse.storage.store import Store

BATCH = 500  # bills, though no document is divided
WITHOUT_PAGES = 5  # times as many, since they are that much lighter
# How each entry of the customer's account moves the amount due.
ACCOUNT_SIGNS = {"forecasts": -1, "deposit": -1, "interest": 1, "balance_before": 1}
INVOICE = pl.coalesce("corrects", "document_id").alias("invoice")


def load_documents(
    store: Store, ids: pl.Series, settings: Settings, *, for_pages: bool = True, progress: str | None = None
) -> Iterator[Document]:
    """In any order. Only pages need the year's use and the prosumer's credit, which take the longest to read."""
    terms, wanted = Terms(store), set(ids)
    keys = _find_keys(store, ids, BATCH if for_pages else BATCH * WITHOUT_PAGES)
    keys = keys.with_columns(is_printed=pl.col("document_id").is_in(ids.implode()) & for_pages)
    batches = keys.partition_by("batch")
    for batch in track(batches, progress) if progress else batches:
        bills = load_bills(store, batch, terms, batch.filter("is_printed"))
        earlier: dict[int, list[Document]] = defaultdict(list)
        for head in _read_heads(store, batch["document_id"]).iter_rows(named=True):
            document = _make_document(head, bills[head["document_id"]], earlier[head["invoice"]], settings)
            earlier[head["invoice"]].append(document)
            if document.document_id in wanted:
                yield document


def _find_keys(store: Store, ids: pl.Series, size: int) -> pl.DataFrame:
    """The bills of these documents' invoices and of all their corrections, with neighbouring points in one `batch`."""
    invoices = scan_documents(store, ids).select(INVOICE).collect().to_series()
    related = store.scan("documents").select("document_id", INVOICE).filter(pl.col("invoice").is_in(invoices.implode()))
    documents = related.collect()
    bills = store.scan("bills").filter(pl.col("document_id").is_in(documents["document_id"].implode()))
    return (
        bills.select("bill_id", "document_id", "point_id", "period_end")
        .collect()
        .join(documents, on="document_id")
        .sort(pl.min("point_id").over("invoice"), "invoice")
        .with_row_index("place")
        .with_columns(batch=pl.min("place").over("invoice") // size)
    )


def _read_heads(store: Store, ids: pl.Series) -> pl.DataFrame:
    heads = scan_documents(store, ids).collect()
    replaced = scan_documents(store, heads["replaces"]).select(replaces="document_id", replaced_number="number")
    return (
        heads.join(replaced.collect(), on="replaces", how="left")
        .join(read_ksef_state(store, ids), on="document_id", how="left")
        .join(store.scan("runs").select("run_id", issued_at="finished_at").collect(), on="run_id", how="left")
        .with_columns(INVOICE)
        .sort("document_id")
    )


def _make_document(row: Record, bills: Sequence[Bill], earlier: Sequence[Document], settings: Settings) -> Document:
    # The settings fill in what a document was issued without.
    own: dict[str, Any] = {f"seller_{name}": row[f"seller_{name}"] or value for name, value in settings.seller}
    head = as_printable(row | own | {"xml": None})
    return filled_from(
        Document,
        head,
        note=[line for line in map(one_line, (row["note"] or "").splitlines()) if line],
        seller=party_of(head, "seller"),
        bank_account=head["seller_bank_account"],
        buyer=party_of(head, "buyer"),
        bills=bills,
        total=Amounts(head["net"], head["vat"]),
        account={name: sign * head[name] for name, sign in ACCOUNT_SIGNS.items() if head[name] is not None},
        earlier=tuple(earlier),
        replaces=head["replaced_number"],
        sent_xml=row["xml"],
    )
