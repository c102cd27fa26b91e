"""Prosumers' accounts as they stood after each bill, so that the next need not go through all earlier months."""

import polars as pl

from taryfa import __version__
from taryfa.flows.warehouse.changes import changes_since
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import Versions
from taryfa.transforms.rating.charges.prosumers.carrying import still_sound

KEY = ("point_id", "period_end")


def read_carried(store: Store, versions: Versions, periods: pl.DataFrame) -> pl.DataFrame | None:
    """The PROSUMER_BALANCES of these periods that still hold, with their `tenancy`."""
    if periods.is_empty():
        return None
    months = periods.select(pl.min("period_end"), last=pl.max("period_end")).row(0)
    stored = store.scan("prosumer_balances", periods["point_id"], months).filter(taryfa_version=__version__).collect()
    latest = stored.join(periods, on=KEY).filter(pl.col("run_id") == pl.max("run_id").over("point_id", "period"))
    if latest.is_empty():
        return None
    written_in = latest.select("point_id", "run_id", readings_version="run_id").unique()
    return still_sound(latest, changes_since(store, versions, written_in))


def add_prosumer_balances(store: Store, prosumer_balances: pl.DataFrame, issued: pl.DataFrame) -> None:
    """Only after the bills that are issued, so that a run which issues nothing still leaves no trace."""
    if prosumer_balances.is_empty():
        return
    rows = prosumer_balances.join(issued, left_on=KEY, right_on=["point_id", "covered_to"], how="semi").sort(KEY)
    rows = rows.with_columns(run_id=store.manifest.version, taryfa_version=pl.lit(__version__))
    store.append_by_month("prosumer_balances", rows, rows["period_end"])
