"""The seller, the buyer and how to pay, as invoices and letters print them."""

import re
from dataclasses import dataclass
from decimal import Decimal

from taryfa.flows.messages import Language
from taryfa.flows.outputs.pages.layout import Labelled, filled
from taryfa.tariff_tables.tables.identifiers import as_iban, bare_nip

POLAND = "PL"
MOST_GROSZE, LONGEST_PAYEE, LONGEST_TITLE = 999_999, 20, 32  # in a payment code


@dataclass(frozen=True)
class Party:
    name: str | None
    nip: str | None  # abroad, that country's own tax number
    address: str | None
    country: str = POLAND
    internal_id: str | None = None  # KSeF's IDWew, of a commune's or a VAT group's unit


def describe_tax_number(party: Party, language: Language) -> str | None:
    if party.nip and party.country != POLAND:
        return language.say("Tax number {number}", number=party.nip)
    return party.nip and language.say("Tax number (NIP)\u00a0{nip}", nip=party.nip)


def describe_party(party: Party, language: Language, customer: str | None = None) -> list[str]:
    """The name, and the lines under it."""
    details = (
        party.address,
        None if party.country == POLAND else language.say("Country: {code}", code=party.country),
        describe_tax_number(party, language),
        customer and language.say("Customer number: {id}", id=customer),
    )
    return [party.name or "—", *filter(None, details)]


def describe_transfer(account: str | None, title: str | None, language: Language) -> list[Labelled]:
    labels = language.say_in("transfer", "Account"), language.say_in("transfer", "Reference")
    return filled(zip(labels, (account and in_fours(account), title), strict=True))


def payment_text(seller: Party, account: str | None, amount: Decimal, title: str | None) -> str | None:
    """The nine fields of the Polish Bank Association (ZBP). None where they cannot hold the transfer as it is asked."""
    iban, grosze = as_iban(account or ""), int(amount * 100)
    if not (seller.name and title and re.fullmatch(r"PL\d{26}", iban) and 0 < grosze <= MOST_GROSZE):
        return None
    if len(title) > LONGEST_TITLE or "|" in title:
        return None
    payee = seller.name.replace("|", " ")[:LONGEST_PAYEE].strip()
    return "|".join([bare_nip(seller.nip or ""), "PL", iban[2:], f"{grosze:06}", payee, title, "", "", ""])


def in_fours(account: str) -> str:
    """A Polish account as banks print it. Any other stays as it was written."""
    found = re.fullmatch(r"((?:PL)?\d\d)" + r"(\d{4})" * 6, account.replace(" ", ""))
    return " ".join(found.groups()) if found else account
