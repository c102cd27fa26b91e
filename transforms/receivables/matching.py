"""Whose a transfer is. Nothing is guessed: where the evidence is missing or disagrees, it waits for a person."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import polars as pl

from taryfa.transforms.receivables.candidates import Candidate, Ground, rank_candidates
from taryfa.transforms.receivables.copies import MOST_APART
from taryfa.transforms.receivables.evidence import BY_ID, BY_KSEF, BY_NUMBER, Evidence, Named, as_typed
from taryfa.transforms.receivables.titles import COLLECTIVE_ID
from taryfa.transforms.receivables.transfers import POSTINGS, ZLOTY, Postings, StoredTransfers
from taryfa.transforms.schemas.declaring import stage

Transfer = Mapping[str, Any]
BY_ACCOUNT, BY_PAYER, BY_ASSIGNMENT, BY_OWN_MOVE = "own_account", "payer", "assignment", "own_move"
STATED = (BY_ACCOUNT, BY_NUMBER, BY_KSEF, BY_ID)
DUPLICATE = "possible_duplicate"
OVERPAYMENT_RETURNED = re.compile(r"(?i)\bzwrot\w* +nadp[lł]at")
MAY_BE_RETURNED = re.compile(r"(?i)nadp[lł]at|refund|zwrot\w* +(kaucji|zabezp|depoz|b[lł][eę]dn|wp[lł]at)")


class Share(NamedTuple):
    """What becomes of a transfer, or of a part of it. With neither a customer nor a code, it is no customer's."""

    customer: str | None = None
    bill: str | None = None
    posted: Decimal | None = None
    matched_by: str | None = None
    kind: str | None = None
    code: str | None = None
    fact: str | None = None  # what the code's words name


SHARES = pl.Schema({name: POSTINGS.schema[name] for name in ("key", *Share._fields, "candidates", "grounds")})


@stage
def match_transfers(transfers: StoredTransfers, evidence: Evidence) -> Postings:
    """They have no `why` yet. A payer's account is tried last, since the other transfers may have made it known."""
    rows = transfers.to_dicts()
    shares = {transfer["key"]: _by_itself(transfer, evidence) for transfer in rows}
    payers = _known_payers(rows, shares, evidence)
    hints: list[Ground] = []
    for transfer in (each for each in rows if each["key"] not in evidence.assignments):
        key, stated = transfer["key"], _stated_customers(transfer["key"], evidence)
        known = set() if shares[key] else _paid_for(payers[transfer["payer_account"]], transfer["booked_on"])
        if not shares[key]:
            shares[key] = (
                _by_payer(transfer, known) if _is_incoming(transfer) else _as_refund(transfer, known, evidence)
            )
        if not (found := _unless_counted(transfer, shares[key], evidence))[0].matched_by:
            hints += [*((key, each, "title") for each in stated), *((key, each, "payer") for each in known)]
        shares[key] = found
    candidates = _find_candidates(transfers, shares, hints, evidence)
    parts = []
    for transfer in rows:
        found, ranked = shares[transfer["key"]], candidates.get(transfer["key"], [])
        if found == [Share()] and _may_be_a_refund(transfer, ranked, evidence):
            found = _unless_counted(transfer, _waiting("paid_out"), evidence)
        listed = (
            ([each for each, _ in ranked], [" ".join(each) for _, each in ranked]) if found[0].code else (None, None)
        )
        parts += [(transfer["key"], *share, *listed) for share in found]
    postings = transfers.join(pl.DataFrame(parts, SHARES, orient="row"), on="key", maintain_order="left_right")
    return POSTINGS.of(postings.with_columns(why=None))


def _by_itself(transfer: Transfer, evidence: Evidence) -> list[Share]:
    key = transfer["key"]
    if key in evidence.assignments:
        return _as_assigned(transfer, evidence.assignments[key])
    if key in evidence.own_moves:
        return [Share(matched_by=BY_OWN_MOVE)]
    return _as_stated(transfer, evidence.owners.get(key), evidence.named.get(key, ())) if _is_incoming(transfer) else []


def _known_payers(
    transfers: Sequence[Transfer], shares: Mapping[str, Sequence[Share]], evidence: Evidence
) -> defaultdict[str | None, list[tuple[str, date]]]:
    """For whom, and when, each account has paid. A possible duplicate tells nothing until it is assigned."""
    payers: defaultdict[str | None, list[tuple[str, date]]] = defaultdict(list)
    for account, customer, day in evidence.payers:
        payers[account].append((customer, day))
    for transfer in transfers:
        key, account = transfer["key"], transfer["payer_account"]
        if account and (key in evidence.assignments or key not in evidence.originals):
            payers[account] += [(share.customer, transfer["booked_on"]) for share in shares[key] if share.customer]
    return payers


def _stated_customers(key: str, evidence: Evidence) -> set[str]:
    return set(filter(None, (evidence.owners.get(key), *(each.customer for each in evidence.named.get(key, ())))))


def _paid_for(payments: Sequence[tuple[str, date]], day: date) -> set[str]:
    """Those up to that day, or failing them the later ones. So the order in which statements come does not matter."""
    return {customer for customer, since in payments if since <= day} or {customer for customer, _ in payments}


