"""Documents as the files that KSeF takes."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from taryfa.flows.documents.ksef import UnfitForKsef, to_fa3
from taryfa.flows.documents.loading import load_bills
from taryfa.flows.documents.selection import KEYS
from taryfa.flows.documents.tariff_facts import Terms
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.store import Store


class KsefFile(NamedTuple):
    """It has either `xml` or a `fault`."""

    document_id: int
    number: str
    xml: bytes | None
    fault: str | None


def write_ksef_files(store: Store, documents: pl.Series, settings: Settings) -> Iterator[KsefFile]:
    """In any order. A file bears the time of its run, so it is the same bytes whenever it is written."""
    chosen = (
        store.scan("bills").filter(pl.col("document_id").is_in(documents.implode())).select(*KEYS, "run_id").collect()
    )
    runs = store.scan("runs").select("run_id", "finished_at").collect()
    about = {
        row[0]: row[1:] for row in chosen.join(runs, on="run_id").select("bill_id", "document_id", "finished_at").rows()
    }
    for bill in load_bills(store, chosen, Terms(store), settings.seller):
        document_id, issued_at = about[bill.bill_id]
        try:
            yield KsefFile(document_id, bill.number, to_fa3(bill, issued_at), None)
        except UnfitForKsef as fault:
            yield KsefFile(document_id, bill.number, None, str(fault))
