"""Whose a transfer is. Nothing is guessed: where the clues are missing or disagree, it waits for a person."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import polars as pl

from taryfa.transforms.exact import MONEY
from taryfa.transforms.receivables.evidence import Clues, Named
from taryfa.transforms.receivables.transfers import POSTINGS, ZLOTY, Postings, StoredTransfers
from taryfa.transforms.schemas.declaring import stage

Transfer = Mapping[str, Any]
BY_PAYER, BY_ASSIGNMENT = "payer", "assignment"


class Share(NamedTuple):
    """What becomes of a transfer, or of a part of it. With neither a customer nor a code, it is no customer's."""

    customer: str | None = None
    bill: str | None = None
    posted: Decimal | None = None
    matched_by: str | None = None
    code: str | None = None
    fact: str | None = None  # what the code's words name


SHARES = pl.Schema({name: MONEY if name == "posted" else pl.String() for name in ("key", *Share._fields)})


@dataclass(frozen=True)
class Matched:
    postings: Postings  # with no `why` yet
    facts: pl.Series


@stage
def match_transfers(transfers: StoredTransfers, clues: Clues) -> Matched:
    """A payer's account is tried last, since the other transfers may have made it known."""
    shares: dict[str, list[Share]] = {}
    payers: defaultdict[str, set[str]] = defaultdict(set, {payer: set(known) for payer, known in clues.payers.items()})
    for transfer in transfers.iter_rows(named=True):
        key = transfer["key"]
        if key in clues.assignments:
            shares[key] = _as_assigned(transfer, clues.assignments[key])
        elif _is_incoming(transfer):
            shares[key] = _as_stated(transfer, clues.owners.get(key), clues.named.get(key, ()))
        if transfer["payer_account"]:
            payers[transfer["payer_account"]] |= {share.customer for share in shares.get(key, ()) if share.customer}
    rows = []
    for transfer in transfers.iter_rows(named=True):
        key, known = transfer["key"], payers.get(transfer["payer_account"], set())
        found = shares.get(key) or (_by_payer if _is_incoming(transfer) else _as_refund)(transfer, known, clues)
        if key not in clues.assignments:
            found = _unless_typed(transfer, found, clues.typed)
        rows += [(key, *share) for share in found]
    postings = transfers.join(pl.DataFrame(rows, SHARES, orient="row"), on="key", maintain_order="left_right")
    return Matched(
        POSTINGS.of(postings.with_columns(why=None, kind=None, candidates=None, grounds=None)), postings["fact"]
    )


def _is_incoming(transfer: Transfer) -> bool:
    """Money that was sent to us, or the bank's undoing of that."""
    return bool((transfer["amount"] > 0) != transfer["is_reversal"] and transfer["amount"])


def _waiting(code: str, names: Iterable[str] = ()) -> list[Share]:
    return [Share(code=code, fact=", ".join(sorted(names)[:5]))]


def _as_assigned(transfer: Transfer, rows: Sequence[Mapping[str, Any]]) -> list[Share]:
    """A row with no amount takes what the others leave. Of another currency, only stated złoty count."""
    whole, stated = abs(transfer["amount"]), [row["amount"] for row in rows if row["amount"] is not None]
    rest, takers = whole - sum(stated), [row for row in rows if row["amount"] is None]
    if transfer["currency"] != ZLOTY:
        if any(row["customer"] for row in takers):
            return _waiting("currency", [transfer["currency"]])
    elif len(takers) > 1 or (rest <= 0 if takers else rest != 0):
        return _waiting("parts", [f"{sum(stated):.2f}"])
    sign = 1 if transfer["amount"] > 0 else -1
    return [
        Share(row["customer"], row["bill"], sign * (rest if row["amount"] is None else row["amount"]), BY_ASSIGNMENT)
        if row["customer"]
        else Share(matched_by=BY_ASSIGNMENT)
        for row in rows
    ]


def _as_stated(transfer: Transfer, owner: str | None, named: Sequence[Named]) -> list[Share]:
    """By the account that was paid into, and by the title. Nothing, if neither tells."""
    if transfer["currency"] != ZLOTY:
        return _waiting("currency", [transfer["currency"]])
    customers = {document.customer for document in named} | ({owner} if owner else set())
    if len(customers) != 1:
        return _waiting("several_customers", customers) if customers else []
    way = "own_account" if owner else "ksef_number" if named[0].is_by_ksef else "number"
    (customer,) = customers
    return [Share(customer, bill, part, way) for bill, part in _share_among(transfer["amount"], named)]


def _share_among(amount: Decimal, named: Sequence[Named]) -> Iterator[tuple[str | None, Decimal]]:
    """Each bill, in the title's order, gets what it asks for, and the last gets the rest: Civil Code art. 451 § 1."""
    owed = {document.bill: document.owed for document in named if document.bill and document.owed > 0}
    if amount < 0 or not owed or any(document.has_rival for document in named):
        yield None, amount
        return
    for place, (bill, asked) in enumerate(owed.items(), start=1):
        if part := amount if place == len(owed) else min(amount, asked):
            yield bill, part
            amount -= part


def _by_payer(transfer: Transfer, known: set[str], clues: Clues) -> list[Share]:
    if len(known) != 1:
        return _waiting("payer_of_several" if known else "no_clue", known)
    return [Share(min(known), None, transfer["amount"], BY_PAYER)]


def _as_refund(transfer: Transfer, known: set[str], clues: Clues) -> list[Share]:
    """Most of what we pay out is no customer's, and a supplier's invoice may have the number of one of ours."""
    named = {document.customer for document in clues.named.get(transfer["key"], ())}
    if not transfer["amount"] or not (known or named):
        return [Share()]
    if len(named) == 1 and named <= known and transfer["currency"] == ZLOTY:
        return [Share(min(named), None, transfer["amount"], "number")]
    return _waiting("paid_out", known | named)


def _unless_typed(
    transfer: Transfer, shares: list[Share], typed: Mapping[tuple[str, date, Decimal], str]
) -> list[Share]:
    """A payment that was retyped from this very statement must not count twice."""
    twin = typed.get((shares[0].customer or "", transfer["booked_on"], transfer["amount"]))
    return _waiting("typed_already", [twin]) if twin else shares


def find_settled(postings: Postings, live: pl.Series, assigned: pl.Series) -> Postings:
    """The matches that stay as they were made, whatever becomes of the account numbers that made them."""
    is_automatic = pl.col("matched_by") != BY_ASSIGNMENT
    return postings.filter(is_automatic, pl.col("key").is_in(live.implode()), ~pl.col("key").is_in(assigned.implode()))


def find_unfounded(settled: pl.LazyFrame, assignments: pl.DataFrame, transfers: pl.DataFrame) -> pl.Series:
    """The keys of matches by a payer who is no longer known to pay for that customer, as after a mended assignment."""
    pair = ["payer_account", "customer"]
    assigned = assignments.join(transfers, left_on="transfer", right_on="key").select(pair)
    grounds = pl.concat([settled.filter(pl.col("matched_by") != BY_PAYER).select(pair), assigned.lazy()])
    return settled.filter(matched_by=BY_PAYER).join(grounds, on=pair, how="anti").select("key").collect().to_series()
