"""Gas: cubic metres into kilowatt-hours."""

from decimal import Decimal

import polars as pl

from taryfa.transforms.days import count_days, month_no, month_of_no
from taryfa.transforms.exact import fine, in_whole_steps, ratio, rounded, rounded_sum, share
from taryfa.transforms.rating.holds import hold, month_text
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import GAS_FACTORS, HOLDS, GasFactors, Holds, Taken

MJ_PER_KWH = Decimal("3.6")
SMALL_CUSTOMER_KWH_PER_HOUR = 110  # up to this, a longer period takes a mean heat value (gas tariff regulation, § 38)


@stage
def conversion_factors(basis: Basis) -> tuple[GasFactors, Holds]:
    """The kWh per m³ of each gas segment, and the holds for heat values that are missing.

    It is the month before's, or the same month's for a point with a measuring device of its own. A small customer
    takes the mean of as many values as the period has months, unless its tariff says otherwise.
    """
    segments = basis.segments.filter("is_gas", pl.col("source") != "none")
    if segments.is_empty():
        return GAS_FACTORS.empty(), HOLDS.empty()
    heat = basis.inputs.master["heat_values"].select(
        "point_id", "month", mj=pl.coalesce(fine("mj_per_m3"), fine("kwh_per_m3") * fine(MJ_PER_KWH))
    )
    own, published = heat.drop_nulls("point_id"), heat.filter(pl.col("point_id").is_null()).drop("point_id")
    months = ((count_days("period_start", "period_end") + 15) * 12 // 365).clip(1)
    averaging = [tariff.id for tariff in basis.inputs.catalog.tariffs.values() if tariff.heat_value == "period_mean"]
    is_small = pl.col("contracted_power_kw") <= SMALL_CUSTOMER_KWH_PER_HOUR
    is_averaged = is_small & pl.coalesce("sale_tariff", "distribution_tariff").is_in(averaging)
    count = pl.when(is_averaged).then(months).otherwise(1)
    last = pl.when(count > 1).then(month_no(pl.col("period_end"))).otherwise(month_no(pl.col("line_month")))
    wanted = (
        basis.of_contracts(segments, "contracted_power_kw", "sale_tariff", "distribution_tariff")
        .select("segment", "period", "point_id", month=pl.int_ranges(last - count + 1, last + 1))
        .explode("month")
        .with_columns(month=month_of_no(pl.col("month")), month_before=month_of_no(pl.col("month") - 1))
        .join(own, on=["point_id", "month"], how="left")
        .join(published, left_on="month_before", right_on="month", how="left", suffix="_published")
        .with_columns(mj=pl.coalesce("mj", "mj_published"))
    )
    factors = (
        wanted.group_by("segment")
        .agg(pl.col("mj").sum(), months=pl.len())
        .select("segment", factor=rounded(ratio("mj", fine("months") * fine(MJ_PER_KWH)), 3))
    )
    missing = wanted.filter(pl.col("mj").is_null())
    return factors, hold(missing, "no_heat_value", month=month_text("month_before"))


def convert_gas(basis: Basis, taken: Taken, factors: GasFactors) -> Taken:
    """Replace the m³ of gas legs by kWh: each month's volume is rounded to whole m³, and its energy to 0.01 kWh.

    Some tariffs share a month's volume among its legs in whole m³ too.
    """
    if factors.is_empty():
        return taken
    month = ("period", "line_month", "side")
    rows = basis.of_legs(taken, "segment", *month, "tariff", "date_from")
    is_whole = pl.col("tariff").is_in([each.id for each in basis.inputs.catalog.tariffs.values() if each.whole_m3])
    volumes = rows.join(factors, on="segment").sort("date_from")
    gas = (
        pl.concat([volumes.filter(~is_whole), in_whole_steps(volumes.filter(is_whole), "kwh", *month)])
        .with_columns(m3=pl.col("kwh").sum().over(month))
        .with_columns(kwh=share(rounded(rounded_sum("m3", 0) * fine("factor"), 2), "kwh", "m3"))
    )
    return pl.concat([rows.join(factors, on="segment", how="anti").select(taken.columns), gas.select(taken.columns)])
