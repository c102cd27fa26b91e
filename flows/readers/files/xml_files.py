"""XML as a stream of records, with entities and the network off."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import cast

from lxml import etree
from lxml.etree import _Element as Element

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.sources import Source, refusal

__all__ = ["Element", "elements", "find_all", "line_of", "name_of", "text_at"]

BLOCK_BYTES = 256 * 1024


def elements(source: Source, names: Sequence[str]) -> Iterator[Element]:
    """Each element of these names, in any namespace. It is emptied as soon as the next is asked for."""
    tags = [f"{{*}}{name}" for name in names]
    parser = etree.XMLPullParser(
        tag=tags, resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    if b"<!DOCTYPE" in source.head.replace(b"\0", b""):
        raise refusal(
            source.name, "XML with a DOCTYPE is not read; an HTML page saved in place of the data has one too"
        )
    unused_bytes = 0
    try:
        for at, block in enumerate(source.blocks(BLOCK_BYTES)):
            parser.feed(block if at else block.lstrip())
            unused_bytes += len(block)
            for _, element in cast("Iterator[tuple[str, Element]]", parser.read_events()):
                if element.getroottree().docinfo.internalDTD is not None:
                    raise refusal(source.name, "XML with a DOCTYPE is not read")
                yield element
                element.clear()
                unused_bytes = 0
            if unused_bytes > limits.XML_RECORD_BYTES:
                raise refusal(
                    source.name, f"the XML has no {names[0]} within {limits.XML_RECORD_BYTES // limits.MIB} MiB"
                )
        parser.close()
    except etree.XMLSyntaxError as error:
        raise refusal(source.name, f"the XML is damaged or cut short: {error.msg}", error.lineno or None) from error


def name_of(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def line_of(element: Element) -> int:
    return cast("int | None", element.sourceline) or 0


def find_all(element: Element, path: str) -> list[Element]:
    """Those at a path such as `Id/IBAN` or `.//Volume`, in any namespace."""
    return element.findall(_in_any_namespace(path))


def text_at(element: Element, *paths: str) -> str:
    """That of the first of these paths that has any."""
    return next(filter(None, ((element.findtext(_in_any_namespace(path)) or "").strip() for path in paths)), "")


@cache
def _in_any_namespace(path: str) -> str:
    return re.sub(r"\w+", r"{*}\g<0>", path)
