"""Issuing a batch's drafts, or keeping them as proposals. Only the run's own process does this."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl

from taryfa.flows.doubt_words import explain_doubts
from taryfa.flows.settings import Settings
from taryfa.flows.steps.batch_files import Aftermath, Findings, path_of, read_frames, scan_frames, write_frames
from taryfa.flows.warehouse import proposals as stored
from taryfa.flows.warehouse.ledger import add_issue, read_counters, scan_documents, with_documents
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.store import Store, read_arrow
from taryfa.flows.warehouse.tables import TABLES
from taryfa.flows.warehouse.versions import current_versions, read_catalog, scan_master
from taryfa.transforms.declaring import conform
from taryfa.transforms.frames import WINDOWS
from taryfa.transforms.ledger.accounts import Accounts, Charged, carry_accounts, without_accounts
from taryfa.transforms.ledger.dates import refuse_early_date
from taryfa.transforms.ledger.documents import Issuer, Series, make_documents
from taryfa.transforms.ledger.doubts import count_by_source, doubt_sweeping, find_sweeping
from taryfa.transforms.ledger.drafts import Drafted
from taryfa.transforms.ledger.frames import ISSUED
from taryfa.transforms.ledger.order import Order
from taryfa.transforms.ledger.standing import settled_credits, unsettle
from taryfa.transforms.ledger.waiting import Verdict, Waiting, as_proposals, decide

FOR_ACCOUNTS = (
    *("bill_id", "document_id", "corrects", "customer", "run_id", "group", "distribution_tariff", "sale_tariff"),
    *("gross", "forecasts", "deposit"),
)
log = logging.getLogger("taryfa")


def weigh_changes(run: Run, folders: Sequence[Path]) -> dict[str, int]:
    """The edits and files that would correct many bills, in all batches together."""
    counts = count_by_source(scan_frames(Drafted, "bills", list(folders)))
    if counts.is_empty():
        return {}
    store = run.store()
    points = scan_master(store, current_versions(store), "contracts").select(pl.n_unique("point_id")).collect().item()
    return find_sweeping(counts, points, run.settings.policy)


def issue_batch(run: Run, order: Order, folder: Path, sweeping: Mapping[str, int]) -> None:
    drafted, found = read_frames(Drafted, folder), read_frames(Findings, folder)
    windows = WINDOWS.of(read_arrow(folder.parent / "windows.arrow"))
    doubts = pl.concat([found.doubts, doubt_sweeping(drafted.bills, sweeping)])
    with run.changing() as store:
        waiting = stored.read_waiting(store, windows["point_id"])
        verdict = decide(drafted, doubts, waiting, found.examined, windows, order, run.settings.policy)
        words = explain_doubts(verdict.doubts, "draft")
        issued = issue(store, drafted.only(verdict.issued), verdict.ids.gather(verdict.issued), run.settings, order)
        proposals = _keep_waiting(store, drafted, verdict, waiting, order).join(words, on="draft", how="left")
        examined = unsettle(found.examined, drafted.bills.filter(~pl.col("draft").is_in(verdict.issued.implode())))
        # What a person's order has issued in spite of a doubt is said, unless that person has seen it.
        doubted = issued.with_columns(draft=verdict.issued).join(words, on="draft").filter(order.releases is None)
        aftermath = Aftermath(
            conform(TABLES["proposals"], proposals),
            conform(TABLES["proposal_doubts"], verdict.doubts.join(proposals, on="draft", suffix="_first")),
            verdict.outdated.to_frame(),
            examined,
            settled_credits(found.credits, examined),
            doubted.select("point", kind=pl.lit("doubtful"), message=pl.format("{}: {}", "number", "why")),
        )
        write_frames(aftermath, folder)
    del drafted
    with suppress(OSError):  # this only saves space, and a second try of the step would issue the batch twice
        for name in ("bills", "lines", "vat"):
            path_of(Drafted, name, folder).unlink()


def _keep_waiting(store: Store, drafted: Drafted, verdict: Verdict, before: Waiting, order: Order) -> pl.DataFrame:
    """Give each waiting draft its `proposal_id`, and store the lines of those that are new."""
    ids = stored.take_ids(store, verdict.ids.gather(verdict.waiting))
    is_new = ~ids.is_in(before.proposals.filter("is_whole")["proposal_id"].implode())
    stored.add_details(store, drafted.only(verdict.waiting.filter(is_new)), ids.filter(is_new))
    drafts = drafted.bills[verdict.waiting].with_columns(ids)
    return as_proposals(drafts, before.proposals, store.manifest.version, order)


def issue(store: Store, drafted: Drafted, proposal_ids: pl.Series, settings: Settings, order: Order) -> pl.DataFrame:
    """The one way into the ledger: drafts become documents, unchanged. Returns the bills, with their `number`."""
    drafts, billing, day = drafted.bills.with_columns(proposal_ids), settings.billing, order.issue_date
    if drafts.is_empty():
        return ISSUED.empty().with_columns(number=pl.lit(None, pl.String))
    refuse_early_date(drafts, scan_documents(store, drafts["corrects_document"]).collect(), order)
    charged = _with_accounts(store, drafts, order, settings.accounts.interest)
    if charged.missing_rate:
        log.warning("Some interest is not charged yet: %s", charged.missing_rate)
    series = {kind: Series.of(pattern, day) for kind, pattern in billing.patterns.items()}
    issuer = Issuer(
        store.manifest.version,
        day,
        dict(settings.seller),
        series,
        billing.first_number,
        billing.payment_days,
        order.why,
    )
    made = make_documents(charged.drafts, issuer, read_counters(store))
    add_issue(store, made, drafted, day)
    return made.bills.with_columns(number=made.documents["number"])


def _with_accounts(store: Store, drafts: pl.DataFrame, order: Order, charges_interest: bool) -> Charged:
    versions, day = current_versions(store), order.issue_date
    if "payments" not in versions and not charges_interest:
        return without_accounts(drafts)
    is_theirs = pl.col("customer").is_in(drafts["customer"].unique().implode())
    bills = store.scan("bills").filter(is_theirs).select(FOR_ACCOUNTS).collect()
    bills = with_documents(store, bills, ("number", "issue_date", "due_date", "interest", "balance_before"))
    # The table of credits learns of this run's bills only at its end.
    deposits = [
        store.scan("credits").filter(is_theirs, pl.col("kind").is_in(["used", "refunded"])).collect(),
        bills.filter(run_id=store.manifest.version).with_columns(period_end="issue_date", amount="deposit"),
    ]
    accounts = Accounts(
        bills,
        scan_master(store, versions, "payments").filter(is_theirs, pl.col("date") <= day).collect(),
        pl.concat(rows.select("customer", "period_end", "amount") for rows in deposits),
    )
    return carry_accounts(drafts, accounts, read_catalog(store, versions), day, charges_interest)
