"""Mailing what is ready. A mail is noted as uncertain before the server can have it, and as sent once it has."""

import hashlib
from collections.abc import Iterator
from contextlib import closing

import polars as pl

from taryfa.flows.delivery.email.mails import write_mails
from taryfa.flows.delivery.email.smtp import TOO_LARGE, NotSent, Server
from taryfa.flows.delivery.outbox import Attempt, Outbox
from taryfa.flows.messages import Language, language
from taryfa.flows.messages.deliveries import MAY_HAVE_GONE, NOT_TRIED
from taryfa.flows.outputs.pages.layout import Sheet
from taryfa.flows.outputs.printing import as_file, load_pages
from taryfa.flows.progress import track
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.deliveries import read_attempts
from taryfa.flows.warehouse.storage.store import Store

BATCH = 200  # mails between two commits
LEAST_LIMIT = 100_000  # bytes. A server that refuses less has another reason than size
STOPPED = {"state": "failed", "why": NOT_TRIED}
UNCERTAIN = {"state": "uncertain", "why": MAY_HAVE_GONE}


def mail_all(
    outbox: Outbox, store: Store, ready: pl.DataFrame, server: Server, settings: Settings
) -> Iterator[Attempt]:
    """Each attempt, with its outcome."""
    words = language(settings.documents.language)
    attempts = _with_message_ids(store, ready, server).with_row_index("attempt", outbox.last("attempt") + 1)
    with closing(server):
        for batch in track(list(attempts.iter_slices(BATCH)), "Sending"):
            pages, rows = load_pages(store, batch["number"], settings), batch.to_dicts()
            outbox.note([row | STOPPED for row in rows])
            outbox.store([row | UNCERTAIN for row in rows])  # what the views say until the journal is stored
            for row in rows:
                outcome = row | _mail(outbox, row, pages[row["number"]], server, words)
                outbox.note([outcome])
                yield outcome
            outbox.store_journal()


def _mail(outbox: Outbox, attempt: Attempt, page: Sheet, server: Server, words: Language) -> dict[str, str | None]:
    try:
        most_bytes, pdf = server.most_bytes, as_file(page)
        while True:
            try:
                for mail in write_mails(attempt, page, pdf, server, most_bytes, words):
                    server.send(attempt["address"], mail, lambda: outbox.note([{**attempt, **UNCERTAIN}]))
                return {"state": "sent", "why": None}
            except NotSent as failure:  # a server need not say what size it takes
                if failure.code != TOO_LARGE or (most_bytes := min(most_bytes, len(mail)) // 2) < LEAST_LIMIT:
                    raise
    except NotSent as failure:
        return {"state": failure.state, "why": failure.why}


def _with_message_ids(store: Store, ready: pl.DataFrame, server: Server) -> pl.DataFrame:
    """It changes once a mail is known to have gone, so a mailbox can drop a repeat but shows one that is asked for."""
    sent = read_attempts(store, ready["number"]).filter(state="sent").group_by("number", "address").len()
    keys = ready.join(sent, on=["number", "address"], how="left", maintain_order="left")
    rows = keys.select("number", "customer", "date", "address", "len").rows()
    ids = [f"<{hashlib.sha256(repr(row).encode()).hexdigest()[:32]}@{server.domain}>" for row in rows]
    return ready.with_columns(message_id=pl.Series(ids, dtype=pl.String))
