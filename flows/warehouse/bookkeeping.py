"""Keeping the stored account where a fresh one would be. Only the customers whose sources have changed are read."""

import hashlib
from collections.abc import Mapping
from datetime import UTC, datetime

import polars as pl

from taryfa.flows import arguments
from taryfa.flows.messages import message
from taryfa.flows.warehouse.accounts import in_batches, is_among, read_account, read_interest_terms, scan_table
from taryfa.flows.warehouse.ledger import scan_documents
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import current_versions, read_account_settings, scan_master
from taryfa.tariff_tables.faults import Fault, InputError, in_order
from taryfa.transforms.receivables import entries
from taryfa.transforms.receivables.account import IS_CLOSING_INTEREST, Account
from taryfa.transforms.receivables.instalments import find_strays, spread_over_instalments
from taryfa.transforms.receivables.late_charges import add_late_charges
from taryfa.transforms.schemas.accounts import DECISIONS, Entries, Movements

SOURCES = ("payments", "instalments", "disputes")  # the master tables that name an account's entries
OF_DOCUMENT = ("customer", "kind", "number", "issue_date", "due_date", "gross", "forecasts", "deposit", "interest")
WRONG_TOTAL = message(
    "the instalments of {bill} add up to {total} zł, and it is for {owed} zł; what is paid is an instalment too"
)
NO_CUSTOMERS = pl.Series("customer", [], pl.String)


def revise_outdated(store: Store, moved: pl.Series = NO_CUSTOMERS) -> None:
    """Revise the accounts that have `moved`, and those that an edit of a master table or a setting bears on."""
    versions, leavers = current_versions(store), _find_leavers(store)
    before = store.manifest.state.get("accounted", {})
    now = {name: versions[name] for name in SOURCES if name in versions} | _describe_leavers(store, leavers)
    outdated = [moved, *(_find_edited(store, name, before) for name in SOURCES if before.get(name) != now.get(name))]
    if before.get("leavers") != now.get("leavers"):
        charged = store.scan("entries").filter(IS_CLOSING_INTEREST).select("customer")
        outdated += [leavers, charged.collect().to_series()]
    if len(compensated := _find_compensated(store)):
        now["customers"] = versions.get("customers", "")
        outdated.append(compensated if before.get("customers") != now["customers"] else NO_CUSTOMERS)
    revise_accounts(store, pl.concat(outdated))
    if now != before:
        store.manifest.state["accounted"] = now


def revise_accounts(store: Store, customers: pl.Series) -> None:
    """Add the entries and allocations by which these accounts differ from what their sources call for."""
    if customers.is_empty():
        return
    terms, leavers = read_interest_terms(store), _find_leavers(store, customers)
    for batch in in_batches(customers):
        account = read_account(store, batch)
        wanted = add_late_charges(account, _read_movements(store, batch), terms, leavers, arguments.today())
        last_entry = store.manifest.count_rows("entries")
        _add(store, account, entries.find_changes(account.entries, wanted, last_entry, store.manifest.version))


def enter_documents(store: Store, documents: pl.DataFrame) -> None:
    """Put documents that were just issued on their accounts. Most meet no money, so their accounts are not read."""
    last_entry = store.manifest.count_rows("entries")
    new = entries.number_entries(_as_movements(store, documents), last_entry, store.manifest.version)
    stored = store.scan("entries").filter(is_among(new["customer"]))
    customers = entries.find_credited(stored, new)
    store.append("entries", new.filter(~is_among(customers)))
    if len(customers):
        _add(store, read_account(store, customers), new.filter(is_among(customers)))
    compensated = customers.filter(customers.is_in(_find_compensated(store).implode()))
    revise_accounts(store, pl.concat([_find_leavers(store, new["customer"]), compensated]))


def add_decisions(store: Store, decisions: pl.DataFrame) -> None:
    """Store what a person has said, and bring those accounts in line with it."""
    rows = decisions.with_columns(at=datetime.now(UTC), run_id=store.manifest.version)
    store.append("decisions", pl.concat([DECISIONS.empty(), rows], how="diagonal_relaxed"))
    revise_accounts(store, decisions["customer"])


