"""Reading what has gone to customers."""

import polars as pl

from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.days import POLAND
from taryfa.transforms.schemas.delivery import GONE


def scan_gone(store: Store) -> pl.LazyFrame:
    """The attempts that reached the customer's own address. No later row changes such an outcome."""
    return store.scan("deliveries").filter(pl.col("state").is_in(GONE), ~pl.col("is_copy"))


def read_attempts(store: Store, numbers: pl.Series) -> pl.DataFrame:
    """Those for these documents and letters, each with its outcome, in their order."""
    rows = store.scan("deliveries").filter(pl.col("number").is_in(numbers.implode())).sort("attempt", "run_id")
    return rows.unique("attempt", keep="last", maintain_order=True).collect()


def delivered_on(store: Store) -> pl.DataFrame:
    """The `number, channel, delivered_on` of all that has gone. The last time counts, since a print run can be lost."""
    gone = scan_gone(store).sort("attempt")
    day = pl.col("at").dt.convert_time_zone(POLAND).dt.date()
    return gone.group_by("number").agg(pl.last("channel"), delivered_on=day.last()).collect()
