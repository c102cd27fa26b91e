"""Rows of the master tables that reach no bill."""

import polars as pl

from taryfa.transforms.days import ANY_DAY, DAY, ITS_DAYS, ITS_MONTH, day_of, overlaps
from taryfa.transforms.rating.charges.fees import move_to_supplied_days
from taryfa.transforms.rating.contracts.supply import contracts_charged_by, is_for_customer
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.rating.metering.readings import stored_between
from taryfa.transforms.schemas.rating import WARNINGS, Supply, Warnings

ROW = ("point_id", "file", "line")
IN_SUPPLY = overlaps("date_from", "date_to", "supplied_from", "supplied_to")


def warn_of_unused_rows(inputs: Inputs) -> Warnings:
    checks = {
        "prices": (ITS_DAYS, _check_prices),
        "meters": (ITS_DAYS, _check_meters),
        "fees": ((pl.col("date"), pl.col("date")), _check_fees),
        "baselines": (ANY_DAY, _check_baselines),
        "opening_credits": (ITS_MONTH, _check_opening_credits),
        "declarations": (ITS_MONTH, _check_declarations),
        "pumped_water": (ITS_MONTH, _check_pumped_water),
        "heat_values": (ITS_MONTH, _check_heat_values),
    }
    early = inputs.supply.filter(pl.col("bill_from").max().over("point_id") < pl.col("billable_from"))
    early = early.drop_nulls("bill_from").with_columns(date_from="bill_from", date_to=pl.col("billable_from") - DAY)
    found = [_warn(early, "the days from bill_from to {} are not billed, since [billing] start is later", "date_to")]
    for table, ((first, last), check) in checks.items():
        if len(rows := inputs.master[table].drop_nulls("point_id")):
            rows = rows.with_columns(date_from=first, date_to=last)
            has_contract = pl.col("point_id").is_in(inputs.supply["point_id"].implode())
            message = "the row is not used, since no contract names the point {}; mend its id"
            found += [_warn(rows.filter(~has_contract), message, "point"), *check(rows.filter(has_contract), inputs)]
    return pl.concat(found)


def _warn(rows: pl.DataFrame, message: str, *values: str) -> Warnings:
    text = pl.format("{}, line {}: " + message, "file", "line", *values)
    return WARNINGS.of(rows.with_columns(kind=pl.lit("unused_row"), message=text))


def _beside(rows: pl.DataFrame, contracts: Supply) -> pl.DataFrame:
    """Each row with each of these contract rows of its point."""
    terms = contracts.select(
        "point_id", "customer", "billable_from", supplied_from="valid_from", supplied_to="valid_to"
    )
    return rows.join(terms, on="point_id")


def _unless(rows: pl.DataFrame, contracts: Supply, fits: pl.Expr | bool = True) -> pl.DataFrame:
    """The rows that fit none of these contract rows."""
    return rows.join(_beside(rows, contracts).filter(fits), on=ROW, how="anti")


def _check_prices(prices: pl.DataFrame, inputs: Inputs) -> list[Warnings]:
    prices, sold = prices.rename({"customer": "only_for"}), inputs.supply.drop_nulls("sale_tariff")
    unused = _unless(prices, sold, IN_SUPPLY & is_for_customer())
    is_for_all = pl.col("only_for").is_null()
    return [
        _warn(unused.filter(is_for_all), "the price is not used, since no contract with a sale_tariff covers its days"),
        _warn(
            unused.filter(~is_for_all),
            "the price is not used, since the customer {} does not buy at {} on its days",
            "only_for",
            "point",
        ),
    ]


