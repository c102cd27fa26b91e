"""`ksef record`: the numbers of documents that another system has sent. A file is taken whole, or not at all."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from taryfa.flows.arguments import FilePath
from taryfa.flows.delivery.ksef.exchange import open_exchange
from taryfa.flows.delivery.ksef.numbers import fault_of_number, parse_hash
from taryfa.flows.delivery.ksef.states import FORECAST, Report, States
from taryfa.flows.readers.files.cells import quote
from taryfa.flows.readers.user_tables import read_table
from taryfa.flows.warehouse.events import Event
from taryfa.tariff_tables.faults import Fault, InputError
from taryfa.tariff_tables.tables.columns import Column, Table
from taryfa.transforms.invoicing.events import PRODUCTION

log = logging.getLogger("taryfa")

NUMBERS = Table(
    "KSeF numbers",
    "One row per document that another system has sent.",
    (
        Column("number", "text", "as printed", required=True, aliases=("numer", "numer faktury", "nr faktury")),
        Column("ksef_number", "text", "the one that KSeF gave it", required=True, aliases=("numer KSeF", "nr KSeF")),
        Column("hash", "text", "SHA-256 of the file that was sent", aliases=("sha256", "skrót", "skrót dokumentu")),
    ),
)


@dataclass
class Known:
    """What the ledger, and the file's earlier rows, say of a document."""

    document_ids: list[int]  # the ledger may hold an invoice of the older system in several parts
    is_ambiguous: bool  # the older system gave out this number too
    number: str
    issue_date: date
    seller_nip: str | None
    state: str
    why: str | None
    given: str | None
    sha256: str | None


def ksef_record(workspace: Path, file: FilePath, *, dry_run: bool = False) -> Report:
    """Take `number, ksef_number` and perhaps `hash` of the documents that another system has sent to the real KSeF."""
    with open_exchange(workspace, "ksef record") as exchange:
        exchange.environment = PRODUCTION
        rows = read_table(Path(file), NUMBERS)
        trials = set(exchange.store().scan("events").select("trial_number").drop_nulls().collect().to_series())
        events = _as_events(rows, exchange.states(), trials)
        if dry_run:
            exchange.changed.update(event.document_id for event in events)
        else:
            exchange.note(events)
        return exchange.report().join(rows, on="number", how="semi", maintain_order="left")


def _as_events(rows: pl.DataFrame, states: States, trials: set[str]) -> list[Event]:
    listed = (
        states.join(rows, on="number", how="semi")
        .group_by("number")
        .agg(
            pl.col("issue_date", "seller_nip", "state", "why", "given", "sha256").drop_nulls().last(),
            document_ids="document_id",
            is_ambiguous=pl.col("is_older").n_unique() > 1,
        )
    )
    unnumbered = set(states.filter(pl.col("given").is_null())["document_id"])
    documents = {row["number"]: Known(**row) for row in listed.iter_rows(named=True)}
    owners: dict[str, str] = dict(states.drop_nulls("given").select("given", "number").rows())
    events: dict[int, Event] = {}
    faults = []
    for number, written, written_hash, file, line in rows.select(
        "number", "ksef_number", "hash", "file", "line"
    ).rows():
        ksef_number, sha256 = (written or "").upper(), parse_hash(written_hash or "")
        known = documents.get(number)
        causes = list(_faults_of_cells(number, known, ksef_number, written_hash))
        if known and not causes:
            causes += _conflicts(known, ksef_number, sha256, owners.get(ksef_number), ksef_number in trials)
        faults += [Fault(file, cause, line, column) for column, cause in causes]
        if known is None or causes:
            continue
        adds_hash = bool(sha256 and not known.sha256)
        if not (changing := [each for each in known.document_ids if adds_hash or each in unnumbered]):
            continue
        if ksef_number.split("-")[1] < f"{known.issue_date:%Y%m%d}":
            cause = f"{ksef_number} is dated before {number} was issued, on {known.issue_date}; check it"
            log.warning("%s", Fault(file, cause, line))
        known.given, known.sha256, owners[ksef_number] = ksef_number, known.sha256 or sha256, number
        events |= {each: Event(each, "recorded", ksef_number, known.sha256) for each in changing}
    if faults:
        raise InputError(faults)
    return list(events.values())


def _faults_of_cells(
    number: str | None, known: Known | None, ksef_number: str, written_hash: str | None
) -> Iterator[tuple[str, str]]:
    if known is None:
        yield "number", f"there is no document {quote(number)}" if number else "it is empty"
    elif known.is_ambiguous:
        yield "number", f"{number} is the number of both an invoice of the older system and a document issued here"
    elif known.why == FORECAST:
        yield "number", f"{number} is a forecast, and those never go to KSeF"
    if not ksef_number:
        yield "ksef_number", "it is empty; leave out the documents that have no number yet"
    elif fault := fault_of_number(ksef_number):
        yield "ksef_number", f"{quote(ksef_number)} {fault}"
    if written_hash and not parse_hash(written_hash):
        yield "hash", f"{quote(written_hash)} is no SHA-256, which has 64 hexadecimal digits, or 44 signs of Base64"


def _conflicts(
    known: Known, ksef_number: str, sha256: str | None, owner: str | None, is_trial: bool
) -> Iterator[tuple[str, str]]:
    nip = ksef_number.partition("-")[0]
    if nip != known.seller_nip:
        own = f"was issued by {known.seller_nip}" if known.seller_nip else "has no seller's NIP; set it under [seller]"
        yield "ksef_number", f"{ksef_number} is a number of the seller {nip}, and {known.number} {own}"
    if is_trial:
        yield "ksef_number", f"{ksef_number} came from a test system, and is no real number"
    if owner not in (None, known.number):
        yield "ksef_number", f"{ksef_number} is already the number of {owner}"
    if known.given not in (None, ksef_number):
        yield "ksef_number", f"{known.number} already has the number {known.given}"
    elif known.given and sha256 and known.sha256 not in (None, sha256):
        yield "hash", f"{known.number} was sent as a file with another hash, {known.sha256}"
    if known.state == "sent":
        yield "number", f"{known.number} was sent from here, and awaits its answer; run `taryfa ksef status` first"
