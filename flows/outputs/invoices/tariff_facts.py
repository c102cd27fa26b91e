"""What a document says of the tariffs, from the tables that its bill's run used."""

from datetime import date
from decimal import Decimal

from taryfa.flows.outputs.invoices.bill import one_line
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import current_versions, read_catalog, versions_by_run
from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.vocabulary import UNITS

Labels = dict[str, dict[str, str]]  # by zone and language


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
