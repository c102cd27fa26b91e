"""Format 3 stores the account, and records deliveries."""

import polars as pl

from taryfa.flows.warehouse.storage.store import Store


def migrate(store: Store) -> None:
    manifest = store.manifest
    manifest.add("prosumer_balances", manifest.tables.pop("closings", []))
    for table in ("closing_interest", "adjustments", "hour_sums"):  # the account has the first; the others are unused
        store.retire(table, store.entries(table))
        del manifest.tables[table]
    manifest.state["documents_before_delivery"] = manifest.state.get("documents", 0)
    _complete_proposals(store)
    for place, entry in enumerate(store.entries("inputs")):
        if not str(entry.content).startswith("contracts:"):
            continue
        rows = pl.read_parquet(store.verified(entry), glob=False)
        if "parent_point" not in rows.columns:  # format 1 wrote yes for an empty power_control
            rows = rows.with_columns(power_control=pl.when(~pl.col("power_control")).then(False))
            store.retire("inputs", [entry])
            manifest.tables["inputs"].insert(place, store.write("inputs", rows, content=entry.content))


def _complete_proposals(store: Store) -> None:
    """Those from format 1 had only their amounts. The next run that looks at one proposes it anew, with its lines."""
    money = pl.Decimal(18, 2)
    given = {
        "vat": pl.lit(0, money),
        "gross": pl.col("net"),
        "forecasts": pl.lit(0, money),
        "deposit": pl.lit(0, money),
        "covered_from": pl.col("period_start"),
        "covered_to": pl.col("period_end"),
        **dict.fromkeys(("is_new_buyer", "is_upgrade", "is_older"), pl.lit(False)),
    }
    for entry in store.entries("proposals"):
        rows = pl.read_parquet(store.verified(entry), glob=False)
        filled = {name: pl.when(~pl.col("is_whole")).then(value) for name, value in given.items()}
        rows = rows.with_columns(
            (pl.coalesce(name, value) if name in rows.columns else value).alias(name) for name, value in filled.items()
        )
        store.retire("proposals", [entry])
        store.manifest.add("proposals", [store.write("proposals", rows.drop("is_whole"))])
