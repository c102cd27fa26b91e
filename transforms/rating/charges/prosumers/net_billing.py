"""Net-billing: the export's market value goes into a deposit that pays for energy bought (art. 4b and 4c)."""

from decimal import Decimal

import polars as pl

from taryfa.tariff_tables.catalog.answers import MarketTerms
from taryfa.transforms.days import count_days, month_no, split_by_month
from taryfa.transforms.exact import fine, ratio, rounded, rounded_sum, share
from taryfa.transforms.rating.charges.determinants.market import KWH_PER_MWH, at_market_prices, market_prices
from taryfa.transforms.rating.charges.discounts import is_discount
from taryfa.transforms.rating.charges.prosumers.lots import (
    VALID_MONTHS,
    Account,
    carried_lots,
    closing,
    draw,
    entries,
    figure,
    opening_lots,
)
from taryfa.transforms.rating.holds import cause, hold, hold_faulty, month_text
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.net_hours import as_energy, reduce_net_hours
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import HOLDS, Balanced, Holds, Legs, Lines

LOT = ("tenancy", "export_month", "zone", "left", "refundable", "earned_in")  # that period; null if brought along
BY_INTERVAL = "net_billing_interval"


@stage
def run_deposit(basis: Basis, balanced: Balanced, lines: Lines) -> tuple[Account, Holds]:
    """It is the seller who keeps the deposit.

    The second are the guesses: where a deposit from an older system runs out, and its refund is not known.
    """
    legs = basis.legs.filter(
        pl.col("settlement").is_in(["net_billing_monthly", BY_INTERVAL]), "bears_energy", side="sale"
    )
    if legs.is_empty():
        return Account(), HOLDS.empty()
    valued = _value_export(basis, legs, balanced)
    earned = (
        valued.group_by("period", "tenancy", export_month="month")
        .agg(pl.col("deposit_factor", "refund_cap").last(), value=rounded_sum(pl.col("amount").sum(), 2))
        .with_columns(
            zone=pl.lit("all"),
            month=pl.col("export_month").dt.offset_by("1mo"),
            left=rounded(ratio(pl.col("value") * pl.col("deposit_factor"), 100), 2),
            refundable=_refundable("value"),
        )
    )
    caps = valued.sort("date_from").unique("tenancy", keep="first").select("tenancy", "refund_cap")
    opening = opening_lots(basis, legs, "deposit").join(caps, on="tenancy")
    opening = opening.with_columns(export_month="month", left=fine("deposit"), refundable=_refundable("export_value"))
    brought = [rows.with_columns(earned_in=None) for rows in (opening, carried_lots(basis, legs))]
    lots = pl.concat(
        [rows.select(LOT) for rows in (*brought, earned.with_columns(earned_in="period"))], how="vertical_relaxed"
    )

    account = [entries(earned, "credited", "amount", pl.col("left"))]
    balances, guesses = [], []
    for turn in _energy_costs(legs, lines).partition_by("turn"):
        age = month_no(pl.col("month")) - month_no(pl.col("export_month"))
        lots = lots.select(LOT).join(turn.drop("need"), on="tenancy")
        is_usable, is_over = age.is_between(1, VALID_MONTHS), age > VALID_MONTHS
        refund = pl.min_horizontal("left", pl.col("refundable").fill_null(0))
        usable = draw(lots.filter(is_usable), turn, ["tenancy"])
        account += [
            entries(lots.filter(is_over), "refunded", "amount", refund),
            entries(lots.filter(is_over), "lapsed", "amount", pl.col("left") - refund),
            entries(usable, "used", "amount", pl.col("drawn")),
        ]
        unvalued = lots.filter(is_over, pl.col("left") > 0, pl.col("refundable").is_null())
        guesses.append(hold(unvalued, "no_export_value", month=month_text("export_month")))
        lots = pl.concat(rows.select(*LOT, "period", "is_last") for rows in (usable, lots.filter(age < 1)))
        balances.append(closing(lots.filter("is_last", (pl.col("earned_in") <= pl.col("period")).fill_null(True))))
    return Account(pl.concat(account), pl.concat(balances), hold_faulty(valued)), pl.concat(guesses)


def _refundable(value: str) -> pl.Expr:
    """The cap is on the export's value before the factor."""
    return rounded(ratio(fine(value) * pl.col("refund_cap"), 100), 2)


def _value_export(basis: Basis, legs: Legs, balanced: Balanced) -> pl.DataFrame:
    """Add `amount`: the balanced export at the month's price, or at each interval's, where a negative one is 0."""
    exported = balanced.group_by("leg").agg(pl.col("exported_kwh").sum())
    legs = legs.join(exported, on="leg")
    monthly = figure(basis, "rcem", legs.filter(pl.col("settlement") != BY_INTERVAL)).with_columns(
        amount=ratio(pl.col("exported_kwh") * pl.col("rcem"), KWH_PER_MWH),
        fault=pl.when(pl.col("exported_kwh") > 0).then("fault"),
    )
    timed = legs.filter(settlement=BY_INTERVAL)
    prices = market_prices(basis, timed["month"].unique(), MarketTerms(floor=Decimal(0)))
    values = reduce_net_hours(
        basis,
        basis.segments_of(timed, "intervals"),
        lambda hours: at_market_prices(as_energy(hours, -1).filter(pl.col("value") > 0), prices),
    )
    needs_intervals = pl.when(source="totals").then(cause("intervals_needed"))
    timed = timed.join(values, on="segment", how="left").with_columns(fault=pl.coalesce("fault", needs_intervals))
    columns = ("period", "tenancy", "month", "date_from", "profile", "amount", "fault")
    valued = pl.concat([monthly.select(columns), timed.select(columns)]).sort("date_from")
    return figure(basis, "refund_cap", figure(basis, "deposit_factor", valued))


def _energy_costs(legs: Legs, lines: Lines) -> pl.DataFrame:
    """What the deposit may pay in each month: the energy with its taxes, less any discount, and nothing else.

    A line from reading to reading is shared among its months by days, as the export is.
    """
    energy = lines.filter((pl.col("component") == "energy") | is_discount()).join(legs, on="period", how="semi")
    costs = (
        split_by_month(energy.with_columns(line_days=count_days()))
        .group_by("period", "month")
        .agg(need=rounded_sum(share(fine("net") * (fine("vat_rate") + 1), count_days(), "line_days").sum(), 2).clip(0))
    )
    return (
        legs.select("period", "tenancy", "month")
        .unique()
        .join(costs, on=["period", "month"], how="left")
        .sort("period", "month")
        .with_columns(turn=pl.int_range(pl.len()).over("tenancy"), is_last=pl.col("period").is_last_distinct())
        .sort("turn")
    )
