"""A statement's text: its encoding, its accounts and its free words."""

import codecs
import re

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.cells import MISSING, clean
from taryfa.flows.readers.files.sources import Source
from taryfa.flows.readers.files.text import first_bytes, whole_bytes

START_BYTES = 16 * 1024
OLDER_ENCODINGS = ("cp1250", "iso-8859-2", "cp852")
POLISH = "ąćęłńóśźżĄĆĘŁŃÓŚŹŻ"
FOREIGN_LETTER = re.compile(rf"[^\x00-\x7f{POLISH}]")
# The encodings share some bytes, but then a small letter stands among capitals, or a capital after a small one.
OUT_OF_CASE = re.compile(rf"(?<=[A-Z]{{2}})[{POLISH[:9]}]|[{POLISH[:9]}](?=[A-Z])|(?<=[a-z])[{POLISH[9:]}]")
CONTROL = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")
NO_REFERENCE = {"NONREF", "NOTPROVIDED", "NOREF"}


def decoded(source: Source, whole: bool = True) -> str:
    """UTF-8 if it is that, and else the older encoding in which it reads most like Polish. All, or the first lines."""
    content = whole_bytes(source, limits.STATEMENT_BYTES) if whole else first_bytes(source, START_BYTES)
    if not whole and len(source.head) > START_BYTES:
        content = content.rpartition(b"\n")[0]
    content = content.replace(codecs.BOM_UTF8, b"")
    try:
        text = content.decode()
    except UnicodeDecodeError:
        readings = (content.decode(encoding, errors="replace") for encoding in OLDER_ENCODINGS)
        text = min(readings, key=lambda each: 2 * len(FOREIGN_LETTER.findall(each)) + len(OUT_OF_CASE.findall(each)))
    return text.replace("\r\n", "\n").replace("\r", "\n")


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


def has_right_check_digits(number: str) -> bool:
    """Of a Polish account's 26 digits, by ISO 13616, in which PL counts as 2521."""
    return int(f"{number[2:]}2521{number[:2]}") % 97 == 1
