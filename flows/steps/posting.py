"""Posting the bank's transfers to customers' accounts. transforms/receivables/matching.py has the rules.

The cost follows what is new: only the days of new and withdrawn statements are read, and of older postings only those
that the news may bear on.
"""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import polars as pl

from taryfa.flows.messages import ENGLISH
from taryfa.flows.messages.transfers import WHY
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.transfers import copies_near, live_copies, read_assignments, read_books, read_own_accounts
from taryfa.flows.warehouse.versions import current_versions, scan_master
from taryfa.transforms.receivables.copies import MOST_APART, TOLD, each_once, find_possible_duplicates
from taryfa.transforms.receivables.evidence import Evidence, as_typed
from taryfa.transforms.receivables.matching import (
    BY_ASSIGNMENT,
    BY_OWN_MOVE,
    BY_PAYER,
    DUPLICATE,
    STATED,
    match_transfers,
)
from taryfa.transforms.receivables.own_moves import find_own_moves, is_from_own
from taryfa.transforms.receivables.transfers import STORED_TRANSFERS, Postings

KEY, DAY, RULE, CODE = pl.col("key"), pl.col("booked_on"), pl.col("matched_by"), pl.col("code")
TRANSFER = list(STORED_TRANSFERS.schema)
ENTERED_LATE = timedelta(days=92)  # for so long, a match by the payer gives way to what the books learn


def post_transfers(store: Store, settings: Settings) -> None:
    """Match what is new or waits, and drop what was withdrawn."""
    was, now = store.manifest.state.get("matched", {}), _grounds(store, settings) if store.entries("transfers") else {}
    if was == now:
        return
    posted, assignments = store.scan("postings"), read_assignments(store)
    own_accounts = read_own_accounts(store, settings)
    is_assigned = KEY.is_in(assignments["transfer"].implode())
    is_undone = (RULE.eq(BY_ASSIGNMENT) | CODE.eq("parts")) & ~is_assigned
    is_recheck = is_undone | (is_from_own(own_accounts) & ~RULE.is_in([BY_OWN_MOVE, BY_ASSIGNMENT]).fill_null(False))
    if any(was.get(name) != now[name] for name in ("seller", "withdrawn")):  # an account may be ours no more
        is_recheck |= RULE.eq(BY_OWN_MOVE) & ~is_from_own(own_accounts)
    days = pl.concat([_days_of_new_files(store, was, now), posted.filter(is_recheck).select(DAY)]).unique().collect()
    is_on_days = DAY.is_in(days["booked_on"].implode())
    live = each_once(live_copies(store, days["booked_on"]))
    moves = find_own_moves(live, own_accounts)

    is_open = CODE.eq_missing(DUPLICATE)  # a statement of other days may end the doubt
    if was.get("assigned") != now["assigned"]:
        is_open |= is_assigned
    if was.get("books") != now["books"]:
        is_open |= CODE.is_not_null() | KEY.is_in(_typed_again(store).implode())
        is_open |= RULE.eq_missing(BY_PAYER) & DAY.ge(DAY.max() - ENTERED_LATE)
    before = posted.filter(is_on_days | is_open).collect()
    # A match by account or title stays as it was made, whatever becomes of the numbers that made it.
    kept = before.filter(RULE.is_in(STATED), ~is_open, ~is_assigned, ~KEY.is_in(moves.implode())).select(
        "key", "customer", "bill", "posted", "matched_by", *TOLD
    )
    kept = kept.join(live, on=["key", *TOLD], nulls_equal=True, maintain_order="left")
    paid_in = (pl.col("amount") > 0) | pl.col("is_reversal")  # a supplier's account teaches nothing
    taught = paid_in & RULE.ne_missing(BY_PAYER)
    telling = (before.filter(taught | is_assigned | is_undone), live.filter(paid_in | is_assigned))
    changed = pl.concat(rows.select("key", "payer_account") for rows in telling).join(kept, on="key", how="anti")
    is_by_payer = RULE.eq(BY_PAYER) | RULE.is_null()
    same_payers = posted.filter(is_by_payer, pl.col("payer_account").is_in(changed["payer_account"].implode()))
    before = pl.concat([before, same_payers.collect().join(before, on="key", how="anti")])
    earlier = before.filter(~is_on_days).select(TRANSFER).unique("key", maintain_order=True)
    transfers = pl.concat([live.join(kept, on="key", how="anti", maintain_order="left"), earlier])

    stated = posted.filter(~KEY.is_in(before["key"].implode())).select(*TRANSFER, "customer", "matched_by")
    grounds = pl.concat([stated, kept.lazy()], how="diagonal").filter(RULE != BY_PAYER)
    books = read_books(store, assignments, grounds, settings.seller)
    near = copies_near(store, transfers)
    originals = {} if near is None else find_possible_duplicates(near, before.filter(code=DUPLICATE)["key"])
    refunds = before.filter(CODE.is_in(["paid_out", DUPLICATE]))["key"]
    evidence = Evidence(transfers, books, moves, refunds, originals)
    fresh = match_transfers(transfers, evidence)
    words = [code and ENGLISH.say(WHY[code], fact=fact) for code, fact in fresh.select("code", "fact").rows()]
    after = pl.concat([fresh.with_columns(why=pl.Series(words, dtype=pl.String)), kept], how="diagonal")
    store.manifest.state["matched"] = now
    _rewrite(store, before, after)


