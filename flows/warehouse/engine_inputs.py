"""What the engine is given, read from the warehouse."""

from dataclasses import replace

import polars as pl

from taryfa import __version__
from taryfa.flows.warehouse.readings.stored import meter_data
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import Versions, read_catalog, read_master, read_rules, scan_master
from taryfa.transforms.rating.engine import prepare
from taryfa.transforms.rating.guesses import ACCEPTED, Caution
from taryfa.transforms.rating.inputs import SOURCES, SubMeters, among
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.schemas.rating import OTHER_METERS


def gather_inputs(store: Store, versions: Versions, points: pl.Series, readings_version: int | None = None) -> Inputs:
    """All that the engine needs for these points."""
    master = read_master(store, versions, among(points))
    contracts = master["contracts"]
    metered = pl.concat([points, *(contracts[f"{name}_id"].drop_nulls() for name in OTHER_METERS)]).unique()
    is_source = pl.col("point_id").is_in(contracts["source_point_id"].drop_nulls().implode())
    is_sharer = pl.col("source_point_id").is_in(points.implode())
    all_contracts = scan_master(store, versions, "contracts")
    sources = all_contracts.filter(is_source | is_sharer).select(*SOURCES).collect()
    meters = replace(meter_data(store, metered, readings_version), sources=sources)
    is_behind = pl.col("parent_point_id").is_in(points.implode())
    if len(behind := all_contracts.filter(is_behind).select("point_id").collect().to_series().unique()):
        sub_meters = SubMeters(read_master(store, versions, among(behind)), meter_data(store, behind, readings_version))
        meters = replace(meters, sub_meters=sub_meters)
    return prepare(master, read_catalog(store, versions), meters, read_rules(store, versions))


def read_caution(store: Store, versions: Versions, points: pl.Series) -> Caution:
    """An upgrade may know of more guesses. It holds no days for them that were invoiced before it."""

    def accepted() -> pl.DataFrame:
        earlier = store.scan("runs").filter(pl.col("taryfa_version") != __version__)
        bills = store.scan("bills", points).filter(kind="invoice").join(earlier, on="run_id", how="semi")
        return bills.select(*ACCEPTED).collect()

    return Caution(scan_master(store, versions, "customers"), pl.defer(accepted, schema=ACCEPTED))
