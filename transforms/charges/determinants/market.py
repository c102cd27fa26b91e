"""Energy at the market's price of each interval."""

import polars as pl

from taryfa.transforms.calendar import month_start
from taryfa.transforms.charges.determinants.measured import Measured
from taryfa.transforms.days import next_month
from taryfa.transforms.exact import fine, in_units, ratio
from taryfa.transforms.frames import Legs
from taryfa.transforms.holds import cause, hold, hold_faulty
from taryfa.transforms.meter_data import POLAND
from taryfa.transforms.metering.basis import Basis
from taryfa.transforms.metering.readings import EXPORT, IMPORT
from taryfa.transforms.metering.scans import by_hour
from taryfa.transforms.metering.usage import Usage
from taryfa.transforms.plausibility import MOST_MARKET_PRICE

KWH_PER_MWH = 1000


def market_prices(basis: Basis, months: pl.Series, floor: int | None = None) -> pl.DataFrame:
    """`price` in zł per kWh for each quarter and each hour (`start, minutes`). An hour's is its quarters' mean.

    A price that `is_absurd` is null.
    """
    sent = basis.inputs.meters.market_prices
    known = months.sort()
    in_reach = pl.lit(False)
    if len(known):
        in_reach = pl.col("start").is_between(month_start(known[0]), month_start(next_month(known[-1])))
    quarters = (
        sent.filter(in_reach)
        .with_columns(minute=pl.int_ranges(0, "minutes", 15))
        .explode("minute")
        .with_columns(start=pl.col("start") + pl.duration(minutes="minute"))
        .sort("file_id")
        .unique("start", keep="last")
        .with_columns(is_absurd=pl.col("pln_per_mwh").abs() > MOST_MARKET_PRICE)
        .with_columns(price=pl.when(~pl.col("is_absurd")).then("pln_per_mwh"))
        .select("start", "is_absurd", price=fine("price") / KWH_PER_MWH, minutes=pl.lit(15, pl.Int16))
        .collect()
    )
    if floor is not None:
        quarters = quarters.with_columns(pl.col("price").clip(floor))
    hours = (
        quarters.group_by(pl.col("start").dt.truncate("1h"))
        .agg(pl.col("price").sum(), pl.col("is_absurd").any(), quarters=pl.len())
        .filter(quarters=4)
        .select(
            "start",
            "is_absurd",
            price=pl.when(~pl.col("is_absurd")).then(ratio("price", 4)),
            minutes=pl.lit(60, pl.Int16),
        )
    )
    return pl.concat([quarters, hours])


def at_market_prices(energy: pl.LazyFrame, prices: pl.DataFrame) -> pl.LazyFrame:
    """Each segment's `amount` for its `value`s, with a `fault` where a price is missing."""
    first_without = pl.col("start").filter(pl.col("price").is_null()).min()
    is_absurd = pl.col("start").filter(pl.col("is_absurd")).min().eq(first_without)
    when = pl.col("first_without").dt.convert_time_zone(POLAND).dt.strftime("%Y-%m-%d %H:%M")
    return (
        energy.drop_nulls("value")
        .join(prices.lazy(), on=["start", "minutes"], how="left")
        .group_by("segment")
        .agg(
            pl.col("value").sum(),
            amount=(in_units("value") * fine("price")).sum(),
            first_without=first_without,
            is_absurd=is_absurd,
        )
        .with_columns(
            fault=pl.when("is_absurd")
            .then(cause("absurd_market_price", start=when))
            .when(when.is_not_null())
            .then(cause("no_market_price", start=when))
        )
    )


def net_hours(readings: pl.LazyFrame, gain: str, loss: str) -> pl.LazyFrame:
    """`value`: one series less the other within each clock hour, never below zero."""
    return by_hour(readings, [IMPORT, EXPORT], "segment").select(
        "segment", "start", minutes=pl.lit(60, pl.Int16), value=(pl.col(gain) - pl.col(loss)).clip(0)
    )


def price_by_interval(legs: Legs, basis: Basis, usage: Usage) -> Measured:
    """The kWh, and their `amount` before the margin. A prosumer buys the balanced import."""
    prices = market_prices(basis, legs["month"].unique())
    is_prosumer = pl.col("kind") == "prosumer"
    bought = [
        basis.reduce_intervals(
            basis.segments_of(legs.filter(~is_prosumer), "intervals"),
            [IMPORT],
            lambda rows: at_market_prices(rows.rename({IMPORT: "value"}), prices),
        ),
        basis.reduce_intervals(
            basis.segments_of(legs.filter(is_prosumer), "intervals"),
            [IMPORT, EXPORT],
            lambda rows: at_market_prices(net_hours(rows, IMPORT, EXPORT), prices),
        ),
    ]
    priced = legs.join(pl.concat(bought), on="segment")
    untimed = legs.filter(pl.col("source").is_in(["totals", "agreement"]))
    holds = pl.concat([hold_faulty(priced), hold(untimed, "intervals_needed")])
    return Measured(priced.select("leg", "amount", market_kwh=in_units("value")), holds)
