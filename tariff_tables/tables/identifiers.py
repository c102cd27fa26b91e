"""The codes of a party: its tax number (NIP), its bank account and its country."""

import re

NO_COUNTRIES = ("EU", "EZ", "QO", "UN", "XA", "XB", "ZZ")  # among Unicode's territories
ABOUT_NIP = "ten digits, the last one a check digit"
ABOUT_ACCOUNT = "26 digits or an IBAN, whose length and check digits agree with the rest"


def bare_nip(text: str) -> str:
    """Without the PL, the spaces and the dashes that people write."""
    from stdnum.pl import nip

    return nip.compact(text)


def is_nip(text: str) -> bool:
    from stdnum.pl import nip

    return nip.is_valid(text)


def as_iban(account: str) -> str:
    """Without spaces and dashes. A Polish account's 26 digits get their PL."""
    from stdnum import iban

    bare = iban.compact(account)
    return f"PL{bare}" if bare.isdigit() else bare


def is_bank_account(text: str) -> bool:
    from stdnum import iban

    return iban.is_valid(as_iban(text))


def is_internal_id(text: str) -> bool:
    return re.fullmatch(r"[0-9]{10}-[0-9]{5}", text) is not None and is_nip(text[:10])


def is_country(code: str) -> bool:
    """XI is Northern Ireland, which has its own prefix of VAT numbers."""
    from babel import Locale

    return code == "XI" or (code.isalpha() and code in Locale("en").territories and code not in NO_COUNTRIES)