def _find_candidates(
    transfers: StoredTransfers, shares: Mapping[str, Sequence[Share]], hints: Sequence[Ground], evidence: Evidence
) -> dict[str, list[Candidate]]:
    """For what waits, and for what was paid out. A transfer that is typed in already holds nobody's letters back."""
    keys = [key for key, (first, *_) in shares.items() if not first.matched_by and first.code != "typed_already"]
    if not keys:
        return {}
    customers, open_amounts = pl.collect_all([evidence.books.customers, evidence.books.open_amounts])
    parts = [(key, row["customer"], "title") for key in keys for row in evidence.assignments.get(key, ())]
    hints = [*hints, *(each for each in parts if each[1])]
    asked = transfers.filter(pl.col("key").is_in(keys))
    ranked = rank_candidates(asked, hints, customers, open_amounts)
    in_credit = set(open_amounts.filter(pl.col("reference").is_null(), pl.col("amount") < 0)["customer"])
    # The account does not yet show what came with this run, and that may be the very overpayment.
    received = as_typed(evidence.books.payments).group_by("customer").agg(pl.max("amount")).collect().rows()
    received += [(each.customer, each.posted) for found in shares.values() for each in found if each.posted]
    largest = dict(sorted(received))

    def may_be_his(key: str, amount: Decimal, customer: str, grounds: list[str]) -> bool:
        is_owed = customer in in_credit or ("name" in grounds and largest.get(customer, 0) >= -amount)
        return bool(shares[key][0].code) or is_owed

    return {
        key: [each for each in ranked[key] if may_be_his(key, amount, *each)]
        for key, amount in asked.select("key", "amount").rows()
    }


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
        Share(row["customer"], row["bill"], sign * (row["amount"] or rest), BY_ASSIGNMENT, row["kind"])
        if row["customer"]
        else Share(matched_by=BY_ASSIGNMENT)
        for row in rows
    ]


def _as_stated(transfer: Transfer, owner: str | None, named: Sequence[Named]) -> list[Share]:
    """By the account that was paid into, and by the title. Nothing, if neither tells."""
    if transfer["currency"] != ZLOTY:
        return _waiting("currency", [transfer["currency"]])
    named = [each for each in named if not owner or each.way != BY_ID]
    customers = {document.customer for document in named} | ({owner} if owner else set())
    if len(customers) != 1:
        return _waiting("several_customers", customers) if customers else []
    way = BY_ACCOUNT if owner else named[0].way
    (customer,) = customers
    return [Share(customer, bill, part, way) for bill, part in _share_among(transfer["amount"], named)]


def _share_among(amount: Decimal, named: Sequence[Named]) -> Iterator[tuple[str | None, Decimal]]:
    """Each bill, in the title's order, gets what it last asked for, and the last the rest: Civil Code art. 451 § 1."""
    latest = {each.bill: each.owed for each in named if each.bill}
    owed = {bill: asked for bill, asked in latest.items() if asked and asked > 0}
    if amount < 0 or not owed or any(document.has_rival for document in named):
        yield None, amount
        return
    for place, (bill, asked) in enumerate(owed.items(), start=1):
        if part := amount if place == len(owed) else min(amount, asked):
            yield bill, part
            amount -= part


def _by_payer(transfer: Transfer, known: set[str]) -> list[Share]:
    if len(known) == 1:
        return [Share(min(known), None, transfer["amount"], BY_PAYER)]
    if found := COLLECTIVE_ID.search((transfer["title"] or "").upper().replace(" ", "")):
        return _waiting("collective", [found[0]])
    return _waiting("payer_of_several" if known else "no_clue", known)


def _as_refund(transfer: Transfer, known: set[str], evidence: Evidence) -> list[Share]:
    """Most of what we pay out is no customer's, and a supplier's invoice may have the number of one of ours."""
    is_ours = bool(OVERPAYMENT_RETURNED.search(transfer["title"] or ""))
    named = [each for each in evidence.named.get(transfer["key"], ()) if is_ours or each.way != BY_ID]
    customers = {each.customer for each in named}
    if not transfer["amount"] or not (known or named):
        return [Share()]
    if len(customers) == 1 and (is_ours or customers <= known) and transfer["currency"] == ZLOTY:
        return [Share(min(customers), None, transfer["amount"], named[0].way)]
    return _waiting("paid_out")


def _may_be_a_refund(transfer: Transfer, in_credit: Sequence[Candidate], evidence: Evidence) -> bool:
    """Money paid out to an unknown account: by its title, or since it fits a customer whom we owe."""
    is_called_so = transfer["key"] in evidence.may_be_refunds or MAY_BE_RETURNED.search(transfer["title"] or "")
    return bool(transfer["amount"] and (is_called_so or in_credit))


def _unless_counted(transfer: Transfer, shares: list[Share], evidence: Evidence) -> list[Share]:
    """A payment must not count twice: not if another format gives it another day, nor if it was retyped."""
    if transfer["key"] in evidence.originals and (shares[0].customer or shares[0].code):
        original = evidence.originals[transfer["key"]]
        return _waiting(DUPLICATE, [f"{original['key']} ({original['booked_on']})"])
    alike = evidence.typed.get((shares[0].customer, transfer["amount"]), [])
    day = transfer["booked_on"]
    typed = min(alike, key=lambda row: abs(row["date"] - day), default=None)
    if typed is None or abs(typed["date"] - day) > MOST_APART:
        return shares
    if typed["date"] == day:
        return _waiting("typed_already", [typed["id"]])
    return _waiting("possibly_typed", [f"{typed['id']} ({typed['date']})"])  # a clerk types the day on the slip
