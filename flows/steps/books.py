"""Reading all that one batch of points is worked out from."""

from dataclasses import dataclass, replace

import polars as pl

from taryfa.flows.settings import Accounts
from taryfa.flows.warehouse.changes import changes_since
from taryfa.flows.warehouse.engine_inputs import gather_inputs, read_caution
from taryfa.flows.warehouse.ledger import Ledger, rows_of, with_documents
from taryfa.flows.warehouse.prosumer_balances import read_carried
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import Versions, read_account_settings, scan_master
from taryfa.transforms.invoicing import legacy_invoices, services
from taryfa.transforms.invoicing.control_readings import find_control_readings, find_late_readings, without_readings
from taryfa.transforms.invoicing.corrections import Past
from taryfa.transforms.invoicing.limits import find_old_versions
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.invoicing.work import (
    Work,
    choose_work,
    find_moved_points,
    find_reach,
    invoices_in_force,
    reach_all_invoices,
)
from taryfa.transforms.rating.charges.prosumers.carrying import find_last_before
from taryfa.transforms.rating.engine import find_periods
from taryfa.transforms.rating.guesses import Caution
from taryfa.transforms.rating.inputs import among
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.schemas.invoicing import BUYER, NO_POINT, Issued
from taryfa.transforms.schemas.rating import Windows


@dataclass(frozen=True)
class Case:
    """Periods to work out, and the invoices to set them against."""

    inputs: Inputs
    work: Work
    past: Past | None  # where no invoice is disputed, there is none


@dataclass(frozen=True)
class Books:
    own: Case
    legacy: Case | None  # the older system's invoices that are to be checked
    services: Case | None
    customers: pl.LazyFrame
    forecasts: pl.DataFrame  # those that were issued here
    legacy_forecasts: pl.DataFrame  # rows of older_invoices.csv
    control_readings: pl.DataFrame
    accounts: Accounts
    readings_version: int
    caution: Caution | None  # a replay holds no guesses


def read_books(ledger: Ledger, versions: Versions, windows: Windows, request: Request) -> Books:
    """With `ledger.before_run`, as that run found them."""
    store, ledger = ledger.store, replace(ledger, points=ledger.points.filter(ledger.points != NO_POINT))
    inputs = gather_inputs(store, versions, windows["point_id"], ledger.before_run)
    late = find_late_readings(inputs.meters.indexes, inputs.supply)
    controls = find_control_readings(late, invoices_in_force(replace(ledger, points=late["point_id"]).bills()))
    inputs = without_readings(inputs, controls)

    work, issued = _read_work(ledger, inputs, windows, request)
    forecasts = ledger.forecasts(None if request.corrects else windows.select(pl.min("first_day")).item())
    past = _read_past(ledger, versions, inputs, work, issued, controls)
    return Books(
        Case(_with_carried(ledger, versions, inputs, work), work, past),
        _read_legacy(replace(ledger, is_older=True), versions, inputs, windows, request),
        _read_services(ledger, versions, inputs, windows, request) if NO_POINT in windows["point_id"] else None,
        scan_master(store, versions, "customers"),
        with_documents(store, forecasts, ("issue_date", *BUYER)),
        scan_master(store, versions, "older_invoices").filter(among(ledger.points), kind="forecast").collect(),
        controls,
        read_account_settings(store, versions),
        ledger.before_run or store.manifest.version,
        None if ledger.before_run else read_caution(store, versions, ledger.points),
    )


def _read_work(ledger: Ledger, inputs: Inputs, windows: Windows, request: Request) -> tuple[Work, Issued]:
    """Only the invoices near the windows are read, unless one of them has moved."""
    plan = find_periods(inputs, windows)
    issued = ledger.bills(find_reach(plan, windows))
    work = choose_work(plan, invoices_in_force(issued), windows, request)
    if request.corrects and len(moved := find_moved_points(work, windows)):
        invoices = invoices_in_force(issued := ledger.bills())
        plan = find_periods(inputs, reach_all_invoices(windows, invoices, moved))
        work = choose_work(plan, invoices, windows, request)
    return work, issued


def _with_carried(ledger: Ledger, versions: Versions, inputs: Inputs, work: Work) -> Inputs:
    """A replay goes through every month, and so checks the stored states too."""
    if ledger.before_run or not ledger.store.entries("prosumer_balances", ledger.points):
        return inputs
    carried = read_carried(ledger.store, versions, find_last_before(inputs.supply, work.plan.periods, work.wanted))
    return inputs if carried is None else replace(inputs, carried=carried)


def _read_legacy(ledger: Ledger, versions: Versions, inputs: Inputs, windows: Windows, request: Request) -> Case | None:
    if not (request.corrects_legacy or request.mended) or "older_invoices" not in versions:
        return None
    listed, issued = (
        scan_master(ledger.store, versions, "older_invoices").filter(kind="invoice").collect(),
        ledger.bills(),
    )
    invoices = invoices_in_force(issued).filter(pl.col("invoice").is_in(request.mended) | request.corrects_legacy)
    if (invoices := legacy_invoices.choose_invoices(invoices, listed, windows)).is_empty():
        return None
    whole = legacy_invoices.from_the_first_day(inputs)
    days = invoices.group_by("point_id").agg(first_day=pl.min("covered_from"), last_day=pl.max("covered_to"))
    work = legacy_invoices.pair_with_periods(find_periods(whole, days), invoices, inputs)
    return Case(whole, work, _read_past(ledger, versions, whole, work, issued, inputs.meters.indexes.clear()))


def _read_services(ledger: Ledger, versions: Versions, inputs: Inputs, windows: Windows, request: Request) -> Case:
    store, issued = ledger.store, replace(ledger, points=pl.Series([NO_POINT], dtype=pl.Int32)).bills()
    work = services.choose_services(scan_master(store, versions, "services").collect(), issued, windows, request)
    if work.disputed.is_empty():
        return Case(inputs, work, None)
    return Case(inputs, work, Past(*_read_disputed(store, work, issued), services.list_changes(work.disputed), []))


def _read_disputed(store: Store, work: Work, issued: Issued) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The disputed invoices with their corrections, and the lines and the VAT of those."""
    bills = issued.filter(pl.coalesce("corrects", "bill_id").is_in(work.disputed["invoice"].implode()))
    return with_documents(store, bills, BUYER), rows_of(store, "bill_lines", bills), rows_of(store, "bill_vat", bills)


def _read_past(
    ledger: Ledger, versions: Versions, inputs: Inputs, work: Work, issued: Issued, controls: pl.DataFrame
) -> Past | None:
    if work.disputed.is_empty():
        return None
    store = ledger.store
    bills, lines, vat = _read_disputed(store, work, issued)
    changes = changes_since(store, versions, work.disputed)
    limitable = find_old_versions(bills, lines, changes, inputs.catalog)
    old_inputs = [
        (
            rows["invoice"],
            version,
            without_readings(gather_inputs(store, versions, rows["point_id"], version), controls),
        )
        for (version,), rows in limitable.group_by("readings_version")
    ]
    return Past(bills, lines, vat, changes, old_inputs)
