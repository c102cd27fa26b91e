"""Short ways to ask the catalog, and to give it tariffs of one's own."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path

from taryfa.flows.readers.tariffs import read_tariffs
from taryfa.tariff_tables.catalog.catalog import Catalog, Charge, Facts
from taryfa.tariff_tables.catalog.schedules import zones_of
from taryfa.tariff_tables.vocabulary import MEASURES

BUILT_IN = Catalog(read_tariffs(None))
USUAL = "annual_kwh=2000; contracted_power_kw=10"


def facts_of(text: str) -> Facts:
    pairs = dict(part.strip().split("=") for part in f"{USUAL}; {text}".split(";") if part.strip())
    return {fact: (Decimal(value) if fact in MEASURES else value) if value else None for fact, value in pairs.items()}


def charges_of(contract: str, facts: str = "", catalog: Catalog = BUILT_IN) -> list[Charge]:
    """The charges of a contract written as `energa-operator G12 2022-07-01`."""
    tariff, group, day = contract.split()
    zones = sorted(zones_of(catalog.schedule(tariff, group, date.fromisoformat(day))))
    return catalog.charges(tariff, group, date.fromisoformat(day), facts_of(facts), zones)


def charge_of(contract: str, what: str, facts: str = "", catalog: Catalog = BUILT_IN) -> Charge:
    """The charge written as `network_variable`, `network_variable night` or `network_variable/above_baseline`."""
    name, _, zone = what.partition(" ")
    component, _, variant = name.partition("/")
    found = (each for each in charges_of(contract, facts, catalog) if each.component == component)
    return next(each for each in found if each.variant == variant and zone in ("", each.zone))


def formula_of(contract: str, facts: str = "", catalog: Catalog = BUILT_IN) -> dict[str, str]:
    charges = charges_of(contract, facts, catalog)
    return {f"{each.component}/{each.variant}".rstrip("/"): each.determinant for each in charges}


def write(folder: Path, files: Mapping[str, str]) -> Path:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder
