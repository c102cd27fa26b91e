"""Forecast bills: advances within a running period, which its invoice settles.

The engine prices them, on an even load of the expected use (tauron-gze-reserve 3.1.5, kghm-reserve 3.3.4,
fm-gorzyce-gas 4.8).
"""

from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from taryfa.transforms.calendar import hours_of
from taryfa.transforms.days import DAWN_OF_TIME, DAY, count_days, count_hours, overlaps
from taryfa.transforms.exact import MONEY, PER_UNIT, fine, ratio
from taryfa.transforms.invoicing.changes import is_for_gas
from taryfa.transforms.invoicing.drafts import warn
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.invoicing.work import Work
from taryfa.transforms.rating.charges.pricing import add_totals, sum_vat
from taryfa.transforms.rating.contracts.supply import FIRST_BILLABLE
from taryfa.transforms.rating.engine import bill_periods, find_periods, prepare
from taryfa.transforms.rating.inputs import Layer, MeterData
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.rating.metering.history import add_annual_use, use_between
from taryfa.transforms.rating.metering.readings import EXPORT, GAS, IMPORT, day_starts_at, months_of
from taryfa.transforms.schemas.invoicing import BUYER, OF_PLACE, RECIPIENT
from taryfa.transforms.schemas.rating import WARNINGS, Supply, Warnings

GAS_FORECASTS_APART = 7 * DAY  # at the least (fm-gorzyce-gas 4.8)
HOURS_A_YEAR = 8760
DECLARED_USE_FROM = date(2026, 10, 1)  # the first whole month of Dz.U. 2026 poz. 1182
DAYS = ("period_start", "period_end")
ADVANCE = ("point_id", "customer", *DAYS, "issue_date", "gross")


def list_advances(issued: pl.DataFrame, listed: pl.DataFrame, supply: Supply) -> tuple[pl.DataFrame, Warnings]:
    """Our forecasts and those `listed` in older_invoices.csv, and a warning for each of those that nothing settles.

    One that begins before the move is settled by its customer's first invoice.
    """
    if listed.is_empty():
        return issued.select(ADVANCE), WARNINGS.empty()
    tenants = supply.select("point_id", "customer", "valid_from", "valid_to", "billable_from")
    holder = pl.col("customer").filter(overlaps(*DAYS, "valid_from", "valid_to")).first().over("line")
    theirs = (
        listed.join(tenants, on="point_id")
        .sort("valid_from")
        .filter(pl.col("customer") == holder)
        .with_columns(
            period_start=pl.max_horizontal("period_start", FIRST_BILLABLE),
            gross=(pl.col("net") + pl.col("vat")).cast(MONEY),
        )
        .filter(pl.col("period_start") <= pl.col("valid_to"))
        .unique("line", keep="first")
    )
    message = "{}, line {}: no invoice can settle the forecast {}, since no customer who is billed here had its days"
    unused = warn(listed.join(theirs, on="line", how="anti"), "unused_row", *DAYS, message, "file", "line", "number")
    return pl.concat(rows.select(ADVANCE) for rows in (issued, theirs)), unused


def find_due(inputs: Inputs, work: Work, issued: pl.DataFrame, request: Request, gas_days: int | None) -> pl.DataFrame:
    """The running periods that are owed a forecast, for the ended months or steps from `date_from` to `date_to`.

    A prosumer with a credit gets none.
    """
    due_to, today = min(request.due_to, request.ended_by), request.issue_date
    unbilled = work.plan.periods.join(work.links, on="period", how="anti")
    contracts = inputs.supply.select("settlement", is_gas=is_for_gas(inputs.catalog))
    last = issued.group_by("point_id", "customer").agg(forecast_to=pl.max("period_end"), issued=pl.max("issue_date"))
    date_to = pl.lit((due_to + DAY).replace(day=1) - DAY)
    if gas_days:
        steps = (pl.lit(due_to + DAY) - pl.col("period_start")).dt.total_days() // gas_days
        date_to = (
            pl.when("is_gas").then(pl.col("period_start") + pl.duration(days=steps * gas_days - 1)).otherwise(date_to)
        )
    is_too_soon = pl.col("is_gas") & (pl.col("issued") + GAS_FORECASTS_APART > today).fill_null(False)
    return (
        unbilled.hstack(contracts[unbilled["contract"]])
        .filter(pl.col("period_end") > due_to, settlement="none")
        .join(last, on=["point_id", "customer"], how="left", maintain_order="left")
        .with_columns(date_from=pl.max_horizontal("period_start", pl.col("forecast_to") + DAY), date_to=date_to)
        .filter(pl.col("date_from") <= pl.col("date_to"), ~is_too_soon)
    )


@dataclass(frozen=True)
class Forecasts:
    bills: pl.DataFrame
    lines: pl.DataFrame  # by `period`. A forecast prints none, but its rates may be doubtful
    held: pl.DataFrame  # as the engine holds them
    without_use: pl.Series  # the points of which no use is known to go by


def forecast(inputs: Inputs, due: pl.DataFrame) -> Forecasts:
    """Price the forecasts that are due. There is at least one."""
    due = add_annual_use(due.with_columns(period_end="date_to"), inputs.supply, inputs.meters, inputs.totals.spans)
    due = pl.concat(_add_hourly_use(due.filter(is_gas=series == GAS), inputs, series) for series in (IMPORT, GAS))
    assumed = _assume(inputs, due := due.sort("point_id"))
    plan = find_periods(assumed, due.select("point_id", first_day="date_from", last_day="date_to"))
    priced = bill_periods(assumed, plan, plan.periods)

    # A month's lump sums go on the first forecast that reaches into it.
    bills = priced.bills.join(due.select("point_id", opens="period_start"), on="point_id", maintain_order="left")
    repeats = bills.filter(pl.col("period_start") > pl.col("opens"), pl.col("period_start").dt.day() > 1)
    repeated = repeats.select("period", month=pl.col("period_start").dt.month_start())
    is_lump_sum = pl.col("determinant") == "started_months"
    lines = (
        priced.lines.filter(~is_lump_sum),
        priced.lines.filter(is_lump_sum).join(repeated, ["period", "month"], "anti"),
    )
    bills = add_totals(bills, sum_vat(pl.concat(lines))).filter(pl.col("gross") > 0)

    return Forecasts(
        bills.with_columns(kind=pl.lit("forecast")),
        priced.lines,
        priced.held,
        due.filter(pl.col("hourly").is_null())["point_id"],
    )


def warn_of_unforecast(held: pl.DataFrame, without_use: pl.Series) -> Warnings:
    """Warnings for the points that can have no forecast, from their holds' reasons."""
    is_unknown = pl.col("point_id").is_in(without_use.implode())
    reason = pl.when(is_unknown).then(pl.lit("no use is known to go by; fill in declared_kwh")).otherwise("reason")
    return warn(held, "forecast", *DAYS, "no forecast for {} to {}: {}", *DAYS, reason)


def _add_hourly_use(due: pl.DataFrame, inputs: Inputs, series: str) -> pl.DataFrame:
    """Add `hourly`, from the first that is known of: the same days a year before, the month before the period, the
    contract's yearly use, and these days' own readings. § 39(4) of the regulation puts the yearly use second."""
    own_from = pl.when("follows_another").then("tenancy_from").otherwise(DAWN_OF_TIME)
    yearly = inputs.master["contracts"].select("line", declared=pl.coalesce("annual_kwh", "declared_kwh"))
    due = due.hstack(inputs.supply.select("line", own_from=own_from)[due["contract"]]).join(yearly, on="line")

    def mean(first: pl.Expr, last: pl.Expr) -> pl.Series:
        ranges = due.select("point_id", "own_from", date_from=first, date_to=last)
        used = use_between(ranges, inputs.meters, inputs.totals.spans, series)
        is_known = pl.col("is_complete") & (pl.col("date_from") >= pl.col("own_from"))
        return used.select(pl.when(is_known).then(ratio("used", count_hours()))).to_series()

    first, last, opens = pl.col("date_from"), pl.col("date_to"), pl.col("period_start")
    declared = pl.when(series == IMPORT).then(fine("declared") / fine(HOURS_A_YEAR))
    hourly = pl.coalesce(
        mean(first.dt.offset_by("-1y"), last.dt.offset_by("-1y")),
        pl.when(first >= DECLARED_USE_FROM).then(declared),
        mean(opens.dt.offset_by("-1mo"), opens - DAY),
        declared,
        mean(first, last),
    )
    return due.with_columns(hourly=(hourly * PER_UNIT).round(0, mode="half_away_from_zero").cast(pl.Int64))


