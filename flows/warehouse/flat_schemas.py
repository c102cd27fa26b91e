"""The tables that lay the current contracts and tariffs out flat for SQL. No bill is made from them."""

import polars as pl

from taryfa.tariff_tables.catalog import RATES_SCHEMA
from taryfa.transforms.exact import RATE
from taryfa.transforms.meter_data import INSTANT

FLAT_TABLES = {
    "rates": RATES_SCHEMA,
    "adjustments": pl.Schema(
        dict.fromkeys(("tariff", "name", "component", "excise", "as_group"), pl.String()) | {"factor": RATE}
    ),
    "zoning": pl.Schema(
        {"point": pl.String(), "since": INSTANT, "until": INSTANT, "is_winter": pl.Boolean(), "schedule": pl.Int32()}
    ),
    "schedules": pl.Schema({"schedule": pl.Int32, "cell": pl.Int32, "zone": pl.String, "sale_zone": pl.String}),
    "holidays": pl.Schema({"day": pl.Date}),
}
