"""What a document says of tariffs and contracts, from the tables that its bill's run used."""

from datetime import date
from decimal import Decimal

import polars as pl

from taryfa.flows.outputs.pages.layout import one_line
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import current_versions, read_catalog, scan_master, versions_by_run
from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.vocabulary import UNITS

Labels = dict[str, dict[str, str]]  # by zone and language
TABLES = ("contracts", "customers")


class Terms:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._versions = {store.manifest.version: current_versions(store), **versions_by_run(store)}
        self._catalogs: dict[int, Catalog] = {}
        self._labels: dict[tuple[object, ...], Labels] = {}
        self._excise: dict[tuple[int, str, str, date], Decimal | None] = {}

    def catalog(self, run_id: int) -> Catalog:
        if run_id not in self._catalogs:
            self._catalogs[run_id] = read_catalog(self._store, self._versions[run_id])
        return self._catalogs[run_id]

    def of_contracts(self, bills: pl.DataFrame) -> pl.DataFrame:
        """With each contract's `valid_from`, `valid_to` and `remote_reading`, and `recipient_internal_id`."""
        last_rows = pl.col("valid_to", "remote_reading").sort_by("valid_from").last()
        parts = []
        for (run_id,), own in bills.group_by("run_id"):
            contracts, customers = (scan_master(self._store, self._versions[run_id], each) for each in TABLES)
            terms = (
                contracts.filter(pl.col("point_id").is_in(own["point_id"].implode()))
                .group_by("point_id", customer=pl.coalesce("customer", "point"))
                .agg(pl.min("valid_from"), last_rows)
            )
            units = customers.select(recipient="customer", recipient_internal_id="internal_id").drop_nulls()
            joined = own.lazy().join(terms, on=["point_id", "customer"], how="left")
            parts.append(joined.join(units, on="recipient", how="left"))
        return pl.concat(parts).collect()

    def zone_labels(self, run_id: int, *tariffs: str | None) -> Labels:
        if (key := (run_id, *tariffs)) not in self._labels:
            catalog = self.catalog(run_id)
            self._labels[key] = {
                zone: {language: one_line(label) for language, label in labels.items()}
                for tariff in tariffs
                if tariff and tariff in catalog.tariffs
                for zone, labels in catalog.zone_labels(tariff).items()
            }
        return self._labels[key]

    def excise(self, run_id: int, tariff: str, group: str, day: date) -> Decimal | None:
        """The excise on electricity in zł/MWh, or None where the tables give none."""
        if (key := (run_id, tariff, group, day)) not in self._excise:
            catalog = self.catalog(run_id)
            terms = catalog.group(tariff, group)
            charge = catalog.figure("excise", day, catalog.facts(tariff, group, {})) if terms else None
            self._excise[key] = (
                charge.rate * UNITS[charge.unit].in_pln * 1000 if charge and charge.rate is not None else None
            )
        return self._excise[key]
