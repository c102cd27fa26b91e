"""The energy on a customer's bills, by month and zone, for the chart."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

import polars as pl

from taryfa.flows.warehouse.storage.store import Store

MONTHS = 12
OFFSET = "offset"  # in place of a zone: what a prosumer took, and export has covered
SOLD = ("energy", "energy_resale", "gas", "offset_excise")
CARRIED = "network_variable"

Usage = dict[date, dict[str, Decimal]]


def read_usage(store: Store, bills: pl.DataFrame) -> dict[int, Usage]:
    """For each bill, the year that ends with it, as the ledger stood when it was issued."""
    last = pl.coalesce("covered_to", "period_end")
    windows = bills.select(
        "point_id",
        "customer",
        shown_on="bill_id",
        first=last.dt.month_start().dt.offset_by(f"-{MONTHS - 1}mo"),
        last=last,
        filed_by=pl.max_horizontal(last, "period_end"),
    )
    months = windows.select(pl.min("first"), pl.max("filed_by")).row(0)
    customers = store.scan("bills", bills["point_id"], months).select("bill_id", "customer")
    lines = (
        store.scan("bill_lines", bills["point_id"], months)
        .select("bill_id", "point_id", "month", "quantity", pl.col("component", "zone").cast(pl.String))
        .filter(pl.col("component").is_in([*SOLD, CARRIED]))
        .join(customers, on="bill_id")
        .join(windows.lazy(), on=["point_id", "customer"])
        .filter(pl.col("bill_id") <= pl.col("shown_on"), pl.col("month").is_between("first", "last"))
    )
    usage: dict[int, Usage] = defaultdict(lambda: defaultdict(dict))
    for bill_id, month, zone, kwh in _count_once(lines).collect().iter_rows():
        usage[bill_id][month][zone] = kwh
    return usage


def _count_once(lines: pl.LazyFrame) -> pl.LazyFrame:
    """Sale and distribution bill the same energy. Take the side that tells more zones apart, and else the sale."""
    month = ("shown_on", "month")
    zone = pl.when(component="offset_excise").then(pl.lit(OFFSET)).otherwise("zone")
    return (
        lines.group_by(*month, zone=zone, is_sold=pl.col("component") != CARRIED)
        .agg(kwh=pl.col("quantity").sum())
        .filter(pl.col("kwh") > 0)
        .with_columns(merit=2 * pl.len().over(*month, "is_sold") + pl.col("is_sold"))
        .filter(pl.col("merit") == pl.col("merit").max().over(*month))
        .select(*month, "zone", "kwh")
    )
