"""Posting the bank's transfers to customers' accounts. transforms/receivables/matching.py has the rules."""

from datetime import date

import polars as pl

from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.storage.tables import TABLES
from taryfa.flows.warehouse.versions import current_versions, scan_master
from taryfa.tariff_tables.tables.identifiers import as_iban
from taryfa.transforms.exact import MONEY
from taryfa.transforms.invoicing.events import NUMBERED, PRODUCTION, is_in_environment
from taryfa.transforms.receivables.evidence import Books, gather_clues
from taryfa.transforms.receivables.matching import BY_PAYER, find_settled, find_unfounded, match_transfers
from taryfa.transforms.receivables.transfers import Postings, StoredTransfers, each_once

# Why a transfer waits, by its code.
WHY = {
    "no_clue": "nothing in it tells whose it is",
    "several_customers": "its account and its title point to several customers: {}",
    "payer_of_several": "its title names no document, and this payer has paid for several customers: {}",
    "currency": "it is in {}; assign it with the amount in złoty that it pays",
    "paid_out": "it was paid out, and may be a refund to {}",
    "typed_already": "payments.csv has {} with the same customer, day and amount; if that is this one, ignore it",
    "parts": "its rows in assignments.csv do not make up its amount: they state {} zł, and one row may take the rest",
}


def post_transfers(store: Store, seller_account: str | None) -> None:
    """Match what is new or waits, and drop what was withdrawn. Only the months that change are written."""
    if not store.entries("transfers") or store.manifest.state.get("posted") == (grounds := _grounds(store)):
        return
    assignments = scan_master(store, current_versions(store), "assignments").collect()
    months = sorted({entry.month_start for entry in store.entries("transfers")})
    kept, rest = [], []
    for month in months:
        live = _live_transfers(store, month)
        settled = find_settled(_postings_of(store, month), live["key"], assignments["transfer"])
        kept.append(settled.select("key", "payer_account", "customer", "matched_by"))
        rest.append(live.join(settled, on="key", how="anti", maintain_order="left"))
    settled, transfers = pl.concat(kept), pl.concat(rest)
    if len(unfounded := find_unfounded(settled.lazy(), assignments, transfers)):
        again = [_live_transfers(store, month).filter(pl.col("key").is_in(unfounded.implode())) for month in months]
        settled, transfers = settled.filter(~pl.col("key").is_in(unfounded.implode())), pl.concat([transfers, *again])

    matched = match_transfers(transfers, gather_clues(transfers, _books(store, assignments, settled, seller_account)))
    words = [
        code and WHY[code].format(fact) for code, fact in zip(matched.postings["code"], matched.facts, strict=True)
    ]
    postings = matched.postings.with_columns(why=pl.Series(words, dtype=pl.String))
    for month in months:
        _rewrite(store, month, settled["key"], postings.filter(pl.col("booked_on").dt.month_start() == month))
    store.manifest.state["posted"] = grounds


def _grounds(store: Store) -> list[object]:
    """All that a match depends on. While this stays the same, there is nothing to do."""
    versions, withdrawn = current_versions(store), _withdrawn(store)
    counts = [sum(entry.rows for entry in store.entries(table)) for table in ("transfers", "documents", "events")]
    return [*counts, len(withdrawn), *(versions.get(name) for name in ("assignments", "customers", "payments"))]


def _withdrawn(store: Store) -> pl.Series:
    return store.scan("files").drop_nulls("withdrawn_in").select("file_id").collect().to_series()


def _live_transfers(store: Store, month: date) -> StoredTransfers:
    rows = store.scan("transfers", months=(month, month)).filter(~pl.col("file_id").is_in(_withdrawn(store).implode()))
    return each_once(rows.sort("file_id", maintain_order=True).collect())


def _postings_of(store: Store, month: date) -> Postings:
    return store.scan("postings", months=(month, month)).collect()


def _books(store: Store, assignments: pl.DataFrame, settled: pl.DataFrame, seller_account: str | None) -> Books:
    versions = current_versions(store)
    own = scan_master(store, versions, "customers").select("customer", "bank_account").drop_nulls().collect()
    accounts = pl.Series("account", [as_iban(account) for account in own["bank_account"]], pl.String)
    documents = store.scan("documents").select(
        "document_id",
        "number",
        "customer",
        bill=pl.when(~pl.col("is_older").fill_null(False)).then("number"),
        owed=(pl.col("gross") - pl.col("forecasts") + pl.col("interest")).cast(MONEY),
        is_by_ksef=False,
    )
    in_ksef = store.scan("events").filter(is_in_environment(PRODUCTION), pl.col("kind").is_in(NUMBERED))
    by_ksef = documents.join(in_ksef.select("document_id", "ksef_number").drop_nulls().unique(), on="document_id")
    return Books(
        assignments,
        own.select("customer", accounts).filter(pl.col("account") != as_iban(seller_account or "")),
        pl.concat([documents, by_ksef.with_columns(number="ksef_number", is_by_ksef=True).drop("ksef_number")]),
        settled.lazy().filter(pl.col("matched_by") != BY_PAYER).select("payer_account", "customer"),
        scan_master(store, versions, "payments"),
    )


def _rewrite(store: Store, month: date, settled: pl.Series, fresh: Postings) -> None:
    before = _postings_of(store, month)
    kept = before.filter(pl.col("key").is_in(settled.implode()))
    now = pl.concat([kept, fresh.select(*TABLES["postings"])]).sort("booked_on", "key", maintain_order=True)
    if not now.equals(before):
        store.retire("postings", [entry for entry in store.entries("postings") if entry.month_start == month])
        store.append("postings", now, month)
