"""A text's encoding."""

import codecs
import re
from contextlib import suppress

ENCODINGS = "ascii utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1250 iso8859-2 cp852"  # the usual ones first
SMALL, CAPITAL = "ąćęłńóśźż", "ĄĆĘŁŃÓŚŹŻ"
NOT_POLISH = re.compile(rf"[^\0-\x7f{SMALL}{CAPITAL}]|(?<=[A-Z]{{2}})[{SMALL}]|[{SMALL}][A-Z]|[a-z][{CAPITAL}]")
TELLING = re.compile(rb"(?s)[\x80-\xff].{0,65536}|$")


class NotTextError(ValueError):
    """With the file's media type, if that is known."""


def encoding_of(sample: bytes) -> str:
    """Of chardet's answers, the one that reads most like Polish. Its own order is by chance for a bank's capitals."""
    if b"\0" not in sample and not sample.startswith(b"%PDF"):
        with suppress(UnicodeDecodeError):  # UTF-8 needs no guess, and loading chardet takes a tenth of a second
            if not sample.isascii():
                codecs.utf_8_decode(sample)
            return "utf-8-sig" if sample.startswith(codecs.BOM_UTF8) else "utf-8"
    import chardet

    known = ENCODINGS.split()
    answers = chardet.detect_all(
        sample, True, max_bytes=len(sample) + 1, include_encodings=known, compat_names=False, no_match_encoding="utf-8"
    )
    names = sorted((answer["encoding"] for answer in answers if answer["encoding"]), key=known.index)
    if not names and answers[0]["mime_type"] != "application/octet-stream":
        raise NotTextError(answers[0]["mime_type"])
    if len(names) > 1 and (found := TELLING.search(sample)):
        part = sample[max(found.start() - 2, 0) : found.end()]
        names.sort(key=lambda name: len(NOT_POLISH.findall(part.decode(name, "replace"))))
    return names[0].replace("ascii", "utf-8") if names else "utf-8"
