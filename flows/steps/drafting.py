"""Working out one batch of points: what to issue, and what to say of the rest. It changes nothing."""

from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import mkdtemp

import polars as pl

from taryfa.flows.messages.holds import add_reasons
from taryfa.flows.steps.batch_files import Findings, write_frames
from taryfa.flows.warehouse.changes import input_changes, reading_changes
from taryfa.flows.warehouse.engine_inputs import gather_inputs
from taryfa.flows.warehouse.ledger import Ledger, rows_of, with_documents
from taryfa.flows.warehouse.prosumer_balances import read_carried
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.store import read_arrow
from taryfa.flows.warehouse.versions import (
    Versions,
    current_versions,
    read_account_settings,
    scan_balance_meters,
    scan_master,
    versions_by_run,
)
from taryfa.transforms.invoicing import control_readings, forecasts, legacy_invoices
from taryfa.transforms.invoicing.corrections import Past, Settlement, set_against_ledger
from taryfa.transforms.invoicing.drafts import Drafted, without_lines
from taryfa.transforms.invoicing.parties import add_parties, warn_of_recipients
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.invoicing.work import (
    Work,
    choose_work,
    find_moved_points,
    find_reach,
    reach_all_invoices,
    standing_invoices,
)
from taryfa.transforms.rating.charges.prosumers.carrying import find_last_before
from taryfa.transforms.rating.engine import Bills, bill_periods, find_periods, prepare
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.rating.warnings import warn_of_contracts, warn_of_uncontracted
from taryfa.transforms.review.doubts import Record, doubt_upgrade, find_doubts
from taryfa.transforms.schemas.invoicing import BUYER, ISSUED, WHOSE, Issued
from taryfa.transforms.schemas.rating import WARNINGS, WINDOWS, Warnings, Windows

OF_RECORD = ("bill_id", "document_id", "corrects", "point_id", "customer", "covered_from", "covered_to", "kwh", "net")


@dataclass(frozen=True)
class Batch:
    inputs: Inputs
    settlement: Settlement  # its drafts include the forecasts
    held: pl.DataFrame
    warnings: Warnings
    prosumer_balances: pl.DataFrame  # the engine's, with `point_id` and `period_end`


def draft_batch(run: Run, request: Request, batch: Path) -> Path:
    """Write a batch's drafts into a new folder inside its own, and return that. It is safe to run twice at once."""
    store, planned = run.store(), read_arrow(batch / "windows.arrow")
    ledger, windows = Ledger(store, planned["point_id"]), WINDOWS.of(planned)
    found = draft(ledger, current_versions(store), windows, request)
    inputs, settlement, drafted = found.inputs, found.settlement, found.settlement.drafted

    record = _read_record(ledger, drafted)
    doubts = find_doubts(drafted, record, inputs.supply, inputs.catalog, run.settings.policy)
    doubts = pl.concat([doubts, doubt_upgrade(drafted.bills, planned)])
    uncontracted = warn_of_uncontracted(inputs, windows)
    if len(uncontracted):
        balance_meters = scan_balance_meters(store, current_versions(store)).collect()
        uncontracted = uncontracted.join(balance_meters, on="point_id", how="anti")
    warnings = pl.concat([found.warnings, warn_of_contracts(inputs), uncontracted])

    folder = Path(mkdtemp(dir=batch))
    write_frames(drafted, folder)
    write_frames(
        Findings(
            doubts,
            settlement.examined,
            found.held,
            settlement.unbilled,
            settlement.credits,
            warnings,
            found.prosumer_balances,
        ),
        folder,
    )
    folder.chmod(batch.stat().st_mode)
    return folder


def draft(ledger: Ledger, versions: Versions, windows: Windows, request: Request) -> Batch:
    """With `ledger.before_run`, as that run found things."""
    store = ledger.store
    inputs = gather_inputs(store, versions, windows["point_id"], ledger.before_run)
    if request.of_first_release:
        inputs = prepare(inputs.master, inputs.catalog, inputs.meters, replace(inputs.rules, holds_slips=False))
    passed_over = _find_control_readings(ledger, inputs, request)
    inputs = _without(inputs, passed_over)

    plan = find_periods(inputs, windows)
    issued = ledger.bills(find_reach(plan, windows))
    work = choose_work(plan, standing_invoices(issued), windows, request)
    if request.corrects and len(moved := find_moved_points(work, windows)):
        invoices = standing_invoices(issued := ledger.bills())
        work = choose_work(
            find_periods(inputs, reach_all_invoices(windows, invoices, moved)), invoices, windows, request
        )

    customers = scan_master(store, versions, "customers")
    fresh = _bill_afresh(ledger, _with_carried(ledger, versions, inputs, work), work, customers)
    past = _read_past(ledger, versions, work, issued, passed_over) if len(work.disputed) else None
    advances = ledger.forecasts(None if request.corrects else windows.select(pl.min("first_day")).item())
    advances = with_documents(store, advances, ("issue_date", *BUYER))
    settlement = set_against_ledger(fresh, work, past, advances, inputs, request)

    drafted, warnings = settlement.drafted, [settlement.warnings, warn_of_recipients(inputs.supply, customers)]
    warnings.append(control_readings.warn_of_control_readings(passed_over))
    accounts = read_account_settings(store, versions)
    if (
        accounts.forecasts
        and not request.reissues
        and len(due := forecasts.find_due(inputs, work, advances, request, accounts.gas_forecast_days))
    ):
        priced = forecasts.forecast(inputs, due)
        drafted = drafted.followed_by(without_lines(add_parties(priced.bills, inputs.supply, customers)))
        warnings.append(forecasts.warn_of_unforecast(add_reasons(priced.held), priced.without_use))
    if request.corrects and not request.reissues and len(advances):
        drafted = drafted.followed_by(without_lines(forecasts.cancel_forecasts(advances, inputs.supply)))
    if request.corrects_older and (
        of_older := _draft_older(replace(ledger, is_older=True), versions, windows, inputs, request)
    ):
        drafted = drafted.followed_by(of_older.drafted)
        warnings.append(of_older.warnings)

    is_issued = pl.col("period").is_in(work.links["period"].implode())
    kind = pl.when(is_issued).then(pl.lit("stale")).otherwise(pl.lit("fault"))
    held = add_reasons(fresh.held).select(*WHOSE, "reason", "code", "facts", kind=kind)
    prosumer_balances = fresh.prosumer_balances.join(
        work.plan.periods.select("period", "point_id", "period_end"), on="period"
    )
    return Batch(
        inputs, replace(settlement, drafted=drafted), held, pl.concat(map(WARNINGS.of, warnings)), prosumer_balances
    )


