"""The three shapes of meter data.

Values are whole ten-thousandths of a kWh, kvarh or m³, as operators send them. That is a deci-watt-hour (`_dwh`),
a deci-var-hour (`_dvarh`) and a decilitre (`_dl`). Null means "not sent".
"""

from enum import IntEnum

import polars as pl

from taryfa.transforms.days import INSTANT

SERIES = ("import_dwh", "export_dwh", "inductive_dvarh", "capacitive_dvarh", "gas_dl")


class Quality(IntEnum):
    """Best first. A reading never replaces one of a better quality."""

    MEASURED = 0
    BALANCED = 1  # netted per hour by the operator, from a file with no raw series
    OPERATOR_ESTIMATE = 2
    OWN_ESTIMATE = 3  # made for one bill, never stored


INTERVALS = pl.Schema(
    {"point": pl.String(), "start": INSTANT, "minutes": pl.Int16(), "quality": pl.Int8()}
    | dict.fromkeys(SERIES, pl.Int64)
)

# Zones of totals, and registers, are named as in the tariff or by position.
NUMBERED_ZONES = tuple(f"t{number}" for number in range(1, 100))

WAYS_OF_READING = ("remote", "on_site", "customer", "estimated")

TOTALS = pl.Schema(
    {"point": pl.String, "period_start": pl.Date, "period_end": pl.Date, "zone": pl.String, "quality": pl.Int8}
    | dict.fromkeys(SERIES, pl.Int64)
    | {"peak_hour_dwh": pl.Int64, "max_dw": pl.Int64}  # energy in the capacity fee's hours; the highest power
    | {"read_by": pl.String}  # one of WAYS_OF_READING, where the file says
)

INDEXES = pl.Schema(
    {
        "point": pl.String,
        "meter": pl.String,
        "read_on": pl.Date,
        "is_timed": pl.Boolean,  # the file gave a time, and `read_on` is the day that starts at the nearest midnight
        "series": pl.String,  # one of SERIES
        "zone": pl.String,
        "index": pl.Int64,
        # These two are CSIRE's: its multiplier, and the losses and corrections of the span that this index closes.
        "sent_multiplier": pl.Int64,
        "adjustment": pl.Int64,
        "read_by": pl.String,
    }
)

# The market's price of energy in each interval. A null `series` is RCE.
MARKET_PRICES = pl.Schema(
    {"start": INSTANT, "minutes": pl.Int16(), "pln_per_mwh": pl.Decimal(38, 6), "series": pl.String()}
)

# The zone of each hour, for groups whose zones follow a published signal.
ZONE_SIGNALS = pl.Schema({"start": INSTANT, "zone": pl.String()})