def _check_meters(meters: pl.DataFrame, inputs: Inputs) -> list[Warnings]:
    """A meter that has not been read yet is no slip, until its point sends something else for its days."""

    def sending(sent: pl.DataFrame) -> pl.DataFrame:
        is_its_time = (pl.col("last") > pl.col("date_from")) & (pl.col("first") < pl.col("date_to"))
        return unread.join(unread.join(sent, on="point_id").filter(is_its_time), on=ROW, how="semi")

    indexes = inputs.meters.indexes
    unread = meters.join(indexes, on=["point_id", "meter"], how="anti")
    intervals = stored_between(inputs.meters, unread["point_id"]).select(
        "point_id", first=day_of("first_start"), last=day_of("last_start")
    )
    totals = inputs.meters.totals.select("point_id", first="period_start", last="period_end")
    in_kwh = sending(pl.concat([intervals, totals]))
    misnamed = sending(indexes.select("point_id", first="read_on", last="read_on")).join(in_kwh, on=ROW, how="anti")
    multiplies = pl.col("multiplier") != 1
    return [
        _warn(
            in_kwh.filter(multiplies),
            "the multiplier of meter {} has no effect: it is for register indexes, and the point's intervals or totals "
            "are billed as they are sent",
            "meter",
        ),
        _warn(
            pl.concat([in_kwh.filter(~multiplies), misnamed]),
            "the row is not used, since no index names meter {}",
            "meter",
        ),
    ]


def _check_fees(fees: pl.DataFrame, inputs: Inputs) -> list[Warnings]:
    fees = fees.rename({"customer": "only_for"})
    moved = move_to_supplied_days(fees, inputs.supply)
    stray, is_for_all = fees.join(moved, on=ROW, how="anti"), pl.col("only_for").is_null()
    history = _beside(moved, inputs.supply).filter(pl.col("date") < pl.col("billable_from")).unique(ROW)
    is_worked_out = pl.col("fee").is_in(list(inputs.catalog.formula_bonuses)) & pl.col("amount").is_null()
    with_figures = fees.filter(pl.any_horizontal(pl.col("hours", "deviation_pct", "kwh").is_not_null()))
    return [
        _warn(
            with_figures.filter(~is_worked_out),
            "hours, deviation_pct and kwh are not used, since no formula prices {}",
            "fee",
        ),
        _warn(
            stray.filter(is_for_all),
            "the fee {} is not billed, since no contract covers {}; name its customer, or date it on a day of supply",
            *("fee", "date"),
        ),
        _warn(stray.filter(~is_for_all), "the fee {} is not billed, since {} never held the point", "fee", "only_for"),
        _warn(history, "the fee {} is not billed, since billing starts on {}; date it later", "fee", "billable_from"),
    ]


def _check_baselines(baselines: pl.DataFrame, inputs: Inputs) -> list[Warnings]:
    users = contracts_charged_by(inputs.supply, inputs.catalog, "kwh_above_baseline", "kwh_within_baseline")
    return [_warn(_unless(baselines, users), "the baseline is not used, since the point is in no group that has one")]


def _check_opening_credits(credits: pl.DataFrame, inputs: Inputs) -> list[Warnings]:
    net_metered = inputs.supply.filter(settlement="net_metering")
    net_billed = inputs.supply.filter(pl.col("settlement").str.starts_with("net_billing")).drop_nulls("sale_tariff")
    return [
        _warn(
            _unless(credits.filter(pl.col("credit_kwh") > 0), net_metered),
            "credit_kwh is not used, since no contract of the point has net_metering",
        ),
        _warn(
            _unless(credits.filter(pl.col("deposit") > 0), net_billed),
            "the deposit is not used, since no contract of the point has net-billing and a sale_tariff",
        ),
    ]


def _check_declarations(declarations: pl.DataFrame, inputs: Inputs) -> list[Warnings]:
    users = contracts_charged_by(inputs.supply, inputs.catalog, "own_kwh", "resold_kwh")
    message = "the declaration is not used, since no contract in that month has a tariff that prices resale"
    return [_warn(_unless(declarations, users, IN_SUPPLY), message)]


def _check_pumped_water(water: pl.DataFrame, inputs: Inputs) -> list[Warnings]:
    """Hours that went unmeasured count towards the year's limit, in whichever month they fall."""
    is_used = IN_SUPPLY | (pl.col("indirect_hours") > 0)
    message = "the water is not used, since no contract in that month has kind=storage"
    return [_warn(_unless(water, inputs.supply.filter(kind="storage"), is_used), message)]


def _check_heat_values(values: pl.DataFrame, inputs: Inputs) -> list[Warnings]:
    gas = [tariff.id for tariff in inputs.catalog.tariffs.values() if tariff.commodity == "gas"]
    users = inputs.supply.filter(pl.coalesce("sale_tariff", "distribution_tariff").is_in(gas))
    return [_warn(_unless(values, users), "the heat value is not used, since the point has no contract for gas")]
