"""What a document says of tariffs and contracts, from the tables that its bill's run used."""

from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

import polars as pl

from taryfa.flows.outputs.invoices.bill import Item
from taryfa.flows.outputs.pages.layout import one_line
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import current_versions, read_catalog, scan_master, versions_by_run
from taryfa.tariff_tables.catalog.catalog import Tariff
from taryfa.tariff_tables.vocabulary import ONE_OFFS, UNITS

TABLES = ("contracts", "customers")


class Charge(NamedTuple):
    item: Item
    order: tuple[Any, ...]
    excise_rates: tuple[Decimal, ...]  # in zł/MWh, on its first day and its last


class Terms:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._versions = {store.manifest.version: current_versions(store), **versions_by_run(store)}
        self.catalog = cache(lambda run_id: read_catalog(store, self._versions[run_id]))
        self.tariffs, self.charge = cache(self._tariffs), cache(self._charge)
        self.zone_labels = cache(self._zone_labels)

    def of_contracts(self, bills: pl.DataFrame) -> pl.DataFrame:
        """With each contract's `valid_from`, `valid_to` and `remote_reading`, and its recipient's id and country."""
        last_rows = pl.col("valid_to", "remote_reading").sort_by("valid_from").last()
        parts = []
        for (run_id,), own in bills.group_by("run_id"):
            contracts, customers = (scan_master(self._store, self._versions[run_id], each) for each in TABLES)
            terms = (
                contracts.filter(pl.col("point_id").is_in(own["point_id"].implode()))
                .group_by("point_id", customer=pl.coalesce("customer", "point"))
                .agg(pl.min("valid_from"), last_rows)
            )
            units = customers.filter(pl.col("customer").is_in(own["recipient"].implode())).select(
                pl.col("internal_id", "country").name.prefix("recipient_"), recipient="customer"
            )
            joined = own.lazy().join(terms, on=["point_id", "customer"], how="left")
            parts.append(joined.join(units, on="recipient", how="left"))
        return pl.concat(parts).collect()

    def _tariffs(self, runs: tuple[int, ...]) -> dict[str, Tariff]:
        """A correction may take back a tariff that only an earlier run knew."""
        return {name: tariff for run_id in runs for name, tariff in self.catalog(run_id).tariffs.items()}

    def _zone_labels(self, run_id: int, *tariffs: str | None) -> dict[str, dict[str, str]]:
        """By zone and language."""
        catalog = self.catalog(run_id)
        return {
            zone: {language: one_line(label) for language, label in labels.items()}
            for tariff in tariffs
            if tariff and tariff in catalog.tariffs
            for zone, labels in catalog.zone_labels(tariff).items()
        }

    def _charge(self, runs: tuple[int, ...], *cells: Any) -> Charge:
        month, component, name, zone, variant, group, *days = cells
        tariff, catalog = self.tariffs(runs).get(name), self.catalog(runs[-1])
        side = "other" if component in ONE_OFFS or tariff is None else tariff.side
        item, rates = Item(side, month, component, name, zone, one_line(variant or "")), set()
        if component == "energy" and catalog.group(name, group):
            duties = (catalog.figure("excise", day, catalog.facts(name, group, {})) for day in days)
            rates = {each.rate * UNITS[each.unit].in_pln * 1000 for each in duties if each and each.rate is not None}
        return Charge(item, item.order(), tuple(sorted(rates)))
