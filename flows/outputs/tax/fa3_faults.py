"""What KSeF would reject, found before a file is written."""

import re
from collections.abc import Iterator
from functools import lru_cache

from taryfa.flows import arguments
from taryfa.flows.outputs.invoices.document import Document
from taryfa.flows.outputs.pages.parties import POLAND
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.tariff_tables.tables.identifiers import bare_nip, is_country, is_nip

SHORT_TEXT, LONG_TEXT, FOREIGN_ID = 256, 512, 50  # characters
MOST_BYTES, MOST_ENTRIES, MOST_RECIPIENTS = 1_000_000, 10_000, 100
NIP = re.compile(r"[1-9](\d[1-9]|[1-9]\d)\d{7}", re.ASCII)
# Each VAT rate in percent, and the ending of the fields P_13_ (net) and P_14_ (VAT) that hold its totals.
VAT_FIELDS = {23: "1", 22: "1", 8: "2", 7: "2", 5: "3", 0: "6_1"}
UNLISTED = ("AC", "CP", "CQ", "DG", "EA", "IC", "TA")  # territories that the schema's list of countries lacks
REISSUE = "and run `taryfa reissue`"
DIVIDE = "`taryfa reissue` divides its points among several invoices"


class UnfitForKsef(TaryfaError):
    """The schema or its rules have no place for this document."""


def find_faults(document: Document) -> Iterator[str]:
    yield from _of_parties(document)
    if document.issue_date > arguments.today():
        yield f"KSeF takes no document before its date, which is {document.issue_date}"
    if len(document.number) > SHORT_TEXT:
        yield f"KSeF takes numbers of up to {SHORT_TEXT} characters"
    for rate in sorted({*document.by_vat_rate, *(line.vat_rate for bill in document.bills for line in bill.lines)}):
        if rate * 100 not in VAT_FIELDS:
            yield f"FA(3) has no field for VAT at {(rate * 100).normalize():f}%"


def _of_parties(document: Document) -> Iterator[str]:
    buyer, recipients = document.buyer, document.recipients
    for name in ("name", "nip", "address"):
        if not getattr(document.seller, name):
            yield f"KSeF needs the seller's {name}: set it under [seller] in taryfa.toml"
    for name in ("name", "address"):  # the schema lets both be left out, and VAT act art. 106e(1) does not
        if not getattr(buyer, name):
            yield f"KSeF needs the buyer's {name}: give {document.customer} one in master/customers.csv, {REISSUE}"
    for role, party in (("seller", document.seller), ("buyer", buyer), *(("recipient", each) for each in recipients)):
        if party.nip and party.country == POLAND and not _is_taken(party.nip):
            yield f"the {role}'s NIP {party.nip} is not a valid one"
    if buyer.country != POLAND and (buyer.country in UNLISTED or not is_country(buyer.country)):
        yield f"the buyer's country {buyer.country} is not a code of two letters from ISO 3166, such as GB or GR"
    if len(buyer.nip or "") > FOREIGN_ID:
        yield f"KSeF takes a foreign buyer's tax number of up to {FOREIGN_ID} characters"
    if len(recipients) > MOST_RECIPIENTS:
        yield f"it has {len(recipients)} recipients, and KSeF takes {MOST_RECIPIENTS}: {DIVIDE}"
    if document.earlier and bare_nip(document.earlier[0].buyer.nip or "") != bare_nip(buyer.nip or ""):
        yield "KSeF lets no correction change the buyer's NIP: `taryfa reissue` reverses the invoice and issues it anew"


@lru_cache(maxsize=16)  # the seller's is on every document
def _is_taken(nip: str) -> bool:
    return bool(NIP.fullmatch(nip)) and is_nip(nip)
