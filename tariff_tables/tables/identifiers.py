"""Numbers that carry their own check digits: the tax number (NIP) and the bank account."""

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
