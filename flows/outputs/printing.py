"""Documents as pages and files, for an export, a mail or the post."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from taryfa.flows.outputs.invoices.page import Page
from taryfa.flows.outputs.pages.pdf import Piece

VOLUME = 100  # points


def as_pieces(page: object, addressee: Sequence[str] | None = None) -> Iterator[Piece]:
    """A large collective document is set in volumes: its head with the summary, and then its points."""
    if not isinstance(page, Page) or len(page.parts) <= VOLUME:
        yield Piece(page, addressee)
        return
    assert page.summary
    yield Piece(replace(page, parts=[]), addressee, volume=1)
    rest = replace(page, summary=replace(page.summary, rows=[]))
    for volume, first in enumerate(range(0, len(page.parts), VOLUME), 2):
        yield Piece(replace(rest, parts=page.parts[first : first + VOLUME]), volume=volume)
