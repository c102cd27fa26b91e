"""Issuing a batch's drafts, or keeping them as proposals. Only the run's own process does this."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from taryfa.flows.messages.doubts import explain_doubts
from taryfa.flows.settings import Settings
from taryfa.flows.steps.accounting import add_amounts_due, enter_documents
from taryfa.flows.steps.batch_files import (
    Aftermath,
    Findings,
    discard_drafts,
    read_frames,
    scan_frames,
    write_frames,
)
from taryfa.flows.warehouse import proposals as stored
from taryfa.flows.warehouse.ledger import add_issue, read_borne_vat, read_counters, scan_documents
from taryfa.flows.warehouse.prosumer_balances import add_prosumer_balances
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.store import Store, read_arrow
from taryfa.flows.warehouse.storage.tables import TABLES
from taryfa.flows.warehouse.versions import current_versions, scan_master
from taryfa.transforms.invoicing.collective import number_documents, share_vat
from taryfa.transforms.invoicing.dates import refuse_early_date
from taryfa.transforms.invoicing.documents import Issuer, Series, make_documents, sum_documents
from taryfa.transforms.invoicing.drafts import Drafted
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.review.doubts import count_by_source, doubt_sweeping, find_sweeping
from taryfa.transforms.review.waiting import Verdict, Waiting, as_proposals, decide
from taryfa.transforms.review.worklists import settled_credits, unsettle
from taryfa.transforms.schemas.declaring import conform
from taryfa.transforms.schemas.invoicing import ISSUED, SELLER
from taryfa.transforms.schemas.rating import WINDOWS


def weigh_changes(run: Run, folders: Sequence[Path]) -> dict[str, int]:
    """The edits and files that would correct many bills, in all batches together."""
    counts = count_by_source(scan_frames(Drafted, "bills", list(folders)))
    if counts.is_empty():
        return {}
    store = run.store()
    points = scan_master(store, current_versions(store), "contracts").select(pl.n_unique("point_id")).collect().item()
    return find_sweeping(counts, points, run.settings.policy)


def issue_batch(run: Run, request: Request, folder: Path, sweeping: Mapping[str, int]) -> None:
    drafted, found = read_frames(Drafted, folder), read_frames(Findings, folder)
    windows = WINDOWS.of(read_arrow(folder.parent / "windows.arrow"))
    doubts = pl.concat([found.doubts, doubt_sweeping(drafted.bills, sweeping)])
    with run.changing() as store:
        waiting = stored.read_waiting(store, windows["point_id"])
        verdict = decide(drafted, doubts, waiting, found.examined, windows, request, run.settings.policy)
        words = explain_doubts(verdict.doubts, "draft")
        issued = issue(store, drafted.only(verdict.issued), verdict.ids.gather(verdict.issued), run.settings, request)
        add_prosumer_balances(store, found.prosumer_balances, issued)
        proposals = _keep_waiting(store, drafted, verdict, waiting, request).join(words, on="draft", how="left")
        examined = unsettle(found.examined, drafted.bills.filter(~pl.col("draft").is_in(verdict.issued.implode())))
        # What a person's order has issued in spite of a doubt is said, unless that person has seen it.
        doubted = issued.with_columns(draft=verdict.issued).join(words, on="draft").filter(request.releases is None)
        aftermath = Aftermath(
            conform(TABLES["proposals"], proposals),
            conform(TABLES["proposal_doubts"], verdict.doubts.join(proposals, on="draft", suffix="_first")),
            verdict.outdated.to_frame(),
            examined,
            settled_credits(found.credits, examined),
            doubted.select("point", kind=pl.lit("doubtful"), message=pl.format("{}: {}", "number", "why")),
        )
        write_frames(aftermath, folder)
    discard_drafts(folder)


def _keep_waiting(store: Store, drafted: Drafted, verdict: Verdict, before: Waiting, request: Request) -> pl.DataFrame:
    """Give each waiting draft its `proposal_id`, and store the lines of those that are new."""
    ids = stored.take_ids(store, verdict.ids.gather(verdict.waiting))
    is_new = ~ids.is_in(before.proposals["proposal_id"].implode())
    stored.add_details(store, drafted.only(verdict.waiting.filter(is_new)), ids.filter(is_new))
    waiting = drafted.only(verdict.waiting)
    drafts = share_vat(waiting, read_borne_vat(store, waiting.bills)).bills.with_columns(ids, draft=verdict.waiting)
    return as_proposals(drafts, before.proposals, store.manifest.version, request)


def issue(
    store: Store, drafted: Drafted, proposal_ids: pl.Series, settings: Settings, request: Request
) -> pl.DataFrame:
    """The one way into the ledger: drafts become documents, unchanged. Returns the bills, with their `number`."""
    billing, day = settings.billing, request.issue_date
    if drafted.bills.is_empty():
        return ISSUED.empty().with_columns(number=pl.lit(None, pl.String))
    corrected = scan_documents(store, drafted.bills["corrects_document"]).collect()
    refuse_early_date(drafted.bills, corrected, request)
    drafted = share_vat(drafted, read_borne_vat(store, drafted.bills))
    document = number_documents(drafted.bills)
    heads = _with_payees(store, sum_documents(drafted.bills, document), corrected)
    heads = add_amounts_due(store, heads, day, settings)
    series = {kind: Series.of(pattern, day) for kind, pattern in billing.patterns.items()}
    issuer = Issuer(
        store.manifest.version,
        day,
        dict(settings.seller),
        series,
        billing.first_number,
        billing.payment_days,
        request.why,
        settings.documents.note,
    )
    made = make_documents(drafted.bills.with_columns(proposal_ids, document), heads, issuer, read_counters(store))
    add_issue(store, made, drafted)
    enter_documents(store, made.documents)
    return made.bills.with_columns(number=made.documents["number"].gather(document))


def _with_payees(store: Store, heads: pl.DataFrame, corrected: pl.DataFrame) -> pl.DataFrame:
    """A correction keeps its invoice's seller, while the account to pay into is today's."""
    customers = scan_master(store, current_versions(store), "customers")
    accounts = customers.select("customer", "bank_account").drop_nulls().collect()
    sellers = corrected.select(*SELLER, corrects_document="document_id")
    heads = heads.join(sellers, on="corrects_document", how="left", maintain_order="left")
    return heads.join(accounts, on="customer", how="left", maintain_order="left")
