"""What the engine is given, read from the warehouse."""

import polars as pl

from taryfa.flows.warehouse.store import Store
from taryfa.flows.warehouse.stored_readings import meter_data
from taryfa.flows.warehouse.versions import POINT_COLUMNS, Versions, read_catalog, read_master, read_rules
from taryfa.transforms.engine import prepare
from taryfa.transforms.inputs import among
from taryfa.transforms.metering.basis import Inputs


def gather_inputs(store: Store, versions: Versions, points: pl.Series, readings_version: int | None = None) -> Inputs:
    """All that the engine needs for these points."""
    master = read_master(store, versions, among(points))
    metered = pl.concat([points, *(master["contracts"][name].drop_nulls() for name in POINT_COLUMNS.values())]).unique()
    meters = meter_data(store, metered, readings_version)
    return prepare(master, read_catalog(store, versions), meters, read_rules(store, versions))
