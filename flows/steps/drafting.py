"""Working out one batch of points: what to issue, and what to say of the rest. It changes nothing."""

from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp

import polars as pl

from taryfa.flows.messages.holds import add_reasons
from taryfa.flows.steps.batch_files import Findings, write_frames
from taryfa.flows.steps.books import Books, Case, read_books
from taryfa.flows.warehouse.changes import input_changes
from taryfa.flows.warehouse.ledger import Ledger, with_documents
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.store import read_arrow
from taryfa.flows.warehouse.versions import current_versions, scan_balance_meters, versions_by_run
from taryfa.transforms.invoicing import forecasts, legacy_invoices
from taryfa.transforms.invoicing.control_readings import warn_of_control_readings
from taryfa.transforms.invoicing.corrections import Reconciliation, reconcile
from taryfa.transforms.invoicing.drafts import Drafted, rekey, row_numbers, without_lines
from taryfa.transforms.invoicing.parties import add_parties, warn_of_recipients
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.invoicing.services import price_services
from taryfa.transforms.invoicing.work import invoices_in_force
from taryfa.transforms.rating.engine import Bills, bill_periods
from taryfa.transforms.rating.warnings import warn_of_contracts, warn_of_uncontracted
from taryfa.transforms.review.doubts import Record, doubt_same_cell, doubt_upgrade, find_doubts
from taryfa.transforms.review.rates import doubt_rates
from taryfa.transforms.review.waiting import as_backfilled
from taryfa.transforms.schemas.invoicing import DRAFT_LINES, DRAFTS, WHOSE, Drafts
from taryfa.transforms.schemas.rating import WINDOWS

OF_RECORD = (
    *("bill_id", "document_id", "run_id", "corrects", "point_id", "customer"),
    *("covered_from", "covered_to", "kwh", "net"),
)


def draft_batch(run: Run, request: Request, batch: Path) -> Path:
    """Write a batch's drafts into a new folder inside its own, and return that. It is safe to run twice at once."""
    store, planned = run.store(), read_arrow(batch / "windows.arrow")
    ledger, windows, versions = Ledger(store, planned["point_id"]), WINDOWS.of(planned), current_versions(store)
    if request.corrects:
        request = as_backfilled(request, store.scan("proposals", ledger.points).collect())
    books = read_books(ledger, versions, windows, request)
    inputs, work = books.own.inputs, books.own.work

    fresh, found = draft(books, request)
    drafted, record = found.drafted, _read_record(ledger, found.drafted)
    doubts = [
        find_doubts(drafted, record, inputs.supply, inputs.catalog, run.settings.policy),
        doubt_rates(replace(drafted, lines=pl.concat([drafted.lines, found.unprinted])), inputs.catalog),
        doubt_upgrade(drafted.bills, planned),
    ]
    if request.first_day and run.settings.policy.mode != "none":  # a night has drafted those corrections itself
        doubts.append(doubt_same_cell(drafted.bills, _try_last_invoices(ledger, record.recent, request)))
    kind = pl.when(pl.col("period").is_in(work.links["period"].implode())).then(pl.lit("stale"))
    if len(uncontracted := warn_of_uncontracted(inputs, windows)):
        uncontracted = uncontracted.join(scan_balance_meters(store, versions).collect(), on="point_id", how="anti")
    findings = Findings(
        pl.concat(doubts).unique(maintain_order=True),
        found.examined,
        add_reasons(fresh.held).select(*WHOSE, "reason", "code", "facts", kind=kind.fill_null("fault")),
        found.unbilled,
        found.credits,
        pl.concat([found.warnings, warn_of_contracts(inputs), uncontracted]),
        fresh.prosumer_balances.join(work.plan.periods.select("period", "point_id", "period_end"), on="period"),
    )

    folder = Path(mkdtemp(dir=batch))
    write_frames(drafted, folder)
    write_frames(findings, folder)
    folder.chmod(batch.stat().st_mode)
    return folder


