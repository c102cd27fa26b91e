"""A file's text, as blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterable, Iterator

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.cells import quote
from taryfa.flows.readers.files.sources import Source, refusal

BLOCK_BYTES = 16 * limits.MIB
LONE_CR = re.compile(rb"\r[^\n]")
BLANKS = re.compile(rb"\s{%d}" % limits.LINE_BYTES)
POLISH_IN_UTF8 = re.compile("|".join("ąćęłńóśźżŁŚŻ").encode())


def opening(source: Source) -> str:
    """The first whole lines: enough to find a header."""
    (head,) = _as_utf8(source, [source.head])
    return (head if source.is_small else head[: head.rfind(b"\n") + 1] or head).decode()


def whole_text(source: Source, most_bytes: int) -> str:
    (content,) = _as_utf8(source, [source.whole(most_bytes)])
    return content.decode().replace("\r\n", "\n")


def line_blocks(source: Source) -> Iterator[bytes]:
    """The whole text, in blocks that end where a row does."""
    rest = b""
    for block in _as_utf8(source, source.blocks(BLOCK_BYTES)):
        _check_line_lengths(source, block)
        end = len(block) if source.is_small else _last_row_end(rest, block)
        if end:
            yield b"".join((rest, memoryview(block)[:end])) if rest else block[:end]
            rest = b""
        rest += block[end:]
    if rest:
        yield rest


def _as_utf8(source: Source, blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Each line ends in a line feed. Byte-order marks are dropped, and the NULs that some exports pad cells with."""
    encoding = source.encoding
    decoder = codecs.getincrementaldecoder(encoding)()
    has_lone_cr, ended_in_cr = None, False
    for block in blocks:
        if encoding.startswith(("utf-16", "utf-32")) or not block.isascii():
            if not encoding.startswith("utf") and POLISH_IN_UTF8.search(block):  # as where two files were joined
                raise refusal(source.name, "mixes UTF-8 with another encoding; save it again as UTF-8")
            try:
                block = decoder.decode(block).replace("\ufeff", "").encode()
            except UnicodeDecodeError as error:
                near = error.object[max(error.start - 30, 0) : error.end].decode(encoding, "replace")
                raise refusal(source.name, f"is not {encoding} text at {quote(near)}; save it as UTF-8") from error
        if b"\0" in block:
            block = block.replace(b"\0", b"")
        if has_lone_cr is None:
            has_lone_cr = b"\r" in block and LONE_CR.search(block, 0, limits.MIB) is not None
        if has_lone_cr:
            block, ended_in_cr = block.removeprefix(b"\n" if ended_in_cr else b""), block.endswith(b"\r")
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield block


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
