"""A numbered document as every format sees it: its parties and its account, over one bill or many."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property

from taryfa.flows.outputs.invoices.bill import Amounts, Bill, Kind, add_up_vat
from taryfa.flows.outputs.pages.parties import POLAND, Party


@dataclass(frozen=True)
class Document:
    document_id: int
    issued_at: datetime  # when its run ended
    number: str
    kind: Kind
    issue_date: date
    due_date: date
    why: str | None  # a person's own reason for a correction, which is printed in place of the causes
    note: Sequence[str]  # the seller's, by paragraph

    seller: Party
    bank_account: str | None
    buyer: Party
    buyer_kind: str | None  # jst or vat_group
    customer: str

    bills: Sequence[Bill]
    total: Amounts  # on a correction, the difference
    account: Mapping[str, Decimal]  # signed, what leads from the gross to the amount due
    amount_due: Decimal

    earlier: Sequence["Document"] = ()  # of a correction: its invoice, and the corrections since
    replaces: str | None = None  # the number of the invoice in whose place it was issued afresh
    is_draft: bool = False  # of proposals, whose ids are its `number`

    ksef_number: str | None = None
    sha256: str | None = None  # of the file that KSeF holds
    ksef_links: Sequence[tuple[str, str]] = ()  # for its QR codes, each with its caption first
    awaits_ksef: bool = False  # it is no invoice to its buyer until KSeF has numbered it
    sent_xml: str | None = None

    @cached_property
    def by_vat_rate(self) -> Mapping[Decimal, Amounts]:
        return add_up_vat(self.bills)

    @property
    def period(self) -> tuple[date, date]:
        return min(bill.period_start for bill in self.bills), max(bill.period_end for bill in self.bills)

    @property
    def untaxed(self) -> str | None:
        return self.bills[0].untaxed

    @cached_property
    def is_collective(self) -> bool:
        """The correction of a collective invoice is one too, even if it changes a single point."""
        return any(len(each.bills) > 1 for each in (self, *self.earlier))

    @property
    def is_reversal(self) -> bool:
        """It takes back all that was left of its invoice."""
        latest = {(bill.earlier or [bill])[0].bill_id: bill for each in (*self.earlier, self) for bill in each.bills}
        return all(bill.is_reversed for bill in latest.values())

    @property
    def is_for_polish_business(self) -> bool:
        return bool(self.buyer.nip) and self.buyer.country == POLAND

    @property
    def buyer_before(self) -> Party | None:
        """Only where this document corrects the buyer's details."""
        return self.earlier[-1].buyer if self.earlier and self.earlier[-1].buyer != self.buyer else None

    @property
    def recipients(self) -> list[Party]:
        return list(dict.fromkeys(bill.recipient for bill in self.bills if bill.recipient))

    @cached_property
    def sole_recipient(self) -> Party | None:
        """One who uses all the points stands beside the buyer. Any other is named at its point."""
        first = self.bills[0].recipient
        return first if all(bill.recipient == first for bill in self.bills) else None