def draft(books: Books, request: Request) -> tuple[Bills, Reconciliation]:
    """The fresh bills, and the invoices, corrections and forecasts that follow from them. It reads nothing."""
    inputs, work, accounts = books.own.inputs, books.own.work, books.accounts
    advances, unsettled = forecasts.list_advances(books.forecasts, books.legacy_forecasts, inputs.supply)
    fresh = bill_periods(inputs, work.plan, work.wanted, books.caution)
    opened = replace(fresh, credits=legacy_invoices.with_opening(fresh, inputs))
    own = _reconcile(books, books.own, opened, advances, request)
    drafted = own.drafted
    warnings = [
        own.warnings,
        unsettled,
        warn_of_recipients(inputs.supply, books.customers),
        warn_of_control_readings(books.control_readings, inputs),
    ]
    if accounts.forecasts and not request.reissues:
        due = forecasts.find_due(inputs, work, advances, request, accounts.gas_forecast_days)
        if len(due):
            priced = forecasts.forecast(inputs, due)
            numbers = row_numbers(priced.bills) + len(drafted.bills)
            own = replace(own, unprinted=DRAFT_LINES.of(rekey(priced.lines, "period", priced.bills["period"], numbers)))
            drafted = drafted.followed_by(without_lines(add_parties(priced.bills, inputs.supply, books.customers)))
            warnings.append(forecasts.warn_of_unforecast(add_reasons(priced.held), priced.without_use))
    if request.corrects and not request.reissues and len(books.forecasts):
        drafted = drafted.followed_by(without_lines(forecasts.cancel_forecasts(books.forecasts, inputs.supply)))
    if books.legacy:
        checked = bill_periods(books.legacy.inputs, books.legacy.work.plan, books.legacy.work.wanted)
        legacy = _reconcile(books, books.legacy, checked, advances.clear(), replace(request, beyond_limits=True))
        drafted = drafted.followed_by(legacy.drafted)
        warnings.append(legacy_invoices.warn_of_unchecked(books.legacy.work, add_reasons(checked.held)))
    if books.services:
        sold = _reconcile(books, books.services, price_services(books.services.work.wanted), advances.clear(), request)
        drafted = drafted.followed_by(sold.drafted)
        warnings.append(sold.warnings)
    return fresh, replace(own, drafted=drafted, warnings=pl.concat(warnings))


def _reconcile(books: Books, case: Case, fresh: Bills, advances: pl.DataFrame, request: Request) -> Reconciliation:
    bills = add_parties(fresh.bills, case.inputs.supply, books.customers)
    fresh = replace(fresh, bills=bills.with_columns(readings_version=books.readings_version))
    return reconcile(fresh, case.work, case.past, advances, case.inputs, request)


def _read_record(ledger: Ledger, drafted: Drafted) -> Record:
    new = drafted.bills.filter(pl.col("corrects").is_null(), pl.col("service").is_null())
    bills = replace(ledger, points=new["point_id"]).of_year_before(new.select(pl.min("first_day")).item())
    recent = invoices_in_force(bills.filter(pl.col("kind") != "forecast").select(OF_RECORD).collect())
    latest = recent.group_by("point_id", "customer").agg(pl.max("document_id"))
    buyers = with_documents(ledger.store, latest, ("buyer_name", "buyer_nip"))
    return Record(recent, buyers, ledger.store.scan("vanished").collect())


def _try_last_invoices(ledger: Ledger, recent: pl.DataFrame, request: Request) -> Drafts:
    """What a night would draft for each point's last invoice, where a cell has been typed over since."""
    store, typed_over = ledger.store, [WINDOWS.empty()]
    versions, used = current_versions(store), versions_by_run(store)
    last = recent.filter(pl.col("covered_to") == pl.max("covered_to").over("point_id"))
    for (run_id,), rows in last.group_by("run_id"):
        if used.get(run_id, versions) != versions:
            edits = input_changes(store, used[run_id], versions, rows["point_id"]).filter("is_overwritten")
            touched = rows.join(edits, on="point_id").filter(pl.col("since") <= pl.col("covered_to"))
            typed_over.append(touched.select("point_id", first_day="covered_to", last_day="covered_to"))
    if (windows := pl.concat(typed_over).unique().sort("point_id")).is_empty():
        return DRAFTS.empty()
    night = Request(request.issue_date, request.due_to, corrects=True, ended_by=request.ended_by)
    return draft(read_books(replace(ledger, points=windows["point_id"]), versions, windows, night), night)[
        1
    ].drafted.bills
