"""XML put together as text, which takes a fifth of the time of a tree of elements.

Only `field` takes plain text, and it escapes it. mypy sees to it that nothing else gets into a `group`.
"""

import re
from collections.abc import Iterator
from typing import NewType
from xml.sax.saxutils import escape

Xml = NewType("Xml", str)

DECLARATION = "<?xml version='1.0' encoding='UTF-8'?>\n"
BREAK = "\0"  # where a line may start; no text holds one
INDENTED = f"{BREAK}  "
NEEDS_CARE = re.compile("[&<>\x00-\x08\x0b-\x1f\ufffe\uffff]")
FORBIDDEN = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")


def field(name: str, text: str, attributes: str = "") -> Xml:
    if NEEDS_CARE.search(text):
        if FORBIDDEN.search(text):
            raise ValueError(f"XML cannot hold {text!r}")
        text = escape(text)
    return Xml(f"<{name}{attributes}>{text}</{name}>")


def group(name: str, *parts: Xml, attributes: str = "") -> Xml:
    inside = BREAK.join(parts).replace(BREAK, INDENTED)
    return Xml(f"<{name}{attributes}>{INDENTED}{inside}{BREAK}</{name}>")


def as_files(root: Xml) -> Iterator[bytes]:
    """Indented, and then as short as it can be."""
    yield (DECLARATION + root.replace(BREAK, "\n") + "\n").encode()
    yield (DECLARATION + re.sub(f"{BREAK} *", "", root)).encode()
