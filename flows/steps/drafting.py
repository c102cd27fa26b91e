"""Working out one batch of points: the bills to issue, and what to say of the rest. It changes nothing."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from tempfile import mkdtemp
from typing import Self

import polars as pl

from taryfa.flows.hold_words import add_reasons
from taryfa.flows.orders import Order
from taryfa.flows.settings import Settings
from taryfa.flows.steps.correcting import Review, set_against_ledger
from taryfa.flows.warehouse.engine_inputs import gather_inputs
from taryfa.flows.warehouse.ledger import Ledger
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.store import conform, read_arrow
from taryfa.flows.warehouse.versions import (
    Versions,
    current_versions,
    read_account_settings,
    scan_master,
)
from taryfa.transforms.contracts.periods import Plan
from taryfa.transforms.contracts.supply import at_start_of
from taryfa.transforms.engine import bill_periods, find_periods
from taryfa.transforms.exact import fine
from taryfa.transforms.inputs import among
from taryfa.transforms.ledger.accounts import settle_advances
from taryfa.transforms.ledger.corrections import find_outliers, link, spread, standing_invoices
from taryfa.transforms.ledger.forecasts import cancel_forecasts, find_due, forecast, warn_of_unforecast
from taryfa.transforms.warnings import warn_of_contracts, warn_of_uncontracted

PERIOD = ("point_id", "point", "customer", "period_start", "period_end")


@dataclass(frozen=True)
class Drafts:
    bills: pl.DataFrame  # `draft` is the row's number
    bill_lines: pl.DataFrame
    bill_vat: pl.DataFrame
    held: pl.DataFrame
    unbilled: pl.DataFrame
    credits: pl.DataFrame
    warnings: pl.DataFrame
    examined: pl.DataFrame  # point_id, date_from, date_to, is_settled: the periods that were worked out

    def write(self, folder: Path) -> None:
        for name, rows in vars(self).items():
            rows.write_ipc(folder / f"{name}.arrow")

    @classmethod
    def read(cls, folder: Path) -> Self:
        return cls(*(read_arrow(folder / f"{each.name}.arrow") for each in fields(cls)))


def draft_batch(run: Run, order: Order, batch: Path) -> Path:
    """Write a batch's drafts into a new folder inside its own, and return that. It is safe to run twice at once."""
    store = run.store()
    windows = read_arrow(batch / "windows.arrow")
    drafts = draft(Ledger(store, windows["point_id"]), current_versions(store), windows, order, run.settings)
    drafts.write(folder := Path(mkdtemp(dir=batch)))
    folder.chmod(batch.stat().st_mode)
    return folder


def draft(ledger: Ledger, versions: Versions, windows: pl.DataFrame, order: Order, settings: Settings) -> Drafts:
    """With `ledger.before_run`, as that run found things."""
    inputs = gather_inputs(ledger.store, versions, windows["point_id"], ledger.before_run)
    plan = find_periods(inputs, windows)
    issued = ledger.bills(_look_back(plan, windows, settings))
    invoices = standing_invoices(issued)
    if order.corrects and (moved := _with_moved_periods(plan, invoices, windows)).len():
        issued = ledger.bills()
        invoices = standing_invoices(issued)
        plan = find_periods(inputs, _reach_all_invoices(windows, invoices, moved))
    links = link(plan.periods, invoices)
    wanted, disputed = _choose(plan, invoices, links, windows, order)
    fresh = bill_periods(inputs, plan, wanted)
    fresh = replace(fresh, held=add_reasons(fresh.held))

    customers = scan_master(ledger.store, versions, "customers")
    buyers = _add_buyers(fresh.bills, customers)
    fresh = replace(
        fresh, bills=buyers.with_columns(readings_version=ledger.before_run or ledger.store.manifest.version)
    )
    outliers = _outliers(fresh.bills.join(links, on="period", how="anti"), invoices, order, settings)
    review = Review(ledger, versions, inputs, order, settings.billing.review_corrections, issued, invoices, links)
    result = set_against_ledger(review, fresh, disputed, outliers["period"])

    is_issued = pl.col("period").is_in(links["period"].implode())
    held = fresh.held.with_columns(kind=pl.when(is_issued).then(pl.lit("stale")).otherwise(pl.lit("fault")))
    credits = fresh.credits.join(result.settled, on="period", how="semi").join(
        fresh.bills.select("period", *PERIOD), on="period"
    )
    examined = [
        wanted.select(
            "point_id",
            date_from="period_start",
            date_to="period_end",
            is_settled=pl.col("period").is_in(result.settled["period"].implode()),
        ),
        disputed.select(
            "point_id",
            date_from="covered_from",
            date_to="covered_to",
            is_settled=pl.col("invoice").is_in(result.settled["invoice"].implode()),
        ),
    ]
    forecasts = ledger.forecasts(None if order.corrects else windows.select(pl.min("first_day")).item())
    bills = settle_advances(result.bills, issued, forecasts, fresh.credits)
    accounts = read_account_settings(ledger.store, versions)
    warnings = [warn_of_contracts(inputs), warn_of_uncontracted(inputs, windows)]
    if accounts.forecasts:
        running = plan.periods.join(links, on="period", how="anti")
        due = find_due(inputs, running, forecasts, order.due_to, order.issue_date, accounts.gas_forecast_days)
        if len(due):
            priced = forecast(inputs, due)
            bills = _append(bills, _add_buyers(priced.bills, customers))
            warnings.append(warn_of_unforecast(add_reasons(priced.held), priced.without_use))
    if order.corrects:
        bills = _append(bills, cancel_forecasts(forecasts, inputs.supply))
    return Drafts(
        bills,
        result.lines.with_columns(line_no=pl.int_range(1, pl.len() + 1) - at_start_of("draft", pl.int_range(pl.len()))),
        result.vat,
        conform("held", pl.concat([held, outliers], how="diagonal")),
        conform("unbilled", result.unbilled),
        conform("credits", credits),
        pl.concat(warnings),
        pl.concat(examined),
    )


