"""`ksef status`: what KSeF has made of the batches. Asking changes nothing there, so a crash here loses nothing."""

import time
from collections.abc import Callable, Collection, Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from taryfa.flows.arguments import FilePath
from taryfa.flows.delivery.ksef.exchange import Exchange, open_exchange
from taryfa.flows.delivery.ksef.states import Report, States
from taryfa.flows.outputs.files import check_folder, staged
from taryfa.flows.progress import track
from taryfa.flows.warehouse.events import Event
from taryfa.transforms.invoicing.events import is_in_environment

if TYPE_CHECKING:
    from taryfa.flows.delivery.ksef.api import Api

OPEN, DONE, DUPLICATE, NONE_PASSED, UNKNOWN = 100, 200, 440, 445, 500
NOT_THE_FILES_FAULT = (405, 435, UNKNOWN, 550)
INTERRUPTED = "its sending was interrupted; `taryfa ksef send` finishes it"
UNSEEN = "KSeF shows this login no batch {}. If another login sent it, sending it again only fetches its number"
FIRST_PAUSE, LONGEST_PAUSE = 2, 30  # seconds; KSeF answers 1,200 questions about sessions an hour
RECEIPTS_AT_ONCE = 2_000


def ksef_status(workspace: Path, *, wait: float = 0, save: FilePath | None = None) -> Report:
    """Collect numbers, rejections and receipts, for up to `wait` seconds. It sends nothing."""
    with open_exchange(workspace, "ksef status") as exchange:
        left_open = collect_until(exchange, time.monotonic() + wait)
        collect_receipts(exchange)
        states = exchange.states()
        if save is not None:
            _save_files(exchange, states, Path(save))
        interrupted = states.filter(pl.col("session").is_in(list(left_open)))["document_id"]
        return exchange.report("sent", dict.fromkeys(interrupted, INTERRUPTED))


def collect_until(exchange: Exchange, deadline: float, *, may_close: bool = False) -> set[str]:
    """Ask once, and again while KSeF is at work and there is time. Returns the sessions that nobody has closed."""
    pause = FIRST_PAUSE
    while True:
        awaited = exchange.states().filter(pl.col("state") == "sent")
        left_open = {
            session
            for (nip, session), documents in awaited.group_by("seller_nip", "session", maintain_order=True)
            if not _collect_batch(exchange, exchange.api(nip), session, documents, may_close)
        }
        states = exchange.states()
        is_at_work = not states.filter(pl.col("state") == "sent", ~pl.col("session").is_in(list(left_open))).is_empty()
        if not is_at_work or time.monotonic() >= deadline:
            return left_open
        time.sleep(max(0, min(pause, deadline - time.monotonic())))
        pause = min(2 * pause, LONGEST_PAUSE)


def _collect_batch(exchange: Exchange, api: "Api", session: str, documents: States, may_close: bool) -> bool:
    """False if the session is open, and stays so."""
    sent: dict[int, str] = dict(documents.select("document_id", "sha256").rows())

    def fail_all(why: str) -> bool:
        exchange.note([Event(document, "failed", content=why, session=session) for document in sent])
        return True

    found = api.status_of(session)
    if found and found.code == OPEN:
        if not may_close:
            return False
        if not api.close(session):
            return fail_all("its upload was interrupted, and KSeF never saw it")
        found = api.status_of(session)
    if found is None:
        exchange.note([Event(document, "rejected", content=UNSEEN.format(session)) for document in sent])
        return True
    if found.code < DONE:
        return True
    if found.code not in (DONE, NONE_PASSED, UNKNOWN):
        return fail_all(f"its batch failed: {api.words(found)}")

    answers, hashes_in = api.answers_in(session), cache(api.hashes_in)
    events, duplicates = [], {}
    for document, sha256 in sent.items():
        answer = answers.get(sha256)
        if answer is None:
            events.append(Event(document, "failed", content=f"its batch lacks it: {api.words(found)}", session=session))
        elif answer.status.code == DUPLICATE and "originalKsefNumber" in (answer.status.extensions or {}):
            duplicates[document] = answer.status.extensions or {}
        elif answer.status.code == DONE and answer.ksef_number:
            events.append(Event(document, "accepted", answer.ksef_number, sha256, session=session))
        elif answer.status.code > DONE:
            kind = "failed" if answer.status.code in NOT_THE_FILES_FAULT else "rejected"
            events.append(Event(document, kind, content=api.words(answer.status), session=session))
    try:
        for document, ours in _hashes_ever_sent(exchange, duplicates).items():
            events.append(_weigh_duplicate(api, hashes_in, document, duplicates[document], ours))
    finally:
        exchange.note(events)
    return True


def _hashes_ever_sent(exchange: Exchange, documents: Collection[int]) -> dict[int, list[str]]:
    events = exchange.store().scan("events").filter(is_in_environment(exchange.environment), kind="sent")
    own = events.filter(pl.col("document_id").is_in(list(documents))).group_by("document_id").agg("sha256")
    return dict(own.sort("document_id").collect().rows())


def _weigh_duplicate(
    api: "Api",
    hashes_in: Callable[[str], dict[str, str]],
    document: int,
    original: Mapping[str, Any],
    ours: Collection[str],
) -> Event:
    """KSeF compares only the seller, the kind and the number. The original is this document if it is the same file."""
    number, session = original["originalKsefNumber"], original.get("originalSessionReferenceNumber")
    listed = hashes_in(session).get(number) if session else None
    theirs = listed or api.hash_of(number)
    if theirs in ours:
        return Event(document, "accepted", number, theirs, session=session if listed else None)
    found = "another file" if theirs else "a file that could not be read"
    advice = "If that is this document, sent by another system, enter it with `taryfa ksef record`"
    return Event(document, "rejected", content=f"{DUPLICATE} KSeF has {found} under this number, as {number}. {advice}")


def collect_receipts(exchange: Exchange) -> None:
    lacking = exchange.states().filter(
        pl.col("state") == "accepted", ~pl.col("has_receipt"), pl.col("session").is_not_null()
    )
    for (nip, session), documents in lacking.group_by("seller_nip", "session", maintain_order=True):
        api = exchange.api(nip)
        answers = {answer.ksef_number: answer for answer in api.answers_if_shown(session).values()}
        for some in documents.iter_slices(RECEIPTS_AT_ONCE):
            events = []
            try:
                for document, number in track(some.select("document_id", "given").rows(), "Fetching receipts"):
                    if number in answers and (receipt := api.receipt_of(answers[number])):
                        events.append(Event(document, "receipt", number, content=receipt, session=session))
            finally:
                exchange.note(events)


def _save_files(exchange: Exchange, states: States, out: Path) -> None:
    """Each accepted file and its receipt, byte for byte, under the number that was given."""
    accepted = states.filter(state="accepted").select("document_id", "given", accepted="sha256")
    is_wanted = (pl.col("kind") == "receipt") | ((pl.col("kind") == "sent") & (pl.col("sha256") == pl.col("accepted")))
    store = exchange.store()
    check_folder(out, exchange.workspace)
    with staged(out) as folder:
        for entry in store.entries("events"):
            events = store.read_entry("events", entry).filter(is_in_environment(exchange.environment))
            files = events.join(accepted, on="document_id").filter(is_wanted)
            for number, kind, content in files.select("given", "kind", "content").iter_rows():
                (folder / f"{number}{'.upo' if kind == 'receipt' else ''}.xml").write_bytes(content.encode())
