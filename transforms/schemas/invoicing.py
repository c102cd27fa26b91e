"""What each frame of the ledger holds. The engine's are in transforms/schemas/rating.py.

    fresh bills, less the issued ones → drafts → doubts → a proposal that waits, or a document

`draft` is a row's number among a batch's drafts. An `invoice` is the `bill_id` of one.
"""

from typing import Annotated

import polars as pl

from taryfa.transforms.exact import MONEY, QUANTITY
from taryfa.transforms.schemas.declaring import Column, Frame
from taryfa.transforms.schemas.rating import BILLS, CREDITS, FACTS, LINES, OF_CONTRACT, PERIODS, POINT_ID, SUPPLY, VAT

NO_POINT = -1  # the `point_id` of every service, so that none is taken for a period of supply
WHOSE = ("point_id", "point", "customer", "period_start", "period_end")
AMOUNTS = ("net", "vat", "gross")
BUYER = ("buyer_name", "buyer_nip", "buyer_address", "buyer_kind", "buyer_country")
RECIPIENT = ("recipient_name", "recipient_nip", "recipient_address")
OF_PLACE = ("address", "contract_number", "invoice_group", "recipient")
SERVICE, OF_SERVICE = "service", ("service", "untaxed", "vat_exemption")
SELLER = ("seller_name", "seller_nip", "seller_address")
ENERGY = ("kwh", "estimated_kwh", "estimate_method", "annual_kwh")

# A correction's amounts are differences, while its days, contract and energy are the corrected ones.
CALCULATION = {
    "kind": Column(pl.String, "invoice, correction or forecast"),
    **BILLS.pick(*WHOSE, *AMOUNTS),
    "point": Column(pl.String, "the delivery point; a service may have none", nullable=True),
    "corrects": Column(pl.Int64, "the invoice that it corrects, or the forecast that it cancels", nullable=True),
    "reason": Column(pl.String, "a correction's causes, as `readings, rate`", nullable=True),
    "covered_from": Column(pl.Date, "the first day billed once it counts; null if it reverses", nullable=True),
    "covered_to": Column(pl.Date, "the last such day", nullable=True),
    **BILLS.pick(*(name for name in OF_CONTRACT if name != "contracted_power_kw"), *ENERGY, nullable=True),
    "contracted_power_kw": Column(QUANTITY, "at the period's end", nullable=True),
    "readings_version": Column(pl.Int32, "the run whose readings it was worked out from", nullable=True),
    "forecasts": Column(MONEY, "the gross of the forecasts that it settles"),
    "deposit": Column(MONEY, "paid or refunded from a prosumer's deposit"),
    **SUPPLY.pick(*OF_PLACE),
    **{
        name: Column(pl.String, "of whoever uses the point, where that is not the buyer", nullable=True)
        for name in RECIPIENT
    },
    "is_older": Column(pl.Boolean, "it is, or corrects, an invoice of the older system", nullable=True),
    "service": Column(pl.String, "the id of its row in services.csv; null for energy", nullable=True),
    "untaxed": Column(pl.String, "zw for an exempt service, np for one outside Polish VAT", nullable=True),
    "vat_exemption": Column(pl.String, "the legal basis, for zw", nullable=True),
}
OF_BUYER = {name: Column(pl.String, "as it goes on the document", nullable=True) for name in BUYER}

ISSUED = Frame(
    ("bill_id",),
    bill_id=Column(pl.Int64, "its place in the ledger, from 1 with no gaps"),
    document_id=Column(pl.Int64, "the document that it stands on"),
    **CALCULATION,
    run_id=Column(pl.Int32, "the run that issued it"),
    proposal_id=Column(pl.Int64, "the proposal that it was, if it waited", nullable=True),
)
Issued = Annotated[pl.DataFrame, ISSUED]

INVOICE = Column(pl.Int64, "an invoice that is not reversed")
INVOICES = Frame(("invoice",), invoice=INVOICE, **ISSUED.columns)  # as its latest correction left it, in whole amounts
Invoices = Annotated[pl.DataFrame, INVOICES]

