"""What has yet to reach its customer, by which way, and what keeps it."""

from collections.abc import Sequence

import polars as pl

from taryfa.flows.credentials import OFFLINE, file_in
from taryfa.flows.messages import ENGLISH, Language, message
from taryfa.flows.messages.deliveries import NO_ADDRESS, NO_NAME, NO_NUMBER, say_why
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.outputs.tax.ksef_duty import find_awaited, is_ksef_in_use
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.accounts import read_account
from taryfa.flows.warehouse.deliveries import read_attempts, scan_gone
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import current_versions, scan_master

READY = ("due", "failed", "refused")
UNKNOWN = message("No document or letter was issued here under the number {number}.")
INVOICE = pl.coalesce("corrects", "document_id").alias("invoice")


def find_pending(
    store: Store, settings: Settings, language: Language = ENGLISH, *, with_earlier: bool = False
) -> pl.DataFrame:
    """The `number, customer, kind, date, channel, address, state, why` of each, and more that sending needs.

    A `state` is due, waiting for KSeF, blocked, or that of the last mail: failed, refused or uncertain.
    What was issued before deliveries were recorded counts as gone, unless `with_earlier`.
    """
    left = _scan_items(
        store, 0 if with_earlier else store.manifest.state.get("documents_before_delivery", 0), with_gone=False
    )
    rows = _with_addresses(store, left).filter(pl.col("channel") != "none").collect()
    latest = read_attempts(store, rows["number"]).filter(~pl.col("is_copy")).unique("number", keep="last")
    rows = rows.join(latest["number", "channel", "state", "why"], ["number", "channel"], "left", maintain_order="left")
    unseen = rows.filter(
        pl.col("document_id") == pl.col("invoice"),
        pl.col("invoice").is_duplicated(),
        pl.col("state").ne_missing("uncertain"),
    )
    void = _find_reversed(store, unseen["invoice"])
    is_void, is_needed = (
        pl.col("invoice").is_in(ids.implode()).fill_null(False) for ids in (void, _find_counted_on(store, void))
    )
    rows = rows.filter(~is_void | is_needed).with_columns(pl.col("is_named") | is_needed & pl.col("name").is_not_null())
    rows = rows.join(_find_paid(store, rows.filter(pl.col("document_id").is_null())), on="number", how="anti")
    waiting = _find_waiting(store, settings, is_number_near=is_ksef_in_use(store, settings))
    return _with_blocks(rows.with_columns(pl.col("state").fill_null("due")), waiting).with_columns(say_why(language))


def find_asked(
    store: Store, settings: Settings, numbers: Sequence[str], channel: str, to: str | None = None
) -> pl.DataFrame:
    """The same for what a person names, whether or not it has gone. What reverses it and has not gone comes with it."""
    named = _scan_items(store, 0, with_gone=True).filter(pl.col("number").is_in(list(numbers))).collect()
    if unknown := sorted(set(numbers) - set(named["number"])):
        raise Refusal(UNKNOWN, argument="numbers", number=unknown[0])
    family = _scan_items(store, 0, with_gone=False).filter(
        pl.col("invoice").is_in(_find_reversed(store, named["invoice"].drop_nulls()).implode())
    )
    asked = pl.concat([named.lazy(), family]).unique("number")
    rows = _with_addresses(store, asked, channel).collect()
    rows = rows.with_columns(
        is_copy=pl.col("address").str.to_lowercase().ne_missing(to.lower()) if to else pl.lit(False),
        address=pl.lit(to) if to else "address",
        state=pl.lit("due"),
        why=pl.lit(None, pl.String),
    )
    return _with_blocks(rows, _find_waiting(store, settings, is_number_near=False))


def _scan_items(store: Store, after: int, *, with_gone: bool) -> pl.LazyFrame:
    own = store.scan("documents").filter(pl.col("is_older").ne_missing(True), pl.col("document_id") > after)
    documents = own.select("number", "customer", "kind", "document_id", INVOICE, "buyer_name", date="issue_date")
    letters = store.scan("letters").select("number", "customer", "date", kind="stage")
    if not with_gone:
        documents = documents.join(scan_gone(store), on="document_id", how="anti")
        letters = letters.join(scan_gone(store).filter(pl.col("document_id").is_null()), on="number", how="anti")
    return pl.concat([documents, letters], how="diagonal")


