"""XML as a stream of records, with entities and the network off."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, cast

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.sources import Source
from taryfa.flows.readers.meters.batches import Context

if TYPE_CHECKING:
    from lxml.etree import _Element

BLOCK_BYTES = 256 * 1024


def elements(source: Source, names: Sequence[str], context: Context) -> Iterator["_Element"]:
    """Each element of these names, in any namespace. It is emptied as soon as the next is asked for."""
    from lxml import etree

    parser = etree.XMLPullParser(
        tag=[f"{{*}}{name}" for name in names],
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        remove_pis=True,
    )
    if b"<!DOCTYPE" in source.head.replace(b"\0", b""):
        raise context.refusal("XML with a DOCTYPE is not read; an HTML page saved in place of the data has one too")
    unused_bytes = 0
    try:
        for at, block in enumerate(source.blocks(BLOCK_BYTES)):
            parser.feed(block if at else block.lstrip())
            unused_bytes += len(block)
            for _, element in cast("Iterator[tuple[str, _Element]]", parser.read_events()):
                if element.getroottree().docinfo.internalDTD is not None:
                    raise context.refusal("XML with a DOCTYPE is not read")
                yield element
                element.clear()
                unused_bytes = 0
            if unused_bytes > limits.XML_RECORD_BYTES:
                raise context.refusal(f"the XML has no {names[0]} within {limits.XML_RECORD_BYTES // limits.MIB} MiB")
        parser.close()
    except etree.XMLSyntaxError as error:
        raise context.refusal(f"the XML is damaged or cut short: {error.msg}", error.lineno or None) from error


def name_of(element: "_Element") -> str:
    return str(element.tag).rpartition("}")[2]


def line_of(element: "_Element") -> int:
    return cast("int | None", element.sourceline) or 0


def child_text(element: "_Element", name: str) -> str:
    return (element.findtext(f".//{{*}}{name}") or "").strip()
