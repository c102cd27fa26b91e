"""Getting documents and letters to their customers, by e-mail or by post."""

import re
from pathlib import Path

import polars as pl

from taryfa.flows.arguments import Day, FilePath, Names, WrongCall, listed, parse_month
from taryfa.flows.credentials import OFFLINE, file_in, read_key_pair
from taryfa.flows.delivery.email.sending import mail_all
from taryfa.flows.delivery.email.smtp import Server
from taryfa.flows.delivery.outbox import open_outbox
from taryfa.flows.delivery.pending import READY, UNKNOWN, find_asked, find_pending
from taryfa.flows.delivery.post import write_print_run
from taryfa.flows.messages import language as in_language
from taryfa.flows.messages import message
from taryfa.flows.messages.deliveries import UNFIT, say_why
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.outputs.files import check_folder, staged
from taryfa.flows.outputs.invoices.loading import load_documents
from taryfa.flows.outputs.printing import as_file, load_pages
from taryfa.flows.outputs.tax.fa3 import to_fa3
from taryfa.flows.outputs.tax.fa3_faults import UnfitForKsef
from taryfa.flows.outputs.tax.ksef_duty import find_awaited
from taryfa.flows.settings import Settings, load_settings
from taryfa.flows.steps.taking_inputs import with_todays_inputs
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.storage.lineage import refuse_a_copy
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.tables.account_tables import EMAIL
from taryfa.transforms.schemas.delivery import GONE

SHOWN = ("number", "customer", "kind", "date", "channel", "address", "state", "why")


def send(
    workspace: Path,
    numbers: Names = None,
    *,
    to: str | None = None,
    issued: Day | None = None,
    uncertain: bool = False,
    dry_run: bool = False,
) -> pl.DataFrame:
    """E-mail the documents and letters that have not gone, or these `numbers`, perhaps `to` another address.

    `issued` takes one month, even from before the upgrade. `uncertain` also repeats the mails that may have gone.
    A row for each has its `state`: sent, or in a dry run due, or what kept it.
    """
    if to is not None and numbers is None:
        raise WrongCall("--to needs the number of what is to go there")
    if to is not None and not re.fullmatch(EMAIL, to):
        raise Refusal(message("{address} is no e-mail address."), argument="to", address=to)
    settings = load_settings(workspace)
    with open_outbox(workspace, "send") as outbox, with_todays_inputs(workspace) as store:
        rows = _choose(store, settings, "email", numbers, issued, to)
        is_ready = pl.col("state").is_in([*READY, *["uncertain"] * uncertain])
        ready, kept = rows.filter(is_ready), rows.filter(~is_ready)
        if dry_run or ready.is_empty():
            return _report(ready.with_columns(state=pl.lit("due"), why=None), kept)
        if not ready["is_copy"].all():  # a copy of the workspace may mail only an address that is no customer's own
            refuse_a_copy(workspace, open_store(workspace).manifest)
        tried = list(mail_all(outbox, store, ready, Server(settings.email), settings))
        return _report(pl.DataFrame(tried, schema=rows.schema), kept)


def to_post(
    workspace: Path,
    out: FilePath,
    numbers: Names = None,
    *,
    issued: Day | None = None,
    again: int | None = None,
    dry_run: bool = False,
) -> pl.DataFrame:
    """Write one PDF of all that goes by post and has not gone, or of these `numbers`, and a CSV of the addresses.

    `again` writes what that print run held. A row for each has its `state`, and if it is printed, the `file`.
    """
    if again is not None and (numbers is not None or issued is not None):
        raise WrongCall("--again repeats a whole print run, so choose nothing else")
    check_folder(Path(out), workspace)
    settings = load_settings(workspace)
    with open_outbox(workspace, "export --to-post") as outbox, with_todays_inputs(workspace) as store:
        if again is not None:
            numbers = store.scan("deliveries").filter(print_run=again).collect()["number"].to_list()
            if not numbers:
                raise Refusal(message("There is no print run {number}."), argument="again", number=again)
        rows = _choose(store, settings, "post", numbers, issued).with_columns(file=pl.lit(None, pl.String))
        ready, kept = rows.filter(state="due"), rows.filter(pl.col("state") != "due")
        if len(ready) and not dry_run:
            print_run = outbox.last("print_run") + 1
            name = f"post-{print_run:04}.pdf"
            ready = ready.with_columns(state=pl.lit("printed"), file=pl.lit(str(Path(out, name))))
            with staged(Path(out)) as folder:  # so that no print run is seen that the record lacks
                write_print_run(store, ready, settings, folder / name)
                attempts = ready.with_row_index("attempt", outbox.last("attempt") + 1).with_columns(print_run=print_run)
                outbox.store(attempts.to_dicts())
        return _report(ready, kept, "file")


def undelivered(workspace: Path, language: str = "en") -> pl.DataFrame:
    """The documents and letters that have not gone, each with its `channel`, `address`, `state` and `why`."""
    store, settings = open_store(workspace), load_settings(workspace)
    rows = _keep_back_unfit(store, find_pending(store, settings), settings)
    return rows.with_columns(say_why(in_language(language)))[SHOWN]


def pdf(workspace: Path, number: str) -> bytes:
    """One document or letter, as its customer would get it now."""
    pages = load_pages(open_store(workspace), pl.Series([number]), load_settings(workspace))
    if number not in pages:
        raise Refusal(UNKNOWN, argument="number", number=number)
    return as_file(pages[number])


def _choose(
    store: Store, settings: Settings, channel: str, numbers: Names, issued: Day | None, to: str | None = None
) -> pl.DataFrame:
    if numbers is not None and issued is not None:
        raise WrongCall("give numbers or --issued, and not both")
    if (named := listed(numbers)) is not None:
        rows = find_asked(store, settings, named, channel, to)
    else:
        rows = find_pending(store, settings, with_earlier=issued is not None).filter(channel=channel)
    if issued is not None:
        rows = rows.filter(pl.col("date").dt.month_start() == parse_month(issued))
    read_key_pair(OFFLINE)  # a dry run too refuses a certificate that cannot be opened
    return _keep_back_unfit(store, rows, settings)


def _keep_back_unfit(store: Store, rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """What was to go with the offline codes gets none if its file is unfit, and such a page is no invoice.

    Only writing each file tells, which is too slow for the night's count of what has not gone.
    """
    if not file_in(f"{OFFLINE}_CERTIFICATE_FILE"):  # all such documents are then waiting already
        return rows
    ready = rows.filter(pl.col("state").is_in([*READY, "uncertain"]), is_copy=False)
    awaited = find_awaited(store, settings).join(ready, on="document_id", how="semi")
    early = awaited.filter(~pl.col("reads_ksef"), pl.col("state") != "void")["document_id"]
    faults = {}
    for document in load_documents(store, early, settings, for_pages=False):
        try:
            to_fa3(document)
        except UnfitForKsef as fault:
            faults[document.document_id] = f"{UNFIT}: {fault}"
    why = pl.col("document_id").replace_strict(faults, default=None, return_dtype=pl.String)
    state = pl.when(why.is_null()).then("state").otherwise(pl.lit("waiting"))
    return rows.with_columns(state=state, why=pl.coalesce(why, "why"))


def _report(tried: pl.DataFrame, kept: pl.DataFrame, *more: str) -> pl.DataFrame:
    rows = pl.concat([tried, kept], how="vertical_relaxed")
    return rows.select(*SHOWN, *more, needs_attention=~pl.col("state").is_in(["due", *GONE]))