def _with_addresses(store: Store, items: pl.LazyFrame, channel: str | None = None) -> pl.LazyFrame:
    """Today's, whatever address a document bears."""
    customers = scan_master(store, current_versions(store), "customers")
    usual = pl.coalesce("delivery", pl.when(pl.col("email").is_null()).then(pl.lit("post")).otherwise(pl.lit("email")))
    return (
        items.join(customers.drop("kind"), on="customer", how="left")
        .with_columns(channel=pl.lit(channel) if channel else usual)
        .select(
            *("number", "customer", "kind", "date", "channel", "document_id", "invoice"),
            address=pl.when(channel="email").then("email").otherwise(pl.coalesce("postal_address", "address")),
            name=pl.coalesce("name", "buyer_name"),
            country=pl.when(pl.col("postal_address").is_null()).then("country"),
            is_named=pl.when(pl.col("document_id").is_null()).then("name").otherwise("buyer_name").is_not_null(),
            is_copy=False,
        )
        .sort("customer", "date", "document_id", "number", nulls_last=True)
    )


def _with_blocks(rows: pl.DataFrame, waiting: pl.DataFrame) -> pl.DataFrame:
    """A mail that was tried before waits too, unless a confirmation will do for its buyer and was on its way."""

    def kept(state: str, why: str) -> pl.Expr:
        return pl.struct(state=pl.lit(state), why=pl.lit(why))

    def is_among(documents: pl.DataFrame) -> pl.Expr:
        return pl.col("document_id").is_in(documents["document_id"].implode())

    is_first_try, needs_invoice = pl.col("state") == "due", is_among(waiting.filter(~pl.col("reads_ksef")))
    found = (
        pl.when(~pl.col("is_named"))
        .then(kept("blocked", NO_NAME))
        .when(pl.col("address").is_null())
        .then(kept("blocked", NO_ADDRESS))
        .when(is_among(waiting), is_first_try | needs_invoice, is_copy=False)
        .then(kept("waiting", NO_NUMBER))
        .otherwise(pl.struct("state", "why"))
    )
    return rows.with_columns(found.struct.unnest())


def _find_reversed(store: Store, invoices: pl.Series) -> pl.Series:
    """Those of which each bill has been taken back. Neither they nor their corrections are news to the customer."""
    if invoices.is_empty():
        return invoices
    documents = store.scan("documents").select("document_id", INVOICE)
    families = documents.filter(pl.col("invoice").is_in(invoices.implode()))
    is_correction = pl.col("corrects").is_not_null()
    is_reversal = is_correction & ((pl.col("kind") == "forecast") | pl.col("covered_from").is_null())
    counts = (
        store.scan("bills")
        .join(families, on="document_id")
        .group_by("invoice")
        .agg(left=(~is_correction).sum().cast(pl.Int64) - pl.col("corrects").filter(is_reversal).n_unique())
    )
    return counts.filter(left=0).collect()["invoice"]


def _find_counted_on(store: Store, invoices: pl.Series) -> pl.Series:
    """Those that may be in the balance of another document, which alone would then ask for the wrong amount."""
    if invoices.is_empty():
        return invoices
    documents = store.scan("documents").select("document_id", "customer", "run_id", "balance_before", INVOICE)
    families = documents.filter(pl.col("invoice").is_in(invoices.implode()))
    return (
        families.group_by("customer", void="invoice")
        .agg(reversed_in=pl.max("run_id"))
        .join(documents.filter(pl.col("balance_before") != 0), on="customer")
        .filter(pl.col("document_id") > pl.col("void"), pl.col("run_id") <= pl.col("reversed_in"))
        .filter(pl.col("invoice") != pl.col("void"))
        .collect()["void"]
    )


def _find_paid(store: Store, letters: pl.DataFrame) -> pl.DataFrame:
    """Those whose debts have all been paid since they were raised."""
    if letters.is_empty():
        return letters
    items = store.scan("letter_items").join(letters.lazy(), on="number", how="semi").collect()
    unpaid = read_account(store, letters["customer"].unique()).open_items()
    return items.join(items.join(unpaid, on=["customer", "reference"], how="semi"), on="number", how="anti")


def _find_waiting(store: Store, settings: Settings, *, is_number_near: bool) -> pl.DataFrame:
    """Those with no KSeF number, whose pages cannot bear the two codes that stand in for it.

    A confirmation will do only for one who gets the invoice itself from KSeF. Anyone else would never get it.
    """
    rows = find_awaited(store, settings).filter(pl.col("state") != "void", ~pl.col("reads_ksef") | is_number_near)
    if file_in(f"{OFFLINE}_CERTIFICATE_FILE"):
        rows = rows.filter(pl.col("state").is_in(["waiting", "unfit", "rejected"]))
    return rows
