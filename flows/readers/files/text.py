"""Bytes in any usual encoding as blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterable, Iterator

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.sources import Source, refusal

BLOCK_BYTES = 16 * limits.MIB
ASCII = bytes(range(128))
LONE_CR = re.compile(rb"\r[^\n]")
POLISH_IN_UTF8 = re.compile(rb"\xc4[\x85\x87\x99]|\xc5[\x81\x82\x84\x9a\x9b\xba\xbb\xbc]|\xc3\xb3")
# The two older encodings agree on every Polish letter but ą, ś and ź.
ONLY_WINDOWS = re.compile(rb"[\x80-\x9f\xa5\xb9]")
ONLY_ISO = re.compile(rb"[\xa1\xa6\xac\xb1\xb6\xbc]")
MARKUP = re.compile(rb'\s*(<|\{|\[\s*([\[\]{"]|null|$))')
BINARY = re.compile(rb"[\x01-\x08\x0e-\x19]")
BLANKS = re.compile(rb"\s{%d}" % limits.LINE_BYTES)
# By the place of their mark.
OTHER_KINDS = {
    (0, b"%PDF"): "a PDF document",
    (0, b"\x89PNG"): "a picture",
    (0, b"\xff\xd8\xff"): "a picture",
    (0, b"7z\xbc\xaf"): "a 7z archive",
    (0, b"Rar!"): "a RAR archive",
    (0, b"\xfd7zXZ"): "an xz archive",
    (0, b"\x28\xb5\x2f\xfd"): "a zstd archive",
    (4, b"1AY&SY"): "a bzip2 archive",
    (257, b"ustar\0"): "a tar archive",
    (257, b"ustar  \0"): "a tar archive",
}


def opening(source: Source) -> str:
    """The start of the text: enough to tell its format and find its header."""
    for (at, mark), kind in OTHER_KINDS.items():
        if source.head.startswith(mark, at):
            raise refusal(source.name, f"is {kind}, not a table; save the data as CSV or XLSX, packed by zip or gzip")
    (head,) = _narrow(source, [source.head])
    if len(BINARY.findall(head, 0, 1024)) > 8:
        raise refusal(source.name, "is not text, nor any other known format")
    if not source.is_small:
        head = head[: head.rfind(b"\n") + 1] or head.decode(errors="ignore").encode()
    return _utf8(source, head).decode()


def first_character(source: Source) -> str:
    """The first that is not white space, which tells JSON and XML from a table. A title may start `[Raport]`."""
    found = MARKUP.match(first_bytes(source, 1024))
    return found[1][:1].decode() if found else ""


def line_blocks(source: Source) -> Iterator[bytes]:
    """The whole text, in blocks that end where a row does."""
    rest = b""
    for raw in _narrow(source, source.blocks(BLOCK_BYTES)):
        _check_line_lengths(source, raw)
        end = len(raw) if source.is_small else _last_row_end(rest, raw)
        if end:
            yield _utf8(source, b"".join((rest, memoryview(raw)[:end])) if rest else raw[:end])
            rest = b""
        rest += raw[end:]
    if rest:
        yield _utf8(source, rest)


def whole_text(source: Source, most_bytes: int) -> str:
    return _utf8(source, whole_bytes(source, most_bytes)).decode()


def whole_bytes(source: Source, most_bytes: int) -> bytes:
    """The text in UTF-8 if it was in UTF-16 or UTF-32, and else in its own encoding."""
    return b"".join(_narrow(source, [source.whole(most_bytes)]))


def first_bytes(source: Source, count: int) -> bytes:
    """The same of its start."""
    (head,) = _narrow(source, [source.head[:count]])
    return head.removeprefix(codecs.BOM_UTF8)


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[0:64:2].count(0), head[1:64:2].count(0)
    if abs(even - odd) > 16:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _narrow(source: Source, blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Make a line feed the byte that ends each line, and drop the NULs that some exports pad cells with."""
    encoding = _wide_encoding(source.head)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    has_lone_cr, ended_in_cr = None, False
    for block in blocks:
        if decoder:
            try:
                block = decoder.decode(block).encode()
            except UnicodeError as error:
                raise refusal(source.name, f"is damaged {encoding} text") from error
        if b"\0" in block:
            block = block.replace(b"\0", b"")
        if has_lone_cr is None:
            has_lone_cr = b"\r" in block and LONE_CR.search(block, 0, limits.MIB) is not None
        if has_lone_cr:
            block, ended_in_cr = block.removeprefix(b"\n" if ended_in_cr else b""), block.endswith(b"\r")
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield block


def _utf8(source: Source, block: bytes) -> bytes:
    if block.isascii():
        return block
    block = block.replace(codecs.BOM_UTF8, b"")
    try:
        block.decode()
    except UnicodeDecodeError as error:
        letters = block.translate(None, ASCII)  # far fewer bytes to search
        if POLISH_IN_UTF8.search(letters) and POLISH_IN_UTF8.search(block):
            raise refusal(source.name, "mixes UTF-8 with another encoding; save it again as UTF-8") from error
        is_iso = ONLY_ISO.search(letters) and not ONLY_WINDOWS.search(letters)
        return block.decode("iso-8859-2" if is_iso else "cp1250", errors="replace").encode()
    return block


def _check_line_lengths(source: Source, block: bytes) -> None:
    at = 0
    while at + limits.LINE_BYTES < len(block):
        at = block.rfind(b"\n", at, at + limits.LINE_BYTES + 1) + 1
        if not at:
            raise refusal(source.name, f"has a line longer than {limits.LINE_BYTES:,} bytes")
        if BLANKS.match(block, at):
            raise refusal(source.name, f"has more than {limits.LINE_BYTES:,} bytes of blank lines in a row")


def _last_row_end(before: bytes, block: bytes) -> int:
    """Where the block's last whole row ends: at a line feed, and if it can be told, at one outside quotes."""
    last = end = block.rfind(b"\n") + 1
    if b'"' not in block:
        return last
    quotes = before.count(b'"') + block.count(b'"', 0, end)
    while quotes % 2 and end and last - end < limits.LINE_BYTES:
        earlier = block.rfind(b"\n", 0, end - 1) + 1
        quotes -= block.count(b'"', earlier, end)
        end = earlier
    return last if quotes % 2 else end
