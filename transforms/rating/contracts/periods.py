"""Supply, cut into billing periods and into segments within which nothing changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from taryfa.tariff_tables.vocabulary import SIDES
from taryfa.transforms.days import DAY, OPEN_END, count_days, month_no, month_of_no, overlaps, split_by_month
from taryfa.transforms.rating.contracts.supply import runs_of
from taryfa.transforms.rating.holds import hold, hold_faulty
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import (
    PERIODS,
    SEGMENTS,
    Awaited,
    Holds,
    Periods,
    Segments,
    Spans,
    Supply,
    Windows,
)

PLANNED = ("point_id", "contract", "tenancy", "cycle", "anchor", "billing_months", "distribution_tariff", "sale_tariff")


@dataclass(frozen=True)
class Plan:
    """`periods` has a row for each bill. `segments` lie within one month, contract row, set of rates and span.

    A segment `bears_energy`, `bears_time` (the monthly charges), or both: where a meter is read in mid-month,
    the month's energy goes on two bills but its monthly charges on one.
    """

    periods: Periods
    segments: Segments

    def only(self, periods: pl.DataFrame) -> "Plan":
        if len(periods) == len(self.periods):
            return self
        is_kept = pl.col("period").is_in(periods["period"].implode())
        return Plan(self.periods.filter(is_kept), self.segments.filter(is_kept))


@stage
def plan_periods(
    supply: Supply,
    windows: Windows,
    spans: Spans,
    awaited: Awaited,
    own_prices: pl.DataFrame,
    rate_changes: Mapping[str, Sequence[date]],
) -> Plan:
    """Every period that overlaps its point's window."""
    slices = _slice_by_month(supply, _widen_to_spans(windows, spans, awaited, supply))
    segments = _cut(
        slices, pl.concat([_rate_cuts(slices, rate_changes), _point_cuts(slices, spans, awaited, own_prices)])
    )
    segments = _assign_periods(segments, spans, awaited, supply)
    periods = (
        segments.group_by("period", maintain_order=True)
        .agg(
            pl.col("point_id", "tenancy", "span").first(),
            pl.col("contract").last(),
            period_start=pl.col("date_from").min(),
            period_end=pl.col("date_to").max(),
            period_days=pl.col("days").sum(),
        )
        .with_columns(pl.lit(supply[name]).gather("contract").alias(name) for name in ("point", "customer"))
    )
    plan = Plan(PERIODS.of(periods), SEGMENTS.of(_share_months(segments, periods, spans, supply)))
    wanted = periods.join(windows, on="point_id").filter(
        overlaps("period_start", "period_end", "first_day", "last_day")
    )
    return plan.only(wanted)


def hold_faulty_spans(periods: Periods, spans: Spans) -> Holds:
    """Totals are shared by days at a change of rate, but never between customers."""
    read = periods.join(spans.drop("point_id"), on="span")
    astride = read.filter(pl.col("period_days") < count_days("span_from", "span_to"))
    return pl.concat(
        [hold_faulty(read), hold(astride, "totals_across_customers", first_day="span_from", last_day="span_to")]
    )


def _widen_to_spans(windows: Windows, spans: Spans, awaited: Awaited, supply: Supply) -> pl.DataFrame:
    """Reach the readings before and after the window, since they bound its periods."""
    if spans.is_empty() and awaited.is_empty():
        return windows
    reach = (
        pl.concat([spans, awaited], how="diagonal")
        .join(windows, on="point_id")
        .group_by("point_id")
        .agg(
            earliest=pl.col("span_from").filter(pl.col("span_to") >= pl.col("first_day")).min(),
            latest=pl.col("span_to").filter(pl.col("span_from") <= pl.col("last_day")).max(),
        )
        .join(supply.group_by("point_id").agg(pl.col("billing_months").max()), on="point_id")
    )
    period_before = month_of_no(month_no(pl.col("first_day")) - pl.col("billing_months"))
    period_after = month_of_no(month_no(pl.col("last_day")) + pl.col("billing_months"))
    return windows.join(reach, on="point_id", how="left").select(
        "point_id",
        first_day=pl.min_horizontal("first_day", "earliest", period_before),
        last_day=pl.max_horizontal("last_day", "latest", period_after),
    )


