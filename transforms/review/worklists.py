"""The tables that say how things stand: which of their rows a run has made out of date."""

from datetime import date

import polars as pl

from taryfa.transforms.days import overlaps
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.schemas.invoicing import EXAMINED, UNBILLED, Drafts, Examined, Proposals, Unbilled

# A batch looks at all of a point's rows for these, whatever its window.
WARNINGS_OF_ALL_DAYS = ("qualification", "unused_row", "inherited_price", "control_reading")


def find_outdated(
    table: str, old: pl.LazyFrame, windows: pl.LazyFrame, examined: pl.LazyFrame, request: Request
) -> pl.LazyFrame:
    """The `row`s of `held`, `unbilled`, `credits` or `warnings` that the run has said again, or no longer says."""
    if table == "warnings":
        is_within = overlaps("date_from", "date_to", "first_day", "last_day")
        is_whole = pl.col("kind").is_in(WARNINGS_OF_ALL_DAYS)
        return old.join(windows, on="point_id").filter(is_within | is_whole).select("row")
    touched = old.join(examined, on="point_id").filter(overlaps("period_start", "period_end", "first_day", "last_day"))
    if table == "credits":
        return touched.filter("is_settled").select("row")
    ended = old.join(windows, on="point_id").filter(pl.col("period_end").is_between("first_day", "last_day"))
    rows = pl.concat(each.select("row", "kind") for each in (touched, ended))
    return (rows if request.corrects else rows.filter(kind="fault")).select("row")


def is_not_due(request: Request) -> pl.Expr:
    """A night on a wrong clock holds or proposes periods that, on the right one, are yet to end."""
    return (pl.col("period_end") > request.ended_by) & request.is_whole_night


def unsettle(examined: Examined, waiting: Drafts) -> Examined:
    """The days of a draft that waits are not settled, so their credits stay as they were billed."""
    if waiting.is_empty():
        return examined
    rows = examined.with_row_index("row")
    days = waiting.select("point_id", first="first_day", last="last_day")
    open_rows = rows.join(days, on="point_id").filter(overlaps("first_day", "last_day", "first", "last"))["row"]
    return EXAMINED.of(rows.with_columns(pl.col("is_settled") & ~pl.col("row").is_in(open_rows.implode())))


def settled_credits(credits: pl.DataFrame, examined: Examined) -> pl.DataFrame:
    settled = examined.filter("is_settled").select("point_id", period_start="first_day", period_end="last_day")
    return credits.join(settled, on=settled.columns, how="semi")


def as_unbilled(proposals: Proposals) -> Unbilled:
    is_dismissed = pl.col("dismissed").is_not_null()
    waits = pl.format("waits for `taryfa release`; cause: {}", pl.coalesce("reason", "code"))
    return UNBILLED.of(
        proposals.filter(pl.col("kind") != "forecast").with_columns(
            bill_id="corrects",
            kind=pl.when(is_dismissed).then(pl.lit("dismissed")).otherwise(pl.lit("review")),
            reason=pl.when(is_dismissed).then("dismissed").otherwise(waits),
        )
    )


def as_held(outliers: Proposals) -> pl.DataFrame:
    reason = pl.format("{}; `taryfa release` issues it", "why")
    facts = pl.struct("proposal_id", "net").struct.json_encode()
    return outliers.with_columns(kind=pl.lit("outlier"), code=pl.lit("outlier"), reason=reason, facts=facts)


def tell_of_unreleased(left: Proposals, waiting: Proposals) -> pl.DataFrame:
    """`point, kind, message` for each proposal that was to be released and was not. `waiting` stand in their place."""
    now = waiting.select(
        "point_id", "service", successor="proposal_id", first="first_day", last="last_day", now="gross"
    )
    successors = (
        left.join(now, on=["point_id", "service"], nulls_equal=True)
        .filter(overlaps("first_day", "last_day", "first", "last"))
        .sort(pl.col("successor") != pl.col("proposal_id"), "successor")
        .unique("proposal_id", keep="first")
        .select("proposal_id", "successor", "now")
    )
    instead = (
        pl.when(pl.col("successor") == pl.col("proposal_id"))
        .then(pl.lit("it goes with another whose inputs have changed"))
        .when(pl.col("successor").is_not_null())
        .then(pl.format("its inputs have changed, and proposal {} of {} zł waits in its place", "successor", "now"))
        .otherwise(pl.lit("its inputs have changed, and nothing waits in its place"))
    )
    return (
        left.join(successors, on="proposal_id", how="left")
        .sort("proposal_id")
        .select(
            "point",
            kind=pl.lit("not_released"),
            message=pl.format("proposal {} was not issued: {}", "proposal_id", instead),
        )
    )


def keep_first_run(held: pl.DataFrame, before: pl.DataFrame) -> pl.DataFrame:
    """A hold that goes on keeps the run in which it began."""
    key = ["point_id", "customer", "period_start", "period_end", "kind", "reason"]
    firsts = before.select(*key, first_run="run_id").unique(key)
    return (
        held.join(firsts, on=key, how="left").with_columns(run_id=pl.coalesce("first_run", "run_id")).drop("first_run")
    )


def count_history(contracts: pl.LazyFrame, start: date | None, first_day: date) -> tuple[int, date | None]:
    """How many points were supplied from `first_day` on days that are history, and the latest start of billing."""
    billable_from = pl.max_horizontal(pl.col("bill_from").max().over("point_id"), pl.lit(start, pl.Date))
    is_history = (pl.max_horizontal("valid_from", first_day) < pl.col("billable_from")) & (
        pl.col("valid_to").fill_null(first_day) >= first_day
    )
    rows = contracts.with_columns(billable_from=billable_from).filter(is_history)
    count, latest = rows.select(pl.n_unique("point_id"), pl.max("billable_from")).collect().row(0)
    return count, latest