def _with_carried(ledger: Ledger, versions: Versions, inputs: Inputs, work: Work) -> Inputs:
    """A replay goes through every month, and so checks the stored states too."""
    if ledger.before_run or not ledger.store.entries("prosumer_balances", ledger.points):
        return inputs
    carried = read_carried(ledger.store, versions, find_last_before(inputs.supply, work.plan.periods, work.wanted))
    return inputs if carried is None else replace(inputs, carried=carried)


def _bill_afresh(ledger: Ledger, inputs: Inputs, work: Work, customers: pl.LazyFrame) -> Bills:
    fresh, version = bill_periods(inputs, work.plan, work.wanted), ledger.before_run or ledger.store.manifest.version
    return replace(
        fresh, bills=add_parties(fresh.bills, inputs.supply, customers).with_columns(readings_version=version)
    )


def _draft_older(
    ledger: Ledger, versions: Versions, windows: Windows, inputs: Inputs, request: Request
) -> Settlement | None:
    """Corrections of the older system's invoices."""
    if "older_invoices" not in versions:
        return None
    listed, issued = scan_master(ledger.store, versions, "older_invoices").collect(), ledger.bills()
    if (invoices := legacy_invoices.choose_older(standing_invoices(issued), listed, windows)).is_empty():
        return None
    whole = legacy_invoices.from_the_first_day(inputs)
    days = invoices.group_by("point_id").agg(first_day=pl.min("covered_from"), last_day=pl.max("covered_to"))
    work = legacy_invoices.pair_older(find_periods(whole, days), invoices, inputs)
    fresh = _bill_afresh(ledger, whole, work, scan_master(ledger.store, versions, "customers"))
    past = _read_past(ledger, versions, work, issued, inputs.meters.indexes.clear()) if len(work.disputed) else None
    settlement = set_against_ledger(fresh, work, past, ISSUED.empty(), whole, replace(request, beyond_limits=True))
    return replace(settlement, warnings=legacy_invoices.warn_of_older(work, add_reasons(fresh.held)))


def _find_control_readings(ledger: Ledger, inputs: Inputs, request: Request) -> pl.DataFrame:
    late = control_readings.find_late_readings(inputs.meters.indexes, inputs.supply)
    late = late.clear() if request.of_first_release else late
    invoices = standing_invoices(replace(ledger, points=late["point_id"]).bills())
    return control_readings.find_control_readings(late, invoices)


def _without(inputs: Inputs, readings: pl.DataFrame) -> Inputs:
    if readings.is_empty():
        return inputs
    indexes = inputs.meters.indexes.join(readings, on=control_readings.READING, how="anti")
    return prepare(inputs.master, inputs.catalog, replace(inputs.meters, indexes=indexes), inputs.rules)


def _read_past(ledger: Ledger, versions: Versions, work: Work, issued: Issued, passed_over: pl.DataFrame) -> Past:
    store, used = ledger.store, versions_by_run(ledger.store)
    bills = issued.filter(pl.coalesce("corrects", "bill_id").is_in(work.disputed["invoice"].implode()))
    changes = [
        changed.with_columns(run_id=pl.lit(run_id, pl.Int32), readings_version=pl.lit(version, pl.Int32))
        for (run_id, version), rows in work.disputed.group_by("run_id", "readings_version")
        for changed in (
            input_changes(store, used.get(run_id, versions), versions, rows["point_id"]),
            reading_changes(store, version, versions, rows["point_id"]),
        )
    ]

    def inputs_at(points: pl.Series, version: int) -> Inputs:
        return _without(gather_inputs(store, versions, points, version), passed_over)

    lines, vat = (rows_of(store, table, bills) for table in ("bill_lines", "bill_vat"))
    return Past(with_documents(store, bills, BUYER), lines, vat, pl.concat(changes), inputs_at)


def _read_record(ledger: Ledger, drafted: Drafted) -> Record:
    new = drafted.bills.filter(pl.col("corrects").is_null())
    bills = replace(ledger, points=new["point_id"]).of_year_before(new.select(pl.min("first_day")).item())
    recent = standing_invoices(bills.filter(pl.col("kind") != "forecast").select(OF_RECORD).collect())
    latest = recent.group_by("point_id", "customer").agg(pl.max("document_id"))
    buyers = with_documents(ledger.store, latest, ("buyer_name", "buyer_nip"))
    return Record(recent, buyers, ledger.store.scan("vanished").collect())
