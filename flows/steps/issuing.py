"""Issuing a batch's drafts, or keeping them as proposals. Only the run's own process does this."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path

import polars as pl

from taryfa.flows.messages import message
from taryfa.flows.messages.doubts import explain_doubts
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.settings import Seller, Settings
from taryfa.flows.steps.accounting import add_amounts_due
from taryfa.flows.steps.batch_files import Aftermath, Findings, discard_drafts, read_frames, scan_frames, write_frames
from taryfa.flows.warehouse import proposals as stored
from taryfa.flows.warehouse.bookkeeping import enter_documents
from taryfa.flows.warehouse.ledger import add_issue, read_borne_vat, read_counters, scan_documents
from taryfa.flows.warehouse.prosumer_balances import add_prosumer_balances
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.store import Store, read_arrow
from taryfa.flows.warehouse.storage.tables import TABLES
from taryfa.flows.warehouse.versions import current_versions, scan_master
from taryfa.transforms.days import DAY
from taryfa.transforms.invoicing.collective import number_documents, share_vat
from taryfa.transforms.invoicing.documents import Issuer, make_documents, sum_documents
from taryfa.transforms.invoicing.drafts import Drafted
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.invoicing.series import Numbering
from taryfa.transforms.review.doubts import count_by_source, doubt, doubt_sweeping, find_sweeping
from taryfa.transforms.review.rates import name_rates, without_accepted
from taryfa.transforms.review.waiting import Verdict, Waiting, as_proposals, decide, find_reworked
from taryfa.transforms.review.worklists import settled_credits, unsettle
from taryfa.transforms.schemas.declaring import conform
from taryfa.transforms.schemas.invoicing import DOUBTS, PROPOSAL_DOUBTS, PROPOSALS, SELLER, Doubts, Drafts
from taryfa.transforms.schemas.rating import WINDOWS

NO_SELLER = message(
    "An invoice must name its seller, and taryfa.toml lacks {lacking} under [seller]. Nothing was changed."
)
BEFORE_END = message(
    "The issue date {day} is before the end of the period that it would bill, {first} to {last} of {point}. "
    "Nothing was changed."
)
BEFORE_INVOICE = message(
    "The issue date {day} is before that of {number}, {issued}, which it would correct. Nothing was changed."
)
MAY_BE_TAKEN = message(
    "The older system may have given the number {number}. Name its last one of that series in [billing] last_numbers, "
    "with a counter of 0 if it gave none. Nothing was changed."
)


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
    with run.changing() as store:
        accepted = store.manifest.state.get("accepted_rates", [])
        early = _find_early(store, drafted.bills, request.issue_date)
        unsure = pl.concat([DOUBTS.empty(), *_doubt_series(store, drafted.bills, run.settings, request.issue_date)])
        not_sold = drafted.bills.drop_nulls(["service", "corrects"]).filter(pl.col("covered_to") > request.issue_date)
        doubts = [
            without_accepted(found.doubts, accepted),
            doubt_sweeping(drafted.bills, sweeping),
            doubt(early.filter(not request.is_date_given), "early", source="number"),
            doubt(not_sold, "early", source=pl.col("covered_to").cast(pl.String)),
            unsure,
        ]
        before = PROPOSALS.of(store.scan("proposals", windows["point_id"]).collect())
        waiting = Waiting(
            before,
            stored.rows_of_proposals(store, "proposal_lines", before),
            PROPOSAL_DOUBTS.of(stored.rows_of_proposals(store, "proposal_doubts", before)),
            find_reworked(before, drafted.bills, found.examined, windows, request),
        )
        borne = read_borne_vat(store, drafted.bills)
        verdict = decide(drafted, pl.concat(doubts), waiting, borne, request, run.settings.policy)

        is_issued = pl.col("draft").is_in(verdict.issued.implode())
        if len(verdict.issued):
            _require_seller(run.settings.seller)
            if len(numbers := unsure.filter(is_issued)["source"]):
                raise Refusal(MAY_BE_TAKEN, number=numbers[0])
            _refuse_early_date(drafted.bills.filter(is_issued), early.filter(is_issued), request)
            ids = verdict.ids.gather(verdict.issued)
            issued = issue(store, drafted.only(verdict.issued), ids, run.settings, request)
            add_prosumer_balances(store, found.prosumer_balances, issued)
        if released := name_rates(verdict.doubts.filter(is_issued)):
            store.manifest.state["accepted_rates"] = sorted({*accepted, *released})
        proposals = _keep_waiting(store, drafted, verdict, waiting, request)
        examined = unsettle(found.examined, drafted.bills.filter(~is_issued))
        aftermath = Aftermath(
            conform(TABLES["proposals"], proposals),
            conform(TABLES["proposal_doubts"], verdict.doubts.join(proposals, on="draft", suffix="_first")),
            waiting.outdated.to_frame(),
            examined,
            settled_credits(found.credits, examined),
        )
        write_frames(aftermath, folder)
    discard_drafts(folder)


def _require_seller(seller: Seller) -> None:
    if lacking := [name for name in ("name", "nip", "address") if not (dict(seller)[name] or "").strip()]:
        raise Refusal(NO_SELLER, lacking=", ".join(lacking))


def _refuse_early_date(drafts: Drafts, later: pl.DataFrame, request: Request) -> None:
    """`later` has the `number` and `issue_date` of each later document that one of the drafts would correct."""
    day = request.issue_date
    ends = pl.when(kind="correction").then(pl.coalesce("covered_to", "first_day")).otherwise("period_end")
    is_new = pl.col("corrects").is_null() | request.is_date_given
    for point, first, last in (
        drafts.filter(ends > day, is_new)
        .select(pl.coalesce("service", "point"), "first_day", "last_day")
        .head(1)
        .rows()
    ):
        raise Refusal(BEFORE_END, argument="issue_date", day=day, first=first, last=last, point=point)
    for number, issued in later.select("number", "issue_date").head(1).rows():
        raise Refusal(BEFORE_INVOICE, argument="issue_date", day=day, number=number, issued=issued)


def _find_early(store: Store, drafts: Drafts, day: date) -> pl.DataFrame:
    """Each `draft` that would correct an invoice, or follow a correction, of a later day: its `number, issue_date`."""
    corrections = drafts.select("draft", "corrects_document").drop_nulls()
    later = store.scan("documents", months=(day + DAY if len(corrections) else date.max, date.max))
    dated = later.select("number", "issue_date", corrects_document=pl.coalesce("corrects", "document_id"))
    is_corrected = pl.col("corrects_document").is_in(corrections["corrects_document"].implode())
    theirs = dated.filter(pl.col("issue_date") > day, is_corrected).sort("issue_date").collect()
    return corrections.join(theirs.unique("corrects_document", keep="last"), on="corrects_document")


def _read_numbering(store: Store, settings: Settings) -> Numbering:
    billing, versions = settings.billing, current_versions(store)
    known = pl.Series(dtype=pl.String)
    for table, column in (("older_invoices", "number"), ("payments", "id")):
        if table in versions:
            rows = scan_master(store, versions, table).filter(pl.col("kind").is_in(["invoice", "forecast", "opening"]))
            known.append(rows.select(column).collect().to_series())
    counters = read_counters(store).numbers
    return Numbering(billing.patterns, billing.first_number, billing.last_numbers, known, counters)


def _doubt_series(store: Store, drafts: Drafts, settings: Settings, day: date) -> Iterator[Doubts]:
    if drafts.is_empty() or not (numbering := _read_numbering(store, settings)).goes_on:
        return
    own = store.scan("documents").filter(~pl.col("is_older").fill_null(False))
    for kind, series in numbering.unsure(day, own.select(pl.min("issue_date")).collect().item() or day):
        number = series.number(pl.lit(numbering.last(kind, series) + 1))
        yield doubt(drafts.filter(kind=kind).with_columns(number=number), "new_series", source="number")


def _keep_waiting(store: Store, drafted: Drafted, verdict: Verdict, before: Waiting, request: Request) -> pl.DataFrame:
    """Give each waiting draft its `proposal_id`, and store the lines of those that are new."""
    if verdict.waiting.is_empty():
        return TABLES["proposals"].to_frame().with_columns(draft=verdict.waiting["draft"])
    drafts = verdict.waiting["draft"]
    known = verdict.ids.gather(drafts)
    ids = stored.take_ids(store, known)
    stored.add_details(store, drafted.only(drafts.filter(known.is_null())), ids.filter(known.is_null()))
    proposals = as_proposals(verdict.waiting.with_columns(ids), before.proposals, store.manifest.version, request)
    return proposals.join(explain_doubts(verdict.doubts, "draft"), on="draft", how="left")


def issue(
    store: Store, drafted: Drafted, proposal_ids: pl.Series, settings: Settings, request: Request
) -> pl.DataFrame:
    """The one way into the ledger: drafts become documents, unchanged. Returns the bills."""
    day, document = request.issue_date, number_documents(drafted)
    drafted = share_vat(drafted, read_borne_vat(store, drafted.bills))
    drafts = drafted.bills.with_columns(proposal_ids, document)
    heads = add_amounts_due(store, _complete(store, sum_documents(drafts)), day, settings)
    issuer = Issuer(
        store.manifest.version,
        day,
        dict(settings.seller),
        _read_numbering(store, settings),
        settings.billing.payment_days,
        request.why,
        settings.documents.note,
    )
    made = make_documents(drafts, heads, issuer, read_counters(store))
    add_issue(store, made, drafted)
    enter_documents(store, made.documents)
    return made.bills


def _complete(store: Store, heads: pl.DataFrame) -> pl.DataFrame:
    """A correction keeps its invoice's seller, and the reason that its proposal was given. The account is today's."""
    sellers = scan_documents(store, heads["corrects_document"]).select(*SELLER, corrects_document="document_id")
    reasons = store.scan("proposals").select("proposal_id", "own_reason").drop_nulls()
    accounts = scan_master(store, current_versions(store), "customers").select("customer", "bank_account").drop_nulls()
    for rows, key in ((sellers, "corrects_document"), (reasons, "proposal_id"), (accounts, "customer")):
        heads = heads.join(rows.collect(), on=key, how="left", maintain_order="left")
    return heads
