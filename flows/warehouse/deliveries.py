"""Reading what has gone to customers."""

import polars as pl

from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.schemas.delivery import GONE
from taryfa.transforms.schemas.meter_data import POLAND


def scan_attempts(store: Store) -> pl.LazyFrame:
    """Each with its outcome, in their order."""
    return store.scan("deliveries").sort("attempt", "run_id").unique("attempt", keep="last", maintain_order=True)


def delivered_on(store: Store) -> pl.DataFrame:
    """The `number, channel, delivered_on` of all that has gone. The last time counts, since a print run can be lost."""
    gone = scan_attempts(store).filter(pl.col("state").is_in(GONE), ~pl.col("is_copy"))
    day = pl.col("at").dt.convert_time_zone(POLAND).dt.date()
    return gone.group_by("number").agg(pl.last("channel"), delivered_on=day.last()).collect()
