"""What was earned and not yet billed at the end of a day: the bills that would be due if all supply ended then."""

from dataclasses import replace
from datetime import date

import polars as pl

from taryfa.transforms.days import DAY
from taryfa.transforms.invoicing.work import invoices_in_force, link
from taryfa.transforms.rating.engine import Bills, bill_periods, find_periods, prepare
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.schemas.declaring import Column, Frame
from taryfa.transforms.schemas.rating import BILLS, NAMED_PERIOD, BillHeads, Held, Windows

ACCRUED = Frame(
    ("point", "period_start"),
    **BILLS.pick("point", "customer", "period_start", "period_end"),
    **BILLS.pick("group", "kwh", "estimated_kwh", nullable=True),
    is_estimated=Column(pl.Boolean, "some of its energy was not read", nullable=True),
    **BILLS.pick("net", "vat", "gross", nullable=True),
    reason=Column(pl.String, "why it has no amounts", nullable=True),
)


def accrue(inputs: Inputs, windows: Windows, issued: pl.DataFrame, day: date) -> tuple[BillHeads, Held]:
    """`issued` has the bills that were dated by that day.

    Export is never estimated. Under net-billing it takes little off the net, so there the import alone will do.
    """
    inputs = _as_if_ended(inputs, day)
    found = _bill_uninvoiced(inputs, windows, issued)
    unread = windows.join(found.held.filter(code="export_missing"), on="point_id", how="semi")
    if unread.is_empty():
        return found.bills, found.held
    by_deposit = pl.col("settlement").str.starts_with("net_billing")
    as_consumers = inputs.master["contracts"].with_columns(
        kind=pl.when(by_deposit).then(pl.lit("consumer")).otherwise("kind"),
        settlement=pl.when(~by_deposit).then("settlement"),
    )
    inputs = prepare({**inputs.master, "contracts": as_consumers}, inputs.catalog, inputs.meters, inputs.rules)
    estimates = _bill_uninvoiced(inputs, unread, issued).bills
    estimates = estimates.join(found.held, on=NAMED_PERIOD, how="semi").with_columns(estimated_kwh="kwh")
    return pl.concat([found.bills, estimates]), found.held.join(estimates, on=NAMED_PERIOD, how="anti")


def _bill_uninvoiced(inputs: Inputs, windows: Windows, issued: pl.DataFrame) -> Bills:
    plan = find_periods(inputs, windows)
    billed = link(plan.periods, invoices_in_force(issued))
    return bill_periods(inputs, plan, plan.periods.join(billed, on="period", how="anti"))


def _as_if_ended(inputs: Inputs, day: date) -> Inputs:
    """A reading of a later day belongs to a longer period, so the days since the last one are estimated."""
    contracts = inputs.master["contracts"].filter(pl.col("valid_from") <= day)
    contracts = contracts.with_columns(valid_to=pl.min_horizontal("valid_to", pl.lit(day)))
    meters = replace(
        inputs.meters,
        totals=inputs.meters.totals.filter(pl.col("period_end") <= day),
        indexes=inputs.meters.indexes.filter(pl.col("read_on") <= day + DAY),
    )
    master = {**inputs.master, "contracts": contracts}
    return prepare(master, inputs.catalog, meters, replace(inputs.rules, estimate=True, goes_by_declared_use=True))


def list_accrued(bills: BillHeads, held: pl.DataFrame) -> pl.DataFrame:
    """A period that cannot be worked out stays in the list, with its `reason` in place of amounts."""
    bills = bills.with_columns(is_estimated=pl.col("estimated_kwh") > 0)
    held = held.select("point", "customer", "period_start", "period_end", "reason")
    return ACCRUED.of(pl.concat([bills, held], how="diagonal"))
