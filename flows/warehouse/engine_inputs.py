"""What the engine is given, read from the warehouse."""

from dataclasses import replace

import polars as pl

from taryfa.flows.warehouse.readings.stored import meter_data
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import Versions, list_sub_meters, read_catalog, read_master, read_rules
from taryfa.transforms.rating.engine import prepare
from taryfa.transforms.rating.inputs import SubMeters, among
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.schemas.rating import SUB_METERS


def gather_inputs(store: Store, versions: Versions, points: pl.Series, readings_version: int | None = None) -> Inputs:
    """All that the engine needs for these points."""
    master = read_master(store, versions, among(points))
    metered = pl.concat([points, *(master["contracts"][f"{name}_id"].drop_nulls() for name in SUB_METERS)]).unique()
    meters = meter_data(store, metered, readings_version)
    if len(behind := list_sub_meters(store, versions, points)["point_id"].unique()):
        sub_meters = SubMeters(read_master(store, versions, among(behind)), meter_data(store, behind, readings_version))
        meters = replace(meters, sub_meters=sub_meters)
    return prepare(master, read_catalog(store, versions), meters, read_rules(store, versions))
