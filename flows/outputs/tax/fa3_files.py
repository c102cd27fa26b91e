"""Documents as the files that KSeF takes."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from taryfa.flows import arguments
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
    """In any order. A file bears the time of its run, so it is the same bytes whenever it is written.

    One that was sent from here is given as it was sent.
    """
    issued_at, today = dict(store.scan("runs").select("run_id", "finished_at").collect().rows()), arguments.today()
    for document in load_documents(store, documents, settings, for_pages=False, progress=progress):
        try:
            sent = document.sent_xml
            xml = sent.encode() if sent else to_fa3(document, issued_at[document.run_id], today)
            yield KsefFile(document.document_id, document.number, xml, None)
        except UnfitForKsef as fault:
            yield KsefFile(document.document_id, document.number, None, str(fault))