def _look_back(plan: Plan, windows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """From which `first_day` each point's invoices matter. To tell an outlier takes a year of them."""
    begun = plan.periods.join(windows, on="point_id").filter(pl.col("period_end") >= pl.col("first_day"))
    days = pl.concat([windows.select("point_id", "first_day"), begun.select("point_id", first_day="period_start")])
    back = "0y" if settings.billing.hold_outliers is None else "-1y"
    return days.group_by("point_id").agg(pl.min("first_day").dt.offset_by(back))


def _append(drafts: pl.DataFrame, more: pl.DataFrame) -> pl.DataFrame:
    if more.is_empty():
        return drafts
    return pl.concat([drafts, more.with_row_index("draft", len(drafts))], how="diagonal_relaxed")


def _with_moved_periods(plan: Plan, invoices: pl.DataFrame, windows: pl.DataFrame) -> pl.Series:
    """The points with an invoice whose days are no longer a period."""
    links = link(plan.periods, invoices)
    inside = invoices.join(windows, on="point_id").filter(pl.col("covered_to").is_between("first_day", "last_day"))
    moved = [inside.join(links, on="invoice", how="anti"), links.filter(~pl.col("is_exact"))]
    return pl.concat(rows["point_id"].to_frame() for rows in moved)["point_id"].unique()


def _reach_all_invoices(windows: pl.DataFrame, invoices: pl.DataFrame, points: pl.Series) -> pl.DataFrame:
    reach = invoices.filter(among(points)).group_by("point_id").agg(pl.min("covered_from"), pl.max("covered_to"))
    return windows.join(reach, on="point_id", how="left").select(
        "point_id",
        first_day=pl.min_horizontal("first_day", "covered_from"),
        last_day=pl.max_horizontal("last_day", "covered_to"),
    )


def _choose(
    plan: Plan, invoices: pl.DataFrame, links: pl.DataFrame, windows: pl.DataFrame, order: Order
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The periods to work out, and the invoices to set them against."""

    def ending_inside(rows: pl.DataFrame, end: str) -> pl.DataFrame:
        return rows.join(windows, on="point_id").filter(pl.col(end).is_between("first_day", "last_day"))

    is_issued = pl.col("period").is_in(links["period"].implode())
    is_due = ~is_issued & (pl.col("period_end") <= order.due_to)
    ending = ending_inside(plan.periods, "period_end").filter(is_due | is_issued & order.corrects)
    if not order.corrects:
        return ending, invoices.clear()
    periods, disputed = spread(links, ending["period"], ending_inside(invoices, "covered_to")["invoice"])
    return (
        plan.periods.filter(pl.col("period").is_in(periods.implode())),
        invoices.filter(pl.col("invoice").is_in(disputed.implode())),
    )


def _add_buyers(bills: pl.DataFrame, customers: pl.LazyFrame) -> pl.DataFrame:
    buyers = customers.select("customer", "payment_days", pl.col("name", "nip", "address").name.prefix("buyer_"))
    return bills.lazy().join(buyers, on="customer", how="left", maintain_order="left").collect()


def _outliers(bills: pl.DataFrame, invoices: pl.DataFrame, order: Order, settings: Settings) -> pl.DataFrame:
    factor = settings.billing.hold_outliers
    found = bills.clear() if factor is None or order.releases else find_outliers(bills, invoices, fine(factor))
    reason = f"its {{}} zł net is, by the day, over {factor} times above or below the usual; `taryfa release` issues it"
    return found.select("period", *PERIOD, kind=pl.lit("outlier"), reason=pl.format(reason, "net"))
