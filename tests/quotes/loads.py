"""Flat loads in January 2022, which had 20 working days. At 1 kWh an hour, energa-operator's table 9.2 gives:

group   day                     night                  fixed   the rest   net      gross
G11     744 × 0.2440 = 181.54                          5.26    27.49      214.29   225.00
G12     434 × 0.2691 = 116.79   310 × 0.0582 = 18.04   9.64    27.49      171.96   180.56
G12r    372 × 0.2548 = 94.79    372 × 0.0617 = 22.95   9.64    27.49      154.87   162.61
G12w    280 × 0.2823 = 79.04    464 × 0.0595 = 27.61   9.64    27.49      143.78   150.97
"""

import polars as pl

from tests.ledger.office import hours

JANUARY = ("2022-01-01", "2022-01-31")


def flat(days=JANUARY, value=1, column="import_kwh"):
    return pl.DataFrame({"start": hours(*days)}).with_columns(pl.lit(value).alias(column))


def texts(rows, *columns):
    return [" ".join(str(cell) for cell in row if cell is not None) for row in rows.select(columns).rows()]