LINKS = Frame(
    ("period", "invoice"),
    **PERIODS.pick("period", *(name for name in WHOSE if name != "point")),
    invoice=INVOICE,
    covered_from=Column(pl.Date, "the invoice's first day. It shares at least one day with the period"),
    covered_to=Column(pl.Date, "its last"),
    billed_to=Column(pl.String, "its customer"),
    is_exact=Column(pl.Boolean, "both have the same days"),
)
Links = Annotated[pl.DataFrame, LINKS]

CHANGES = Frame(
    (),
    point_id=POINT_ID,
    since=Column(pl.Date, "the first day that the change is about. Later days may feel it, through a band or a credit"),
    until=Column(pl.Date, "the last"),
    cause=Column(pl.String, "one of REASONS, or `upgrade` for a built-in rate"),
    source=Column(pl.String, "the file that changed, or `readings` for any meter data"),
    is_price=Column(pl.Boolean, "it can only show as another price on a line"),
    is_overwritten=Column(pl.Boolean, "a dated row was typed over, where a change would have had a new row"),
)
Changes = Annotated[pl.DataFrame, CHANGES]

DRAFT = Column(pl.UInt32, "what a run would issue")
PROPOSED = {
    **CALCULATION,
    **OF_BUYER,
    "payment_days": Column(pl.Int32, "the customer's own", nullable=True),
    "first_day": Column(pl.Date, "the first day that it bills or takes back"),
    "last_day": Column(pl.Date, "the last"),
    "has_credit": Column(pl.Boolean, "the point is a prosumer's, so each period rests on those before"),
    "corrects_document": Column(pl.Int64, "the document of `corrects`", nullable=True),
    "replaces": Column(pl.Int64, "the document in whose place it is issued afresh", nullable=True),
    "is_new_buyer": Column(pl.Boolean, "the customer now has another name or NIP than on that document"),
    "was_net": Column(MONEY, "of that invoice, as it stands", nullable=True),
    "was_kwh": Column(QUANTITY, "likewise", nullable=True),
    "was_run_id": Column(pl.Int32, "the run that last issued or corrected it", nullable=True),
    "sources": Column(pl.List(pl.String), "the `source` of each change behind `reason`", nullable=True),
    "is_upgrade": Column(pl.Boolean, "taryfa or its built-in rates are among the causes"),
    "overwritten": Column(pl.String, "a file among the causes, in which a dated row was typed over", nullable=True),
}
DRAFTS = Frame(("draft",), draft=DRAFT, **PROPOSED)
Drafts = Annotated[pl.DataFrame, DRAFTS]

OF_LINE = LINES.pick(*(name for name in LINES if name != "period"))
DRAFT_LINES = Frame(("draft", *LINES.key[1:]), draft=DRAFT, **OF_LINE)  # in the order in which they are printed
DraftLines = Annotated[pl.DataFrame, DRAFT_LINES]

OF_VAT = VAT.pick("vat_rate", "net", "vat") | {
    "exact_vat": Column(pl.Decimal(24, 6), "before its document rounds it; only in an invoice_group", nullable=True)
}
DRAFT_VAT = Frame(("draft", "vat_rate"), draft=DRAFT, **OF_VAT)
DraftVat = Annotated[pl.DataFrame, DRAFT_VAT]

OF_FACT = FACTS.pick(*(name for name in FACTS if name != "period"))
DRAFT_FACTS = Frame((), draft=DRAFT, **OF_FACT)  # a correction has the corrected whole
DraftFacts = Annotated[pl.DataFrame, DRAFT_FACTS]

OF_DOUBT = {
    "code": Column(pl.String, "one of DOUBT_CODES"),
    "value": Column(QUANTITY, "the figure that is doubted, in the code's unit", nullable=True),
    "against": Column(QUANTITY, "what it was held against", nullable=True),
    "source": Column(pl.String, "the file that it follows from, or the buyer before", nullable=True),
}
DOUBTS = Frame((), draft=DRAFT, **OF_DOUBT)
Doubts = Annotated[pl.DataFrame, DOUBTS]

