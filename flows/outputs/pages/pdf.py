"""Pages as PDF, through Typst. Its memory grows with what it sets at once, so long files are set in parts and bound."""

import json
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO

import typst

from taryfa.flows.outputs.pages.codes import draw_codes
from taryfa.flows.outputs.pages.layout import Sheet
from taryfa.flows.outputs.pages.markup import TEMPLATES

AT_ONCE = 8  # pieces, which then share their fonts. Typst keeps its work on the last ten files


@dataclass(frozen=True)
class Piece:
    page: Sheet
    addressee: Sequence[str] | None = None  # with one it opens an envelope, on a fresh sheet
    volume: int = 0  # from 1, where the page is too long to be set at once


class Typesetter(threading.local):
    """A compiler for each thread. With only Typst's own fonts, a bill looks the same on every machine."""

    def __init__(self) -> None:
        self._compiler = typst.Compiler(TEMPLATES / "main.typ", ignore_system_fonts=True)

    def pdf(self, page: Sheet) -> bytes:
        """Tagged, for those who have it read aloud."""
        return self._set([Piece(page)], is_tagged=True)

    def bind(self, pieces: Iterable[Piece], out: BinaryIO) -> None:
        """Write them all as one PDF."""
        from taryfa.flows.outputs.pages.binding import Binder

        binder, opened_at = Binder(out), 0
        for some in _share(pieces):
            if some[0].volume <= 1:
                opened_at = binder.pages
            binder.add(self._set(some, before=binder.pages, first_page=binder.pages - opened_at + 1))
        binder.close()

    def _set(self, pieces: Sequence[Piece], before: int = 0, first_page: int = 1, is_tagged: bool = False) -> bytes:
        codes = {text: svg for piece in pieces for text, svg in draw_codes(piece.page).items()}
        # The pages go in as data, never as source, so that no name can be read as Typst.
        job = json.dumps({"pieces": pieces, "codes": codes, "before": before, "first_page": first_page}, default=vars)
        inputs = {"job": job, "is_tagged": ""} if is_tagged else {"job": job}
        content = self._compiler.compile(format="pdf", sys_inputs=inputs, pdf_tags=is_tagged)
        assert isinstance(content, bytes)
        return content


def _share(pieces: Iterable[Piece]) -> Iterator[list[Piece]]:
    """A volume is set alone."""
    some: list[Piece] = []
    for piece in pieces:
        if some and (piece.volume or some[0].volume or len(some) == AT_ONCE):
            yield some
            some = []
        some.append(piece)
    if some:
        yield some
