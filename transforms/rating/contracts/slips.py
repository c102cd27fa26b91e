"""Slips in the master tables: values that cannot be meant. They hold the periods that they would reach."""

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.tables.columns import NUMBER
from taryfa.tariff_tables.vocabulary import UNITS
from taryfa.transforms.days import ANY_DAY, ITS_DAYS, ITS_MONTH, overlaps
from taryfa.transforms.exact import FINE, fine
from taryfa.transforms.rating import plausibility as limits
from taryfa.transforms.rating.contracts.supply import contracts_charged_by, dated_prices, is_for_customer
from taryfa.transforms.rating.holds import hold
from taryfa.transforms.rating.inputs import Master
from taryfa.transforms.schemas.rating import HOLDS, Holds, Periods, Supply

MOST_PUMPED = pl.when(pl.col("turbined_m3") > 0).then(pl.col("turbined_m3") * limits.MOST_PUMPED_SHARE)
# For each table: the days that a row bears on, and the most that its columns may hold.
MOST: dict[str, tuple[tuple[pl.Expr, pl.Expr], dict[str, int | pl.Expr]]] = {
    "contracts": (ITS_DAYS, {"contracted_power_kw": limits.MOST_AN_HOUR, "annual_kwh": limits.MOST_A_YEAR}),
    "baselines": (ANY_DAY, {"kwh": limits.MOST_A_READING}),
    "declarations": (ITS_MONTH, {"resold_kwh": limits.MOST_A_READING}),
    "opening_credits": (ANY_DAY, dict.fromkeys(("credit_kwh", "deposit", "export_value"), limits.MOST_A_READING)),
    "pumped_water": (
        ITS_MONTH,
        {"pumped_m3": pl.min_horizontal(MOST_PUMPED, limits.MOST_A_READING), "turbined_m3": limits.MOST_A_READING},
    ),
}


def hold_absurd_values(periods: Periods, master: Master) -> Holds:
    holds = [HOLDS.empty()]
    for table, ((first, last), columns) in MOST.items():
        for column, most in columns.items() if len(master[table]) else ():
            if (rows := master[table].filter(pl.col(column) > most)).is_empty():
                continue
            rows = rows.select("point_id", "file", "line", first=first, last=last, value=column, most=most)
            reached = periods.join(rows, on="point_id").filter(overlaps("period_start", "period_end", "first", "last"))
            reached = reached.with_columns(pl.col("most").cast(NUMBER), column=pl.lit(column))
            holds.append(
                hold(reached, "absurd_value", file="file", line="line", column="column", value="value", most="most")
            )
    return pl.concat(holds)


def hold_absurd_prices(periods: Periods, prices: pl.DataFrame, supply: Supply, catalog: Catalog) -> Holds:
    """Most often the price is right and its unit is not."""
    if prices.is_empty():
        return HOLDS.empty()
    per = pl.col("unit").replace_strict({name: unit.per for name, unit in UNITS.items()})
    in_pln = pl.col("unit").replace_strict({name: unit.in_pln for name, unit in UNITS.items()}, return_dtype=FINE)
    price = fine("rate") * in_pln
    is_high = price > per.replace_strict(limits.MOST_OWN_PRICE, return_dtype=FINE)
    is_low = (per == "kWh") & (price > 0) & (price < fine(limits.LEAST_OWN_PRICE))
    doubtful = dated_prices(prices).filter(is_high | is_low)
    if doubtful.is_empty():
        return HOLDS.empty()
    is_margin = pl.col("tenancy").is_in(contracts_charged_by(supply, catalog, "market_kwh")["tenancy"].implode())
    reached = periods.join(doubtful, on="point_id").filter(
        overlaps("period_start", "period_end", "first", "last"), is_for_customer(), is_high | ~is_margin
    )
    return hold(reached, "absurd_price", file="file", line="line", component="component", rate="rate", unit="unit")
