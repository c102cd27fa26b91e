"""Documents as the files that KSeF takes."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import polars as pl

from taryfa.flows import arguments
from taryfa.flows.outputs.invoices.document import Document
from taryfa.flows.outputs.invoices.loading import load_documents
from taryfa.flows.outputs.tax.fa3 import to_fa3
from taryfa.flows.outputs.tax.fa3_faults import UnfitForKsef
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.storage.store import Store


class KsefFile(NamedTuple):
    """It has either `xml` or a `fault`."""

    document_id: int
    number: str
    xml: bytes | None
    fault: str | None


def write_ksef_files(
    store: Store, documents: pl.Series, settings: Settings, progress: str | None = None
) -> Iterator[KsefFile]:
    """In any order."""
    return map(file_writer(store), load_documents(store, documents, settings, for_pages=False, progress=progress))


def file_writer(store: Store) -> Callable[[Document], KsefFile]:
    """A file bears the time of its run, so it is the same bytes whenever it is written, or is given as it was sent."""
    issued_at, today = dict(store.scan("runs").select("run_id", "finished_at").collect().rows()), arguments.today()

    def write(document: Document) -> KsefFile:
        try:
            sent = document.sent_xml
            xml = sent.encode() if sent else to_fa3(document, issued_at[document.run_id], today)
            return KsefFile(document.document_id, document.number, xml, None)
        except UnfitForKsef as fault:
            return KsefFile(document.document_id, document.number, None, str(fault))

    return write
