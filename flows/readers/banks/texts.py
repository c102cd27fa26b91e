"""A statement's accounts, references and free words."""

import re

from taryfa.flows.readers.files.cells import MISSING, clean

CONTROL = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")
NO_REFERENCE = {"NONREF", "NOTPROVIDED", "NOREF"}


def words(text: str | None) -> str | None:
    """On one line, with single spaces."""
    return CONTROL.sub(" ", clean(text or "")).strip() or None


def reference(text: str | None) -> str | None:
    bare = (words(text) or "").replace(" ", "")
    return None if bare.upper() in NO_REFERENCE or bare.lower() in MISSING or not bare.strip("0") else bare


def account(text: str | None) -> str | None:
    """Without spaces, and a Polish one as its IBAN. A row of zeros stands for none."""
    bare = re.sub(r"[\s'-]", "", words(text) or "").strip("/").upper()
    if bare.lower() in MISSING or not bare.removeprefix("PL").strip("0"):
        return None
    return f"PL{bare}" if re.fullmatch(r"[0-9]{26}", bare) else bare
