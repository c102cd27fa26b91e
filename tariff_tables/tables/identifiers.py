"""Numbers that carry their own check digits: the tax number (NIP) and the bank account."""

import re

NIP_WEIGHTS = (6, 5, 7, 2, 3, 4, 5, 6, 7)
ABOUT_NIP = "ten digits, the last one a check digit"
ABOUT_ACCOUNT = "26 digits or an IBAN, whose check digits agree with the rest"
POLISH_IBAN_LENGTH = 28


def bare_nip(nip: str) -> str:
    """Without the PL, the spaces and the dashes that people write."""
    return re.sub(r"^PL|[ -]", "", nip)


def is_nip(text: str) -> bool:
    digits = bare_nip(text)
    if not re.fullmatch("[0-9]{10}", digits):
        return False
    return sum(int(digit) * weight for digit, weight in zip(digits, NIP_WEIGHTS, strict=False)) % 11 == int(digits[-1])


def as_iban(account: str) -> str:
    """Without spaces and dashes. A Polish account's 26 digits get their PL."""
    bare = re.sub(r"[\s-]", "", account).upper()
    return f"PL{bare}" if bare.isdigit() else bare


def is_bank_account(text: str) -> bool:
    """An IBAN, or a Polish account number, whose check digits are right (ISO 13616)."""
    iban = as_iban(text)
    if not re.fullmatch("[A-Z]{2}[0-9]{2}[A-Z0-9]{11,30}", iban):
        return False
    if iban.startswith("PL") and len(iban) != POLISH_IBAN_LENGTH:
        return False
    return int("".join(str(int(sign, 36)) for sign in iban[4:] + iban[:4])) % 97 == 1
