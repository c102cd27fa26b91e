"""Documents and letters as pages and files, for an export, a mail or the post."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from taryfa.flows.messages import language
from taryfa.flows.outputs.invoices.loading import load_documents
from taryfa.flows.outputs.invoices.page import Page, compose
from taryfa.flows.outputs.letters.account_page import AccountPage
from taryfa.flows.outputs.pages.pdf import Piece
from taryfa.flows.outputs.tax.ksef_marks import with_ksef_marks
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.storage.store import Store

VOLUME = 100  # points
AnyPage = Page | AccountPage


def load_pages(store: Store, numbers: pl.Series, settings: Settings) -> dict[str, AnyPage]:
    """Of documents and letters, as they may be handed over."""
    words, is_wanted = language(settings.documents.language), pl.col("number").is_in(numbers.implode())
    own = store.scan("documents").filter(is_wanted, pl.col("is_older").ne_missing(True))
    ids = own.select("document_id").collect().to_series()
    documents = with_ksef_marks(store, load_documents(store, ids, settings), settings)
    return {document.number: compose(document, words) for document in documents}


def as_pieces(page: AnyPage, addressee: Sequence[str] | None = None) -> Iterator[Piece]:
    """A large collective document is set in volumes: its head with the summary, and then its points."""
    if not isinstance(page, Page) or len(page.parts) <= VOLUME:
        yield Piece(page, addressee)
        return
    assert page.summary
    yield Piece(replace(page, parts=[]), addressee, volume=1)
    rest = replace(page, summary=replace(page.summary, rows=[]))
    for volume, first in enumerate(range(0, len(page.parts), VOLUME), 2):
        yield Piece(replace(rest, parts=page.parts[first : first + VOLUME]), volume=volume)
