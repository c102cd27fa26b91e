"""Values that no real point has. Each holds the periods that rest on it, and no others.

The limits lie well above Poland's largest customers. They also keep the engine's products within eighteen decimal
places of a 38-digit number, and the sum of ten million bills within MONEY.
"""

from decimal import Decimal

import polars as pl

from taryfa.transforms.exact import PER_UNIT

MOST_AN_HOUR = 10**6  # kWh, kvarh or m³; so also kW
MOST_A_READING = 10**9  # of a total, of an index's advance, and of a month's figure in a master table
MOST_A_YEAR = 10**10  # kWh or m³
MOST_ON_A_BILL = 10**9  # zł, its lines added up whatever their signs
MOST_ON_A_LINE = 10**11  # in the line's unit
MOST_FEES = 10**6  # of one kind, in one row
MOST_A_FEE = 10**8  # zł
MOST_MARKET_PRICE = 10**5  # zł/MWh, either way
MOST_TG_PHI = 10**9
MOST_PUMPED_SHARE = 1000  # water pumped ÷ water turbined

# A contract's own price is typed by a person, in one of several units, so its limits are much closer.
MOST_OWN_PRICE = {"kWh": Decimal(10), "month": Decimal(5000)}  # zł for one
LEAST_OWN_PRICE = Decimal("0.01")  # zł/kWh, unless it is 0 or a margin on the market's price


def is_plausible_use(kwh: str) -> pl.Expr:
    return pl.col(kwh) <= MOST_A_YEAR


def exceeds_an_interval(series: str) -> pl.Expr:
    """The first comparison lets a Parquet scan pass over a row group by its statistics alone."""
    a_minute = MOST_AN_HOUR * PER_UNIT / 60
    return (pl.col(series) > MOST_AN_HOUR * PER_UNIT // 4) & (pl.col(series) > pl.col("minutes") * a_minute)
