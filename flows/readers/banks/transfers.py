"""What every reader of statements gives: transfers, each with a key by which it is counted once."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.meters.batches import Context
from taryfa.flows.readers.meters.stamps import IMPLAUSIBLE

GROSZ = Decimal("0.01")
SHORTEST_REFERENCE = 6  # a shorter one is a place in its statement, and another statement gives it to another transfer


@dataclass(frozen=True)
class Transfer:
    """One row of `TRANSFERS`, before it has its key."""

    line: int
    account: str | None
    booked_on: date
    amount: Decimal
    currency: str
    is_reversal: bool = False
    virtual_account: str | None = None
    payer_name: str | None = None
    payer_account: str | None = None
    title: str | None = None
    reference: str | None = None
    part_of: "Transfer | None" = None


class Money(NamedTuple):
    amount: Decimal
    currency: str  # empty where a table writes none beside the amount


@dataclass
class Page:
    """One account's statement, or one page of it. A file may hold many."""

    name: str  # the bank's, to show in a note
    line: int
    account: str | None = None
    opening: Money | None = None
    closing: Money | None = None
    transfers: list[Transfer] = field(default_factory=list)

    def continues(self, earlier: "Page") -> bool:
        is_copy = (self.name, self.opening, self.closing) == (earlier.name, earlier.opening, earlier.closing)
        return self.opening is not None and self.opening == earlier.closing and not is_copy


def check(page: Page, context: Context) -> None:
    """Refuse what cannot be money, and note a statement that does not add up."""
    for transfer in page.transfers:
        if not limits.FIRST_DAY <= transfer.booked_on <= limits.LAST_DAY:
            raise context.refusal(f"the date {transfer.booked_on} {IMPLAUSIBLE}", transfer.line)
        if abs(transfer.amount) > limits.TRANSFER:
            raise context.refusal(f"the amount {transfer.amount} is over {limits.TRANSFER:,}", transfer.line)
        if transfer.amount % GROSZ:
            raise context.refusal(f"the amount {transfer.amount} has more than two decimals", transfer.line)
    if page.opening is None or page.closing is None:
        return
    which = f"The statement {page.name} (line {page.line})"
    if len({page.opening.currency, page.closing.currency, *(each.currency for each in page.transfers)}) > 1:
        context.note(f"{which} cannot be added up: its balances and entries are in several currencies.")
    elif (reached := page.opening.amount + sum(each.amount for each in page.transfers)) != page.closing.amount:
        context.note(
            f"{which} does not add up: its entries lead from {page.opening.amount:.2f} to {reached:.2f} "
            f"{page.opening.currency}, but it closes at {page.closing.amount:.2f}. Some may be missing."
        )


def keyed(pages: Iterable[Page], source: str) -> Iterator[dict[str, object]]:
    """The rows of `TRANSFERS`. Like transfers are numbered within their statement, on through its further pages."""
    latest: dict[str | None, Page] = {}
    counts: dict[str | None, Counter[str]] = {}
    for page in pages:
        if page.account not in latest or not page.continues(latest[page.account]):
            counts[page.account] = Counter()
        latest[page.account], seen = page, counts[page.account]
        for transfer in page.transfers:
            likeness = _likeness(transfer)
            seen[likeness] += 1
            whole = transfer.part_of and _key(_likeness(transfer.part_of), 1)
            yield vars(transfer) | {"key": _key(likeness, seen[likeness]), "part_of": whole, "source": source}


def _likeness(transfer: Transfer) -> str:
    """What two statements agree in when they tell of one transfer. Keys are stored, so this must never change."""
    parts = [transfer.account, transfer.booked_on, f"{transfer.amount:.2f}", transfer.currency, transfer.payer_account]
    if transfer.reference and len(transfer.reference) >= SHORTEST_REFERENCE:
        parts.append(transfer.reference)
    else:  # neither the breaks of lines nor the encoding of Polish letters may matter
        parts += [transfer.virtual_account, re.sub(r"[^0-9A-Za-z]", "", transfer.title or "").upper()]
        parts.append(None if transfer.payer_account else re.sub(r"[^0-9A-Za-z]", "", transfer.payer_name or "").upper())
    return "|".join(str(part or "") for part in parts)


def _key(likeness: str, number: int) -> str:
    return hashlib.sha256(f"{likeness}|{number}".encode()).hexdigest()[:20]
