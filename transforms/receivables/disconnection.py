"""Who may be warned of disconnection or cut off, and from which day. Source: Energy Law art. 6b and 6c."""

from datetime import date
from decimal import Decimal

import polars as pl

from taryfa.transforms.calendar import day_type, on_a_working_day
from taryfa.transforms.days import DAY
from taryfa.transforms.receivables.arrears import Arrears

DELAY = 30 * DAY  # after the due date: art. 6b(1) and (2)
GRACE = 14 * DAY  # after a household has received its warning: art. 6b(3)
IN_THE_POST = 7 * DAY  # no record tells when a printed letter arrived
SHELTERED_MONTHS = (11, 12, 1, 2, 3)


def assess(arrears: Arrears, customers: pl.DataFrame, warnings: pl.DataFrame, minimum: Decimal) -> pl.DataFrame:
    """For each supplied customer with an overdue bill: the next `step`, warn or disconnect, and `from_day`.

    `customers` are the supplied ones, with `is_household` and `vulnerable`. `warnings` has the `reference` of each debt
    in each warning, with its `number`, `channel` and `delivered_on`. `code` is why the step may not be taken yet, or
    what to mind if it may. `from_day` is null where waiting will not be enough.
    """
    day, stays = arrears.day, arrears.stays
    bills = arrears.debts.filter("is_bill", pl.col("due_date") < day)
    arrives = pl.col("delivered_on") + pl.when(channel="post").then(IN_THE_POST).otherwise(0 * DAY)
    # A warning counts while a debt that it named is unpaid.
    warned = (
        warnings.join(bills, on=["customer", "reference", "due_date"], how="semi")
        .with_columns(grace_ends=arrives + GRACE)
        .sort("grace_ends", nulls_last=True)
        .unique("customer", keep="first")
    )
    warned = warned.with_columns(on_a_working_day(warned["grace_ends"]), warning="number")
    must_warn = pl.any_horizontal("is_household", "vulnerable") & pl.col("warning").is_null()
    rows = (
        bills.group_by("customer")
        .agg(overdue=pl.sum("unpaid"), due_since=pl.min("due_date"))
        .join(arrears.sums.select("customer", "uncharged"), on="customer")
        .with_columns(overdue=pl.col("overdue") + pl.col("uncharged").clip(upper_bound=0))  # less interest to give back
        .filter(pl.col("overdue") > 0)
        .join(customers, on="customer")
        .join(warned.select("customer", "warning", "channel", "grace_ends"), on="customer", how="left")
        .with_columns(step=pl.when(must_warn).then(pl.lit("warn")).otherwise(pl.lit("disconnect")))
        .with_columns(ripe=pl.col("due_since") + DELAY + DAY)
        .with_columns(lawful=pl.max_horizontal("ripe", pl.col("grace_ends") + DAY))
    )
    earliest = rows.select(pl.max_horizontal("lawful", day)).to_series()
    unsheltered = earliest.replace({each: _past_the_shelter(each) for each in earliest.unique()})
    is_sheltered = pl.col("vulnerable") & (pl.col("step") == "disconnect")
    bars = {
        "complaint": pl.col("customer").is_in(stays.disputed["customer"].implode()),
        "transfer_waits": stays.is_awaiting,
        "below_minimum": pl.col("overdue") < minimum,
        "not_delivered": pl.col("warning").is_not_null() & pl.col("grace_ends").is_null(),
    }
    waits = {
        "under_30_days": pl.col("ripe") > day,
        "14_days_run": pl.col("grace_ends") >= day,
        "vulnerable": pl.col("from_day") > day,
        "check_receipt": pl.col("channel") == "post",
    }
    from_day = pl.when(is_sheltered).then(unsheltered).otherwise("lawful")
    return (
        rows.with_columns(from_day=pl.when(~pl.any_horizontal(*bars.values()).fill_null(False)).then(from_day))
        .with_columns(
            is_allowed=(pl.col("from_day") <= day).fill_null(False),
            code=pl.coalesce(pl.when(holds).then(pl.lit(code)) for code, holds in (bars | waits).items()),
        )
        .select("customer", "name", "overdue", "due_since", "step", "is_allowed", "from_day", "warning", "code")
        .sort("customer")
    )


def _past_the_shelter(day: date) -> date:
    """A vulnerable customer is not cut off in winter, on a Saturday or a day off, or on the eve of one: art. 6b(3d)."""
    while day.month in SHELTERED_MONTHS or max(day_type(day), day_type(day + DAY)) >= 5:
        day += DAY
    return day
