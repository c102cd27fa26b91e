"""Energy at the market's price of each interval."""

from decimal import Decimal

import polars as pl

from taryfa.tariff_tables.catalog.answers import MarketTerms
from taryfa.tariff_tables.vocabulary import RCE
from taryfa.transforms.calendar import month_start
from taryfa.transforms.days import next_month
from taryfa.transforms.exact import fine, in_units, ratio
from taryfa.transforms.rating.charges.determinants.measured import Measured
from taryfa.transforms.rating.holds import cause, hold, hold_faulty, time_text
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.history import with_losses
from taryfa.transforms.rating.metering.net_hours import as_energy, reduce_net_hours
from taryfa.transforms.rating.metering.readings import IMPORT
from taryfa.transforms.rating.metering.usage import IS_UNTIMED, Usage
from taryfa.transforms.rating.plausibility import MOST_MARKET_PRICE
from taryfa.transforms.schemas.rating import Legs

KWH_PER_MWH = 1000


def market_prices(basis: Basis, months: pl.Series, terms: MarketTerms) -> pl.DataFrame:
    """`price` in zł per kWh for each quarter and each hour (`start, minutes`). An hour's is its quarters' mean.

    A price that `is_absurd` is null.
    """
    sent = basis.inputs.meters.market_prices.filter(pl.col("series").fill_null(RCE) == terms.series)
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
    floor, cap = (None if limit is None else fine(limit / KWH_PER_MWH) for limit in (terms.floor, terms.cap))
    quarters = quarters.with_columns(pl.col("price").clip(floor, cap))
    hours = (
        quarters.group_by(pl.col("start").dt.truncate("1h"))
        .agg(pl.col("price").sum(), pl.col("is_absurd").any(), quarters=pl.len())
        .filter(quarters=4)
        .with_columns(price=pl.when(~pl.col("is_absurd")).then(ratio("price", 4)), minutes=pl.lit(60, pl.Int16))
    )
    return pl.concat([quarters, hours.select(quarters.columns)])


def at_market_prices(energy: pl.LazyFrame, prices: pl.DataFrame, series: str = RCE) -> pl.LazyFrame:
    """Each segment's `amount` for its `value`s, with a `fault` where a price is missing."""
    first_without = pl.col("start").filter(pl.col("price").is_null()).min()
    is_absurd = pl.col("start").filter(pl.col("is_absurd")).min().eq(first_without)
    when = time_text("first_without")
    named = {} if series == RCE else {"series": pl.lit(series)}
    return (
        energy.drop_nulls("value")
        .join(prices.lazy(), on=["start", "minutes"], how="left")
        .group_by("segment")
        .agg(
            fine(pl.sum("value")),
            amount=(in_units("value") * fine("price")).sum(),
            first_without=first_without,
            is_absurd=is_absurd,
        )
        .with_columns(
            fault=pl.when("is_absurd")
            .then(cause("absurd_market_price", start=when))
            .when(when.is_not_null())
            .then(cause("no_market_price", start=when, **named))
        )
    )


def price_by_interval(legs: Legs, basis: Basis, usage: Usage) -> Measured:
    """The kWh, and their `amount` before the margin."""
    by_terms: dict[MarketTerms, list[int]] = {}
    for number in legs["profile"].unique():
        terms = next(each.market for each in basis.profiles[number].charges if each.determinant == "market_kwh")
        by_terms.setdefault(terms, []).append(number)
    priced = pl.concat(
        _buy(legs.filter(pl.col("profile").is_in(numbers)), basis, usage, terms) for terms, numbers in by_terms.items()
    )
    holds = pl.concat([hold_faulty(priced), hold(legs.filter(IS_UNTIMED), "intervals_needed")])
    return Measured(priced.select("leg", "amount", "market_kwh"), holds)


def _buy(legs: Legs, basis: Basis, usage: Usage, terms: MarketTerms) -> pl.DataFrame:
    """A prosumer buys the balanced import."""
    prices = market_prices(basis, legs["month"].unique(), terms)
    is_prosumer = pl.col("kind") == "prosumer"
    bought = [
        basis.reduce_intervals(
            basis.segments_of(legs.filter(~is_prosumer), "intervals"),
            [IMPORT],
            lambda rows: at_market_prices(usage.less_sub_meters(rows).rename({IMPORT: "value"}), prices, terms.series),
        ),
        reduce_net_hours(
            basis,
            basis.segments_of(legs.filter(is_prosumer), "intervals"),
            lambda hours: at_market_prices(as_energy(hours, 1), prices, terms.series),
        ),
    ]
    priced = legs.join(pl.concat(bought), on="segment")
    priced = priced.with_columns(amount=with_losses("amount"), market_kwh=with_losses(in_units("value")))
    return priced if terms.least_mean is None else _raise_to_least_mean(priced, basis, terms.least_mean)


def _raise_to_least_mean(priced: pl.DataFrame, basis: Basis, least_mean: Decimal) -> pl.DataFrame:
    """Where the period's mean price with its margin is below the least, all its kWh cost that least."""
    dues = basis.dues
    margins = dues.owed.filter(determinant="market_kwh").join(dues.charges.select("charge", "unit_price"), on="charge")
    kwh, least = pl.col("market_kwh"), fine(least_mean / KWH_PER_MWH)
    is_below = (pl.col("amount") + kwh * pl.col("margin")).sum().over("period") < kwh.sum().over("period") * least
    return (
        priced.join(margins.group_by("leg").agg(margin=pl.sum("unit_price")), on="leg")
        .with_columns(amount=pl.when(is_below).then(kwh * (least - pl.col("margin"))).otherwise("amount"))
        .drop("margin")
    )
