"""The tables that lay the current contracts and tariffs out flat for SQL. No bill is made from them."""

import polars as pl

from taryfa.tariff_tables.catalog.catalog import RATES_SCHEMA
from taryfa.transforms.days import INSTANT

FLAT_TABLES = {
    "rates": RATES_SCHEMA,
    # A charge that takes the rate of another component, or a group that takes the rates of another group.
    "borrowed_rates": pl.Schema(dict.fromkeys(("tariff", "group", "component", "rate_of", "as_group"), pl.String())),
    # What adjustments can do to a printed rate: multiply it, then add the excise so many times.
    "derivations": pl.Schema(
        {"tariff": pl.String, "component": pl.String, "valid_from": pl.Date, "valid_to": pl.Date}
        | {"factor": pl.Decimal(38, 18), "excises": pl.Int32}
    ),
    "zoning": pl.Schema(
        {"point": pl.String(), "since": INSTANT, "until": INSTANT, "is_winter": pl.Boolean(), "schedule": pl.Int32()}
        | {"point_id": pl.Int32(), "first_day": pl.Date(), "end_day": pl.Date()}
    ),
    # `own_zones` has a line "tariff/component/zone" for each charge with hours of its own, which are in civil time.
    "schedules": pl.Schema(
        dict.fromkeys(("schedule", "cell"), pl.Int32()) | dict.fromkeys(("zone", "sale_zone", "own_zones"), pl.String())
    ),
    "holidays": pl.Schema({"day": pl.Date}),
}
