"""What a document says of the tariffs, from the tables that its bill's run used."""

from datetime import date
from decimal import Decimal

from taryfa.flows.warehouse.store import Store
from taryfa.flows.warehouse.versions import current_versions, read_catalog, versions_by_run
from taryfa.tariff_tables.catalog import Catalog
from taryfa.tariff_tables.vocabulary import UNITS


class Terms:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._versions = {store.manifest.version: current_versions(store), **versions_by_run(store)}
        self._catalogs: dict[int, Catalog] = {}
        self._excise: dict[tuple[int, str, str, date], Decimal | None] = {}

    def catalog(self, run_id: int) -> Catalog:
        if run_id not in self._catalogs:
            self._catalogs[run_id] = read_catalog(self._store, self._versions[run_id])
        return self._catalogs[run_id]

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