def _cell(day: str) -> pl.Expr:
    """Which period of its cycle a day falls in."""
    return (month_no(pl.col(day)) - pl.col("anchor")) // pl.col("billing_months")


def _cell_start(cell: pl.Expr) -> pl.Expr:
    return month_of_no(pl.col("anchor") + cell * pl.col("billing_months"))


def _slice_by_month(supply: Supply, windows: Windows) -> pl.DataFrame:
    """The billable days of each contract row, in the whole months of all periods that the window touches."""
    touches = overlaps("valid_from", "valid_to", "reach_from", "reach_to")
    rows = (
        supply.select(*PLANNED, "valid_from", "valid_to", "billable_from")
        .join(windows, on="point_id", maintain_order="left")
        .with_columns(reach_from=_cell_start(_cell("first_day")), reach_to=_cell_start(_cell("last_day") + 1) - DAY)
        .with_columns(
            reach_from=pl.when(touches).then("reach_from").min().over("point_id"),
            reach_to=pl.when(touches).then("reach_to").max().over("point_id"),
        )
        .drop_nulls("reach_from")
        .select(
            *PLANNED,
            date_from=pl.max_horizontal("valid_from", "billable_from", "reach_from"),
            date_to=pl.min_horizontal("valid_to", "reach_to"),
        )
    )
    return split_by_month(rows).with_row_index("slice")


def _rate_cuts(slices: pl.DataFrame, rate_changes: Mapping[str, Sequence[date]]) -> pl.DataFrame:
    mid_month = [(tariff, day) for tariff, days in rate_changes.items() for day in days if day.day != 1]
    days = pl.DataFrame(mid_month, schema={"tariff": pl.String, "day": pl.Date}, orient="row")
    days = days.with_columns(month=pl.col("day").dt.month_start())
    slices = slices.filter(pl.col("month").is_in(days["month"].implode()))
    return pl.concat(
        slices.join(days, left_on=[f"{side}_tariff", "month"], right_on=["tariff", "month"]).select("slice", "day")
        for side in SIDES
    )


def _point_cuts(slices: pl.DataFrame, spans: Spans, awaited: Awaited, own_prices: pl.DataFrame) -> pl.DataFrame:
    bounds = ((spans, "span_from", "span_to"), (own_prices, "valid_from", "valid_to"))
    days = pl.concat(
        rows.select("point_id", day=day)
        for rows, first, last in bounds
        for day in (pl.col(first), pl.col(last).fill_null(OPEN_END) + DAY)
    )
    days = pl.concat([days, awaited.select("point_id", day=pl.col("read_to") + DAY)])
    days = days.filter(pl.col("day").dt.day() != 1).with_columns(month=pl.col("day").dt.month_start())
    return slices.select("slice", "point_id", "month").join(days, on=["point_id", "month"]).select("slice", "day")


def _cut(slices: pl.DataFrame, cuts: pl.DataFrame) -> pl.DataFrame:
    """Start a new segment on each of the days in `cuts` that lies inside its slice."""
    later = (
        slices.join(cuts.unique(), on="slice")
        .filter(pl.col("day").is_between("date_from", "date_to", closed="right"))
        .with_columns(date_from="day")
        .drop("day")
    )
    if not later.is_empty():
        goes_on = pl.col("slice") == pl.col("slice").shift(-1)
        slices = (
            pl.concat([slices, later])
            .sort("slice", "date_from")
            .with_columns(date_to=pl.when(goes_on).then(pl.col("date_from").shift(-1) - DAY).otherwise("date_to"))
        )
    return slices.drop("slice").with_columns(days=count_days())