def _assume(inputs: Inputs, due: pl.DataFrame) -> Inputs:
    """The inputs as if each point were supplied on the forecast's days alone, and took the same in every hour."""
    is_young = pl.col("annual_kwh").is_null() & (pl.col("so_far") == 0)
    contracts = (
        inputs.master["contracts"]
        .join(due.select("point_id", "date_from", "date_to", "hourly", so_far="annual_kwh"), on="point_id")
        .with_columns(
            valid_from=pl.max_horizontal("valid_from", "date_from"),
            valid_to=pl.min_horizontal("valid_to", "date_to"),
            annual_kwh=pl.when(is_young)
            .then("declared_kwh")
            .otherwise("so_far")
            .cast(inputs.master["contracts"]["annual_kwh"].dtype),
        )
        .filter(count_days("valid_from", "valid_to") > 0)
        .select(inputs.master["contracts"].columns)
    )
    months = months_of(due)
    master = {**inputs.master, "contracts": contracts, "fees": inputs.master["fees"].clear()}
    master["heat_values"] = _carry_forward(master["heat_values"], months[-1])
    layers = {month: [_even_load(due, month, series) for series in (IMPORT, GAS)] for month in months}
    meters = MeterData(layers, {}, market_prices=inputs.meters.market_prices)
    return prepare(master, inputs.catalog, meters, replace(inputs.rules, estimate=False))


def _even_load(due: pl.DataFrame, month: date, series: str) -> Layer:
    points = due.filter(pl.col("date_to") >= month, is_gas=series == GAS).drop_nulls("hourly")
    values = {series: pl.col("hourly")} | ({EXPORT: pl.lit(0, pl.Int64)} if series == IMPORT else {})
    rows = (
        points.select("point_id", **values)
        .lazy()
        .join(hours_of(month, day_starts_at(series)).lazy().select("start"), how="cross")
        .with_columns(minutes=pl.lit(60, pl.Int16), quality=pl.lit(0, pl.Int8), file_id=pl.lit(0, pl.Int32))
    )
    return Layer(rows, frozenset(values), step=60, has_estimates=False)


def _carry_forward(heat_values: pl.DataFrame, last: date) -> pl.DataFrame:
    """The newest heat values stand in for those that are not published yet."""
    newest = heat_values.sort("month").unique("point_id", keep="last")
    later = newest.with_columns(month=pl.date_ranges("month", last, "1mo", closed="right")).explode("month")
    return pl.concat([heat_values, later.drop_nulls("month")])


def cancel_forecasts(issued: pl.DataFrame, supply: pl.DataFrame) -> pl.DataFrame:
    """Take back the forecasts for days on which, as the contracts now stand, their customer is not billed here."""
    in_force = issued.filter(pl.col("corrects").is_null()).join(
        issued, left_on="bill_id", right_on="corrects", how="anti"
    )
    billable = supply.select("point_id", "customer", "valid_to", valid_from=FIRST_BILLABLE)
    supplied = in_force.join(billable, on=["point_id", "customer"])
    supplied = supplied.filter(pl.col("period_start").is_between("valid_from", "valid_to"))
    return (
        in_force.join(supplied, on="bill_id", how="anti")
        .sort("bill_id")
        .select(
            *("kind", "point_id", "point", "customer", "period_start", "period_end", "group"),
            *("distribution_tariff", "sale_tariff", *BUYER, *OF_PLACE, *RECIPIENT),
            (-pl.col("net", "vat", "gross")).cast(MONEY),
            corrects="bill_id",
            corrects_document="document_id",
            reason=pl.lit("contract"),
        )
    )
