"""Which periods a run works out, and which invoices it sets them against."""

from dataclasses import dataclass

import polars as pl

from taryfa.transforms.days import overlaps
from taryfa.transforms.exact import MONEY
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.rating.contracts.periods import Plan
from taryfa.transforms.rating.inputs import among
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.invoicing import AMOUNTS, LINKS, Invoices, Links
from taryfa.transforms.schemas.rating import Periods, Windows


@dataclass(frozen=True)
class Work:
    plan: Plan
    invoices: Invoices
    links: Links
    wanted: Periods  # to be worked out
    disputed: Invoices  # to be corrected, if they differ


def invoices_in_force(bills: pl.DataFrame) -> Invoices:
    """Each invoice that is not reversed, as its latest correction left it. `bills` may have only some columns."""
    bills = bills.select(pl.coalesce("corrects", "bill_id").alias("invoice"), pl.all())
    is_corrected = pl.col("invoice").is_in(bills["corrects"].drop_nulls().implode())
    summed = [name for name in (*AMOUNTS, "forecasts", "deposit") if name in bills.columns]
    corrected = (
        bills.filter(is_corrected)
        .sort("bill_id")
        .with_columns(pl.col(summed).sum().over("invoice").cast(MONEY))
        .unique("invoice", keep="last", maintain_order=True)
    )
    return pl.concat([bills.filter(~is_corrected), corrected.drop_nulls("covered_from")])


def link(periods: Periods, invoices: Invoices) -> Links:
    """The pairs of a fresh period and an invoice that share a day."""
    issued = invoices.select("invoice", "point_id", "covered_from", "covered_to", billed_to="customer")
    is_exact = (pl.col("period_start") == pl.col("covered_from")) & (pl.col("period_end") == pl.col("covered_to"))
    return LINKS.of(
        periods.select("period", "point_id", "customer", "period_start", "period_end")
        .join(issued, on="point_id")
        .filter(overlaps("period_start", "period_end", "covered_from", "covered_to"))
        .with_columns(is_exact=is_exact)
    )


def spread(links: Links, periods: pl.Series, invoices: pl.Series) -> tuple[pl.Expr, pl.Expr]:
    """Whether a `period`, and an `invoice`, is among these or linked to them. Those can only be put right together."""
    reached = links.clear()
    while True:
        is_period = pl.col("period").is_in(pl.concat([periods, reached["period"]]).implode()).fill_null(False)
        is_invoice = pl.col("invoice").is_in(pl.concat([invoices, reached["invoice"]]).implode()).fill_null(False)
        if len(more := links.filter(is_period | is_invoice)) == len(reached):
            return is_period, is_invoice
        reached = more


@stage
def choose_work(plan: Plan, invoices: Invoices, windows: Windows, request: Request) -> Work:
    """The periods that end in the windows and are due or, for a request that corrects, issued."""
    links = link(plan.periods, invoices)
    is_issued = pl.col("period").is_in(links["period"].implode())
    is_due = ~is_issued & (pl.col("period_end") <= min(request.due_to, request.ended_by))
    ending = ending_inside(plan.periods, "period_end", windows).filter(is_due | is_issued & request.corrects)
    if not request.corrects:
        return Work(plan, invoices, links, ending, invoices.clear())
    inside = ending_inside(invoices, "covered_to", windows)
    if request.reissues is not None:  # a window then holds nothing but the end of one invoice
        ending = ending.clear()
    is_period, is_invoice = spread(links, ending["period"], inside["invoice"])
    wanted = _without_running(plan.periods.filter(is_period), invoices, request)
    return Work(plan, invoices, links, wanted, invoices.filter(is_invoice))


def ending_inside(rows: pl.DataFrame, end: str, windows: Windows) -> pl.DataFrame:
    inside = rows.join(windows, on="point_id").filter(pl.col(end).is_between("first_day", "last_day"))
    return inside.select(rows.columns)


def _without_running(periods: Periods, invoices: Invoices, request: Request) -> Periods:
    """An invoiced day may have become part of a period that is still running. It is taken back until that one ends.

    Days that were invoiced have happened, whatever day a night is told to act as.
    """
    billed = invoices.group_by("point_id").agg(billed_to=pl.max("covered_to"))
    has_ended = pl.col("period_end") <= pl.max_horizontal("billed_to", request.ended_by)
    return periods.join(billed, on="point_id", how="left").filter(has_ended).select(periods.columns)


def find_reach(plan: Plan, windows: Windows) -> pl.DataFrame:
    """From which `first_day` each point's invoices can share a day with its periods."""
    begun = plan.periods.join(windows, on="point_id").filter(pl.col("period_end") >= pl.col("first_day"))
    days = pl.concat([windows.select("point_id", "first_day"), begun.select("point_id", first_day="period_start")])
    return days.group_by("point_id").min()


def find_moved_points(work: Work, windows: Windows) -> pl.Series:
    """The points with an invoice whose days are no longer a period. Putting one right can reach any other."""
    lone = ending_inside(work.invoices, "covered_to", windows).join(work.links, on="invoice", how="anti")
    return pl.concat([lone["point_id"], work.links.filter(~pl.col("is_exact"))["point_id"]]).unique()


def reach_all_invoices(windows: Windows, invoices: Invoices, points: pl.Series) -> Windows:
    reach = invoices.filter(among(points)).group_by("point_id").agg(pl.min("covered_from"), pl.max("covered_to"))
    return windows.join(reach, on="point_id", how="left").select(
        "point_id",
        first_day=pl.min_horizontal("first_day", "covered_from"),
        last_day=pl.max_horizontal("last_day", "covered_to"),
    )
