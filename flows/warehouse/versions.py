"""The master tables, tariffs and settings that runs have used, kept by the hash of their content."""

import json
from collections.abc import Mapping
from functools import cache, lru_cache
from pathlib import Path

import polars as pl

from taryfa.flows.settings import Accounts, Conventions, Settings
from taryfa.flows.warehouse.storage.manifest import Entry
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.tables.columns import parse, typed
from taryfa.tariff_tables.tables.master import BILLING_TABLES, MASTER
from taryfa.tariff_tables.vocabulary import BALANCE
from taryfa.transforms.rating.inputs import Rounding, Rules

# Which version of each input: a master table's name, "tariffs" or "settings", to a hash.
Versions = Mapping[str, str]
# Columns that name a point, and the column for its id.
POINT_COLUMNS = {each.name: f"{each.name}_id" for table in MASTER.values() for each in table.columns if each.is_point}


def current_versions(store: Store) -> dict[str, str]:
    return dict(store.manifest.state.get("inputs", {}))


def versions_by_run(store: Store) -> dict[int, Versions]:
    return {run: json.loads(inputs) for run, inputs in store.scan("runs").select("run_id", "inputs").collect().rows()}


def input_entry(store: Store, name: str, version: str | None) -> Entry | None:
    return next((entry for entry in store.entries("inputs") if entry.content == f"{name}:{version}"), None)


def input_path(store: Store, name: str, version: str | None) -> Path | None:
    entry = input_entry(store, name, version)
    return store.verified(entry) if entry else None


@cache
def master_schema(name: str) -> pl.Schema:
    table = MASTER[name]
    ids = {POINT_COLUMNS[column.name]: pl.Int32() for column in table.columns if column.name in POINT_COLUMNS}
    return pl.Schema({**parse(table, table.empty()).schema, **ids})


def scan_master(store: Store, versions: Versions, name: str) -> pl.LazyFrame:
    """A master table, typed, with the id beside each point. Balance meters are no contracts, and are left out."""
    rows = _scan_stored(store, versions, name)
    return rows.filter(pl.col("kind") != BALANCE) if name == "contracts" else rows


def scan_balance_meters(store: Store, versions: Versions) -> pl.LazyFrame:
    return _scan_stored(store, versions, "contracts").filter(kind=BALANCE).select("point_id")


def _scan_stored(store: Store, versions: Versions, name: str) -> pl.LazyFrame:
    """Columns that were added since it was stored get their defaults."""
    table, path = MASTER[name], input_path(store, name, versions.get(name))
    if path is None:
        return master_schema(name).to_frame().lazy()
    rows = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    stored = rows.collect_schema()
    added = [column for column in table.columns if column.name not in stored]
    ids = [POINT_COLUMNS[column.name] for column in table.columns if column.name in POINT_COLUMNS]
    return (
        rows.with_columns(pl.lit(None, pl.String).alias(column.name) for column in added)
        .with_columns(map(typed, added))
        .with_columns(pl.lit(None, pl.Int32).alias(name) for name in ids if name not in stored)
    )


def read_master(store: Store, versions: Versions, is_wanted: pl.Expr) -> dict[str, pl.DataFrame]:
    """The tables that bills are made from, for the wanted points. A row that names no point is for all."""
    tables = {name: scan_master(store, versions, name) for name in BILLING_TABLES}
    kept = {name: is_wanted | pl.col("point").is_null() if name == "heat_values" else is_wanted for name in tables}
    return dict(zip(tables, pl.collect_all(rows.filter(kept[name]) for name, rows in tables.items()), strict=True))


def read_catalog(store: Store, versions: Versions) -> Catalog:
    if path := input_path(store, "tariffs", versions.get("tariffs")):
        return _catalog_in(path)
    from taryfa.flows.readers.tariffs import read_tariffs

    return Catalog(read_tariffs(None))


@lru_cache(maxsize=8)
def _catalog_in(path: Path) -> Catalog:
    return Catalog.from_bytes(path.read_bytes())


def settings_that_move_money(settings: Settings) -> bytes:
    billing = settings.billing.model_dump(mode="json", include={"start", "tariffs", *Conventions.model_fields})
    return json.dumps({"billing": billing, "estimation": settings.estimation.model_dump()}, sort_keys=True).encode()


def read_rules(store: Store, versions: Versions) -> Rules:
    path = input_path(store, "settings", versions.get("settings"))
    return rules_of(Settings.model_validate_json(path.read_bytes() if path else b"{}"))


def read_account_settings(store: Store, versions: Versions) -> Accounts:
    path = input_path(store, "accounts", versions.get("accounts"))
    return Accounts.model_validate_json(path.read_bytes() if path else b"{}")


def rules_of(settings: Settings) -> Rules:
    billing, estimation = settings.billing, settings.estimation

    def rounding(own: Conventions) -> Rounding:
        return Rounding(
            vat_per_line=(own.vat or billing.vat) == "per_line",
            whole_kwh=(own.quantities or billing.quantities) == "whole_kwh",
            levies_per_zone=(own.levies or billing.levies) == "per_zone",
        )

    by_tariff = {tariff: rounding(own) for tariff, own in billing.tariffs.items()}
    return Rules(billing.start, rounding(billing), by_tariff, estimation.enabled, estimation.longest_gap_hours)
