"""The tables that `ingest` fills."""

import polars as pl

from taryfa.transforms.days import INSTANT
from taryfa.transforms.rating.inputs import (
    EDITIONS,
    LEFT_SERIES,
    STORED_INDEXES,
    STORED_PRICES,
    STORED_SIGNALS,
    STORED_TOTALS,
    SUMS,
    VOIDS,
)
from taryfa.transforms.schemas.meter_data import SERIES

# A file of readings has only the series that were sent.
READINGS = pl.Schema(
    {"point_id": pl.Int32(), "start": INSTANT, "minutes": pl.Int16(), "quality": pl.Int8(), "file_id": pl.Int32()}
    | dict.fromkeys(SERIES, pl.Int64())
)
METER_TABLES = {
    "points": pl.Schema({"point_id": pl.Int32, "point": pl.String}),
    "readings": READINGS,  # all that was delivered
    "replaced": READINGS,  # the values among them that have given way, or were withdrawn
    "sums": SUMS,
    "editions": EDITIONS,
    "voids": VOIDS,
    "left_series": LEFT_SERIES,
    "totals": pl.Schema(dict(STORED_TOTALS) | {"version": pl.Int32()}),  # which ranks CSIRE's
    # A row with no index cancels those before it.
    "indexes": pl.Schema(
        dict(STORED_INDEXES) | {"is_control": pl.Boolean(), "version": pl.Int32(), "read_before": pl.Date()}
    ),
    "market_prices": STORED_PRICES,
    "zone_signals": STORED_SIGNALS,
    # A file that is read in parts takes the ids up to `last_file_id`.
    "files": pl.Schema(
        dict.fromkeys(("file_id", "last_file_id"), pl.Int32())
        | dict.fromkeys(("name", "sha256", "given_point", "format"), pl.String())
        | dict.fromkeys(("size", "rows"), pl.Int64())
        | dict.fromkeys(("run_id", "withdrawn_in"), pl.Int32())
    ),
}