def _grounds(store: Store, settings: Settings) -> dict[str, Any]:
    """All that a match depends on. While this stays the same, there is nothing to do."""
    versions = current_versions(store)
    tables = [versions.get(name) for name in ("customers", "contracts", "payments")]
    return {
        "transfers": store.manifest.count_rows("transfers"),
        "last_file": store.scan("transfers").select(pl.max("file_id")).collect().item(),
        "withdrawn": store.scan("files").drop_nulls("withdrawn_in").sort("file_id").collect()["file_id"].to_list(),
        "assigned": [versions.get("assignments"), store.manifest.count_rows("assigned")],
        "books": [*tables, *map(store.manifest.count_rows, ("documents", "events", "letters"))],
        "seller": [settings.seller.nip, settings.seller.bank_account, *settings.accounts.own_bank_accounts],
    }


def _days_of_new_files(store: Store, was: Mapping[str, Any], now: Mapping[str, Any]) -> pl.LazyFrame:
    """And of those that have been withdrawn since."""
    file = pl.col("file_id")
    withdrawn = sorted(set(now["withdrawn"]) - set(was.get("withdrawn", ())))
    return store.scan("transfers").filter((file > was.get("last_file", 0)) | file.is_in(withdrawn)).select(DAY).unique()


def _typed_again(store: Store) -> pl.Series:
    """The keys of posted transfers that payments.csv may now have too."""
    typed = as_typed(scan_master(store, current_versions(store), "payments"))
    twins = store.scan("postings").filter(RULE != BY_ASSIGNMENT).join(typed, on=["customer", "amount"])
    return twins.filter((DAY - pl.col("date")).abs() <= MOST_APART).select("key").collect().to_series()


def _rewrite(store: Store, before: Postings, after: Postings) -> None:
    """Only the months that change are written."""
    after = after.select(before.columns)
    counted = pl.concat(rows.with_columns(parts=pl.len().over("key")).unique() for rows in (before, after))
    changed = counted.filter(~pl.struct(pl.all()).is_duplicated())
    for month in changed["booked_on"].dt.month_start().unique().sort():
        others = store.scan("postings", months=(month, month)).filter(~KEY.is_in(before["key"].implode())).collect()
        rows = pl.concat([others, after.filter(DAY.dt.month_start() == month)])
        store.retire("postings", store.entries("postings", months=(month, month)))
        store.append("postings", rows.sort("booked_on", "key", maintain_order=True), month)
