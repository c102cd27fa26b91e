"""Documents and letters as pages and files, for an export, a mail or the post."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from io import BytesIO

import polars as pl

from taryfa.flows.messages import language
from taryfa.flows.outputs.invoices.loading import load_documents
from taryfa.flows.outputs.invoices.page import Page, compose
from taryfa.flows.outputs.letters.stored import letter_pages
from taryfa.flows.outputs.pages.codes import draw_codes
from taryfa.flows.outputs.pages.layout import Sheet
from taryfa.flows.outputs.pages.markup import render_html
from taryfa.flows.outputs.pages.pdf import Piece, Typesetter
from taryfa.flows.outputs.tax.ksef_marks import with_ksef_marks
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.storage.store import Store

VOLUME, SUMMARY_VOLUME = 25, 200  # points
typesetter = cache(Typesetter)


def load_pages(store: Store, numbers: pl.Series, settings: Settings) -> dict[str, Sheet]:
    """Of documents and letters, as they may be handed over."""
    words, is_wanted = language(settings.documents.language), pl.col("number").is_in(numbers.implode())
    own = store.scan("documents").filter(is_wanted, pl.col("is_older").ne_missing(True))
    ids = own.select("document_id").collect().to_series()
    documents = with_ksef_marks(store, load_documents(store, ids, settings), settings)
    letters = {page.number: page for page in letter_pages(store, numbers)}
    return {**letters, **{document.number: compose(document, words) for document in documents}}


def as_file(page: Sheet, format: str = "pdf") -> bytes:
    if format == "html":
        return render_html("bill.html" if isinstance(page, Page) else "account.html", page=page, codes=draw_codes(page))
    if len(pieces := [*as_pieces(page)]) == 1:
        return typesetter().pdf(page)
    typesetter().bind(pieces, out := BytesIO())
    return out.getvalue()


def as_pieces(page: Sheet, addressee: Sequence[str] | None = None) -> Iterator[Piece]:
    """A large collective document is set in volumes: its head, the rest of its summary, and then its points."""
    if not isinstance(page, Page) or not (summary := page.summary) or len(summary.rows) <= 2 * VOLUME:
        yield Piece(page, addressee)
        return
    volumes = [
        replace(page, parts=[], summary=replace(summary, rows=summary.rows[first : first + SUMMARY_VOLUME]))
        for first in range(0, len(summary.rows), SUMMARY_VOLUME)
    ]
    volumes += [
        replace(page, summary=None, parts=page.parts[at : at + VOLUME]) for at in range(0, len(page.parts), VOLUME)
    ]
    for volume, each in enumerate(volumes, 1):
        yield Piece(each, addressee if volume == 1 else None, volume)