def _assign_periods(segments: pl.DataFrame, spans: Spans, awaited: Awaited, supply: Supply) -> pl.DataFrame:
    """A span of totals is a period. All other days fall into the cells of their cycle."""
    segments = segments.with_columns(cell=_cell("month"))
    if spans.is_empty() and awaited.is_empty():
        return segments.with_columns(period=runs_of("cycle", "cell"), span=pl.lit(None, pl.UInt32))
    latest = spans.select("point_id", "span_from", "span_to", last_span="span")
    ends = supply.group_by("cycle").agg(cycle_to=pl.col("valid_to").max())
    is_read = (pl.col("date_to") <= pl.col("span_to")).fill_null(False)
    # The days after the last reading are not due until a whole period has gone by without another.
    next_reading = (pl.col("read_to") + DAY).dt.offset_by(pl.format("{}mo", "billing_months")) - DAY
    return (
        segments.sort("point_id", "date_from", "contract")
        .join_asof(latest, left_on="date_from", right_on="span_from", by="point_id", check_sortedness=False)
        .join(awaited, on="point_id", how="left", maintain_order="left")
        .with_columns(awaits_reading=(pl.col("date_from") > pl.col("read_to")).fill_null(False))
        .join(ends, on="cycle", how="left", maintain_order="left")
        .with_columns(span=pl.when(is_read).then("last_span"), due=pl.min_horizontal(next_reading, "cycle_to"))
        .with_columns(
            cycle=pl.when(~is_read).then("cycle"),
            cell=pl.when(is_read)
            .then(None)
            .when("awaits_reading")
            .then(pl.max_horizontal("cell", _cell("due")))
            .otherwise("cell"),
        )
        .with_columns(period=runs_of("tenancy", "last_span", "awaits_reading", "cycle", "cell"))
        .select(*segments.columns, "period", "span")
    )


def _share_months(segments: pl.DataFrame, periods: pl.DataFrame, spans: Spans, supply: Supply) -> pl.DataFrame:
    """Add the days over which a month is shared, and settle which period bears its monthly charges."""
    # Each row's days in the month in which billing starts, that an older system billed.
    first = pl.max_horizontal("valid_from", pl.col("billable_from").dt.month_start())
    last = pl.min_horizontal("valid_to", pl.col("billable_from") - DAY)
    history = supply.with_columns(first=first, last=last).with_columns(days=count_days("first", "last").clip(0))

    def in_history(days: pl.Expr, *whose: str) -> pl.Expr:
        if not history["days"].sum():
            return pl.lit(0)
        is_first_month = pl.col("month") < pl.lit(supply["billable_from"]).gather("contract")
        return pl.lit(history.select(days.sum().over(whose)).to_series()).gather("contract") * is_first_month

    def days_with(side: str, month: str, whose: str, *tariff: str) -> pl.Expr:
        days = pl.col("days") * pl.col(f"{side}_tariff").is_not_null()
        return days.sum().over(month, *tariff) + in_history(days, whose, *tariff)

    segments = segments.with_columns(
        history_days=in_history(pl.col("days"), "tenancy"),
        tenancy_month=runs_of("tenancy", "month"),
        point_month=runs_of("point_id", "month"),
    ).with_columns(
        *(
            days_with(side, "tenancy_month", "tenancy", f"{side}_tariff").alias(f"{side}_customer_days")
            for side in SIDES
        ),
        *(days_with(side, "point_month", "point_id").alias(f"{side}_point_days") for side in SIDES),
        line_month="month",
        bears_energy=True,
        bears_time=True,
    )
    if segments["span"].null_count() == len(segments):
        return segments
    is_read = pl.col("span").is_not_null()
    is_apart = is_read.any().over("tenancy_month")
    end_month = pl.lit(periods["period_end"]).gather("period").dt.month_start()
    energy = segments.with_columns(bears_time=~is_apart, line_month=pl.when(is_read).then(end_month).otherwise("month"))
    # A month that began in a period of the older system was paid for there.
    # A `gather` inside `over` would copy its whole series for each group, so it is made a column first.
    opens_on_reading = pl.lit(spans["span_from"]).gather("span").eq_missing(pl.col("date_from"))
    time = segments.with_columns(is_paid=opens_on_reading & (pl.col("history_days") > 0))
    time = time.filter(is_apart, ~pl.col("is_paid").first().over("tenancy_month")).drop("is_paid")
    time = time.with_columns(pl.col("period").first().over("tenancy_month"), bears_energy=False)
    return pl.concat([energy, time]).sort("period", "date_from")
