"""`ksef send`. KSeF works on a batch only once it is closed, and each batch takes these steps in this order:

1. open a session, which declares the archive and sends none of it;
2. commit each file, with the session's reference;
3. upload;
4. close.

So whatever KSeF may hold is in the ledger first. A document that is `sent` is sent again only once KSeF has said that
its session came to nothing. After a crash the next command asks about the session, and goes on from there.
"""

import hashlib
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from taryfa.flows.arguments import Names, listed
from taryfa.flows.delivery.ksef.collecting import collect_receipts, collect_until
from taryfa.flows.delivery.ksef.exchange import Exchange, open_exchange
from taryfa.flows.delivery.ksef.states import NEVER_SENT, Report, States, read_states
from taryfa.flows.outputs.invoices.loading import load_documents
from taryfa.flows.outputs.tax.fa3 import to_fa3
from taryfa.flows.outputs.tax.fa3_faults import UnfitForKsef
from taryfa.flows.settings import FILE
from taryfa.flows.warehouse.events import Event
from taryfa.flows.warehouse.storage.lineage import refuse_a_copy
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.invoicing.events import PRODUCTION

MOST_FILES = 10_000  # KSeF's limit for a session
MOST_BYTES = 90_000_000  # a batch is held in memory, and fits one of KSeF's parts even if it will not compress
Batch = dict[int, bytes]  # each document's XML


def ksef_send(
    workspace: Path,
    numbers: Names = None,
    *,
    rejected: bool = False,
    wait: float = 0,
    dry_run: bool = False,
) -> Report:
    """Send what is due, or the documents with these numbers, and collect answers for up to `wait` seconds."""
    with open_exchange(workspace, "ksef send") as exchange:
        if numbers is not None:
            exchange.named = _find_named(exchange, listed(numbers) or [])
        deadline = time.monotonic() + wait
        if not dry_run:
            exchange.check_ready()
        if numbers is None and exchange.settings.ksef.since is None:
            raise TaryfaError(
                f"Say from which day documents go to KSeF: in {FILE}, under [ksef], set since = YYYY-MM-DD. Leave out "
                "the days whose invoices were issued outside KSeF, or sent by another system."
            )
        if dry_run:
            faults: dict[int, str] = {}
            exchange.changed.update(each for each, _ in _write_files(exchange, _choose(exchange, rejected), faults))
            return exchange.report("unfit", faults)
        if exchange.environment == PRODUCTION:
            refuse_a_copy(exchange.workspace, exchange.store().manifest)
        collect_until(exchange, 0, may_close=True)
        tried: set[int] = set()
        # A further round takes the corrections whose invoices have just got their numbers.
        while True:
            due = _choose(exchange, rejected).filter(~pl.col("document_id").is_in(list(tried)))
            tried.update(due["document_id"])
            _submit_all(exchange, due)
            if not wait:
                break
            known = len(exchange.states().drop_nulls("given"))
            collect_until(exchange, deadline, may_close=True)
            if len(exchange.states().drop_nulls("given")) == known:
                collect_receipts(exchange)
                break
        return exchange.report()


def _submit_all(exchange: Exchange, due: States) -> None:
    faults: dict[int, str] = {}
    for (nip,), documents in due.group_by("seller_nip", maintain_order=True):
        for batch in _batches(_write_files(exchange, documents, faults)):
            _submit(exchange, nip, batch)
    noted = dict(due.filter(state="unfit").select("document_id", "why").rows())
    exchange.note([Event(each, "unfit", content=fault) for each, fault in faults.items() if fault != noted.get(each)])


def _submit(exchange: Exchange, nip: str, batch: Batch) -> None:
    api = exchange.api(nip)
    opened = api.open_batch({f"{document}.xml": xml for document, xml in batch.items()})
    session = opened.reference_number
    exchange.note(
        [
            Event(document, "sent", sha256=hashlib.sha256(xml).hexdigest(), content=xml.decode(), session=session)
            for document, xml in batch.items()
        ]
    )
    api.upload(opened)
    if not api.close(session):
        exchange.note(
            [Event(each, "failed", content="KSeF did not get its whole batch", session=session) for each in batch]
        )


def _find_named(exchange: Exchange, numbers: Sequence[str]) -> list[int]:
    found = read_states(exchange.store(), exchange.settings, exchange.environment).filter(
        pl.col("number").is_in(list(numbers))
    )
    is_barred = pl.col("why").is_in(NEVER_SENT).fill_null(False)
    known, never = set(found["number"]), found.filter(is_barred.all().over("number")).select("number", "why")
    faults = [f"There is no document {number}." for number in numbers if number not in known]
    faults += [f"{number} is never sent to KSeF: {why}." for number, why in dict(never.rows()).items()]
    if faults:
        raise TaryfaError("\n".join([*faults, "Nothing was sent."]))
    return found.filter(~is_barred)["document_id"].to_list()


def _choose(exchange: Exchange, rejected: bool) -> States:
    """A rejected file would only be rejected again, so it goes when a person says that the cause is mended."""
    wanted = ["due", "failed", "unfit", *(["rejected"] if rejected or exchange.named is not None else [])]
    due = exchange.states().filter(pl.col("state").is_in(wanted))
    return due if exchange.named is None else due.filter(pl.col("document_id").is_in(list(exchange.named)))


def _write_files(exchange: Exchange, due: States, faults: dict[int, str]) -> Iterator[tuple[int, bytes]]:
    """Those that KSeF would refuse go to `faults` instead. A trial's corrections cite the trial's numbers."""
    cited = exchange.states().filter(pl.col("document_id").is_in(due["corrects"].implode()))
    numbers = dict(cited.select("document_id", "given").rows())
    for some in due.iter_slices(MOST_FILES):
        for document in load_documents(exchange.store(), some["document_id"], exchange.settings, for_pages=False):
            earlier = [replace(each, ksef_number=numbers.get(each.document_id)) for each in document.earlier]
            try:
                yield document.document_id, to_fa3(replace(document, earlier=earlier, sent_xml=None))
            except UnfitForKsef as fault:
                faults[document.document_id] = str(fault)


def _batches(files: Iterable[tuple[int, bytes]]) -> Iterator[Batch]:
    batch: Batch = {}
    size = 0
    for document, xml in files:
        if batch and (len(batch) == MOST_FILES or size + len(xml) > MOST_BYTES):
            yield batch
            batch, size = {}, 0
        batch[document] = xml
        size += len(xml)
    if batch:
        yield batch