PROPOSAL_ID = Column(pl.Int64, "a draft that waits. Its amounts never change, and its id is never given again")
PROPOSALS = Frame(
    ("proposal_id",),
    proposal_id=PROPOSAL_ID,
    **Frame((), **PROPOSED).pick(*PROPOSED, nullable=True),
    run_id=Column(pl.Int32, "the run that made it, whose record has the versions of its inputs"),
    ended_by=Column(pl.Date, "the last day that had happened, when it was last worked out"),
    beyond_limits=Column(pl.Boolean, "a backfill has asked for it beyond its tariff's limit", nullable=True),
    own_reason=Column(pl.String, "what that backfill gave as the reason to print", nullable=True),
    dismissed=Column(pl.String, "why a person set it aside", nullable=True),
)
Proposals = Annotated[pl.DataFrame, PROPOSALS]

PROPOSAL_DOUBTS = Frame((), proposal_id=PROPOSAL_ID, **OF_DOUBT)
ProposalDoubts = Annotated[pl.DataFrame, PROPOSAL_DOUBTS]

DOCUMENTS = Frame(
    ("document_id",),
    document_id=Column(pl.Int64, "its place in the ledger, from 1 with no gaps"),
    number=Column(pl.String, "as printed"),
    **ISSUED.pick("kind", "customer", "run_id"),
    first_bill_id=Column(pl.Int64, "the bill that the views show its interest and balance on"),
    issue_date=Column(pl.Date, "its date"),
    due_date=Column(pl.Date, "the last day to pay"),
    **{name: Column(MONEY, "the sum over its bills") for name in (*AMOUNTS, "forecasts", "deposit")},
    interest=Column(MONEY, "on late payments, not charged before"),
    balance_before=Column(MONEY, "overdue debt or an overpayment; null where no payments are kept", nullable=True),
    amount_due=Column(MONEY, "gross - forecasts - deposit + interest + balance_before"),
    corrects=Column(pl.Int64, "the document that it corrects or cancels", nullable=True),
    replaces=Column(pl.Int64, "the document in whose place it was issued afresh", nullable=True),
    why=Column(pl.String, "a person's own reason for a correction", nullable=True),
    note=Column(pl.String, "the seller's, for every invoice", nullable=True),
    is_older=Column(pl.Boolean, "the older system issued it", nullable=True),
    **OF_BUYER,
    **{
        f"seller_{name}": Column(pl.String, "as it goes on the document", nullable=True)
        for name in ("name", "nip", "address", "bank_account")
    },
)
Documents = Annotated[pl.DataFrame, DOCUMENTS]

EXAMINED = Frame(
    (),
    point_id=POINT_ID,
    first_day=Column(pl.Date, "the first day of a period or an invoice that was worked out afresh"),
    last_day=Column(pl.Date, "its last"),
    is_settled=Column(pl.Boolean, "the ledger will agree with the fresh bill, unless a draft for these days waits"),
)
Examined = Annotated[pl.DataFrame, EXAMINED]

UNBILLED = Frame(
    (),
    **ISSUED.pick(*WHOSE),
    bill_id=Column(pl.Int64, "the invoice that it would correct", nullable=True),
    **BILLS.pick(*AMOUNTS, nullable=True),
    kind=Column(pl.String, "limit, held, review or dismissed"),
    reason=Column(pl.String, "why a fresh workspace would bill it and the ledger does not"),
)
Unbilled = Annotated[pl.DataFrame, UNBILLED]

PERIOD_CREDITS = Frame((), **BILLS.pick(*WHOSE), **CREDITS.pick(*(name for name in CREDITS if name != "period")))
PeriodCredits = Annotated[pl.DataFrame, PERIOD_CREDITS]

TRACES = Frame(
    (),
    source=Column(pl.String, "the file in which a row or a setting was written"),
    table=Column(pl.String, "a master table's name, `tariffs` or `settings`"),
    scope=Column(pl.String, "whose bills rest on it: `point:ID`, `customer:ID`, `tariff:ID` or `all`"),
    key=Column(pl.String, "what it is about. A row with the same key and one of its days is the same row, edited"),
    other_key=Column(pl.String, "another key that will do as well"),
    since=Column(pl.Date, "its first day"),
    until=Column(pl.Date, "its last"),
    bears_since=Column(pl.Date, "the first day whose bill rests on it"),
    bears_until=Column(pl.Date, "the last"),
    cells=Column(pl.String, "the row, for a person to read"),
)
Traces = Annotated[pl.DataFrame, TRACES]