def _add(store: Store, account: Account, changes: Entries) -> None:
    if len(changes):
        made = entries.enter(account, changes).allocations.slice(len(account.allocations))
        store.append("entries", changes)
        store.append("allocations", made.with_columns(run_id=store.manifest.version))


def _as_movements(store: Store, documents: pl.DataFrame) -> Movements:
    corrected = scan_documents(store, documents["corrects"]).select(corrects="document_id", bill="number").collect()
    return entries.of_documents(documents.join(corrected, on="corrects", how="left", maintain_order="left"))


def _read_movements(store: Store, customers: pl.Series) -> Movements:
    """All that should be on these accounts. A plan or a complaint that does not fit its bill is refused."""
    sources = (
        store.scan("documents").filter(~pl.col("is_older").fill_null(False)).select(*OF_DOCUMENT, "corrects"),
        store.scan("postings").select("customer", "key", "booked_on", "is_reversal", "kind", "bill", "posted"),
        store.scan("decisions"),
        *(scan_table(store, name) for name in SOURCES),
    )
    documents, postings, decisions, payments, instalments, disputes = pl.collect_all(
        rows.filter(is_among(customers)) for rows in sources
    )
    movements = pl.concat(
        [
            _as_movements(store, documents),
            entries.of_postings(postings),
            entries.of_payments(payments),
            entries.of_decisions(decisions),
        ]
    )
    if instalments.is_empty() and disputes.is_empty():
        return movements
    strays = find_strays(pl.concat([instalments, disputes], how="diagonal"), movements)
    _refuse(strays, "bill", message("{customer} has no document or opening balance {bill}"))
    movements, wrong = spread_over_instalments(movements, instalments)
    _refuse(wrong, "amount", WRONG_TOTAL)
    return movements


def _refuse(rows: pl.DataFrame, column: str, words: str) -> None:
    if faults := [Fault(row["file"], words.format(**row), row["line"], column, words, row) for row in rows.to_dicts()]:
        raise InputError(in_order(faults))


def _find_edited(store: Store, table: str, before: Mapping[str, str]) -> pl.Series:
    """The customers of the rows that are in only one of two versions of a master table."""
    old, new = (scan_master(store, each, table).drop("file", "line") for each in (before, current_versions(store)))
    columns = new.collect_schema().names()
    edited = (a.join(b, on=columns, how="anti", nulls_equal=True) for a, b in ((old, new), (new, old)))
    return pl.concat(rows.select("customer") for rows in edited).collect().to_series()


def _find_compensated(store: Store) -> pl.Series:
    return store.scan("decisions").filter(decision="compensation").select("customer").collect().to_series()


def _find_leavers(store: Store, customers: pl.Series | None = None) -> pl.Series:
    """Where interest is charged: those of these customers, or of all, who have no contract that runs today or later."""
    if not read_account_settings(store, current_versions(store)).interest:
        return NO_CUSTOMERS
    moved = (rows.select("customer") for rows in (store.scan("entries"), scan_table(store, "payments")))
    among = pl.concat(moved) if customers is None else customers.to_frame("customer").lazy()
    running = scan_table(store, "contracts").filter((pl.col("valid_to") >= arguments.today()).fill_null(True))
    staying = running.select(customer=pl.coalesce("customer", "point"))
    return among.unique().join(staying, on="customer", how="anti").sort("customer").collect().to_series()


def _describe_leavers(store: Store, leavers: pl.Series) -> dict[str, str]:
    """A digest of all that their interest rests on, besides their own entries."""
    if leavers.is_empty():
        return {}
    versions = current_versions(store)
    to_come = scan_table(store, "payments").filter(pl.col("date") > arguments.today()).select(pl.len()).collect().item()
    grounds = [leavers.to_list(), to_come, *(versions.get(name) for name in ("tariffs", "customers", "accounts"))]
    return {"leavers": hashlib.sha256(repr(grounds).encode()).hexdigest()}
