"""Joining PDFs, and dividing one."""

from io import BytesIO
from typing import Any, BinaryIO

from pypdf import PdfReader, PdfWriter
from pypdf.generic import IndirectObject, NameObject

CATALOG, ALL_PAGES = 1, 2  # object numbers


class Binder:
    """Each part is written out as it comes. pypdf's own writer would hold a whole print run in memory."""

    def __init__(self, out: BinaryIO) -> None:
        self.pages = 0
        self._out = out
        self._offsets = [0, 0]  # of each object in the file
        self._trees: list[int] = []
        out.write(b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n")

    def add(self, content: bytes) -> None:
        """The part's tree of pages, and all that it refers to, get the next free numbers."""
        reader, first = PdfReader(BytesIO(content)), len(self._offsets) + 1
        numbers: dict[int, int] = {}
        found: list[int] = []

        def renumbered(value: Any) -> Any:
            if isinstance(value, IndirectObject):
                if value.idnum not in numbers:
                    numbers[value.idnum] = first + len(found)
                    found.append(value.idnum)
                return IndirectObject(numbers[value.idnum], 0, None)
            if isinstance(value, dict | list):
                for key, each in list(dict.items(value) if isinstance(value, dict) else enumerate(value)):
                    value[key] = renumbered(each)
            return value

        renumbered(reader.root_object.raw_get("/Pages"))
        for number, old in enumerate(found, first):  # which grows meanwhile
            value = renumbered(reader.get_object(old))
            if number == first:
                value[NameObject("/Parent")] = IndirectObject(ALL_PAGES, 0, None)
                self.pages += value["/Count"]
            value.write_to_stream(written := BytesIO())
            self._offsets.append(self._write(number, written.getvalue()))
        self._trees.append(first)

    def close(self) -> None:
        kids = b" ".join(b"%d 0 R" % number for number in self._trees)
        self._offsets[:2] = (
            self._write(CATALOG, b"<</Type/Catalog/Pages %d 0 R>>" % ALL_PAGES),
            self._write(ALL_PAGES, b"<</Type/Pages/Count %d/Kids[%s]>>" % (self.pages, kids)),
        )
        start, size = self._out.tell(), len(self._offsets) + 1
        self._out.write(b"xref\n0 %d\n0000000000 65535 f \n" % size)
        self._out.writelines(b"%010d 00000 n \n" % offset for offset in self._offsets)
        self._out.write(b"trailer\n<</Size %d/Root %d 0 R>>\nstartxref\n%d\n%%%%EOF\n" % (size, CATALOG, start))

    def _write(self, number: int, body: bytes) -> int:
        offset = self._out.tell()
        self._out.write(b"%d 0 obj\n%s\nendobj\n" % (number, body))
        return offset


def divide(content: bytes, most_bytes: int) -> list[bytes]:
    """Into files of at most this size, as far as single pages allow."""
    if len(content) <= most_bytes or len(pages := PdfReader(BytesIO(content)).pages) == 1:
        return [content]
    parts = []
    for half in (pages[: len(pages) // 2], pages[len(pages) // 2 :]):
        writer = PdfWriter()
        for page in half:
            writer.add_page(page)
        writer.write(written := BytesIO())
        parts += divide(written.getvalue(), most_bytes)
    return parts
