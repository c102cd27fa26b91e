"""Reading what has changed since a bill was issued or a night was run. transforms/invoicing says what that means."""

from collections.abc import Iterator
from itertools import permutations

import polars as pl

from taryfa.flows.warehouse.readings.stored import file_ids
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import Versions, list_sub_meters, read_catalog, scan_master, versions_by_run
from taryfa.transforms.days import DAWN_OF_TIME, DAY, OPEN_END
from taryfa.transforms.invoicing import changes
from taryfa.transforms.invoicing.changes import CAUSES, MARKET_PRICES, READINGS, SETTINGS, as_changes
from taryfa.transforms.invoicing.edits import TermEdit, differing_rows, differing_terms
from taryfa.transforms.rating.inputs import among
from taryfa.transforms.schemas.invoicing import CHANGES, Changes
from taryfa.transforms.schemas.rating import OTHER_METERS


def edited_rows(
    store: Store, old: Versions, new: Versions, table: str, points: pl.Series | None = None
) -> pl.DataFrame:
    """A master table's `differing_rows`; with `points`, theirs and those that are for all."""
    before, after = (scan_master(store, versions, table) for versions in (old, new))
    if points is not None:
        before, after = (rows.filter(among(points) | pl.col("point").is_null()) for rows in (before, after))
    if table == "contracts":  # an empty cell may hold a period, but it bills as `none` does
        before, after = (rows.with_columns(pl.col("settlement").fill_null("none")) for rows in (before, after))
    return differing_rows(before.collect(), after.collect())


def edited_terms(store: Store, old: Versions, new: Versions) -> list[TermEdit]:
    if old.get("tariffs") == new.get("tariffs"):
        return []
    return differing_terms(read_catalog(store, old).texts, read_catalog(store, new).texts)


def input_changes(store: Store, old: Versions, new: Versions, points: pl.Series | None = None) -> Changes:
    """Between two versions of the master tables, tariffs and settings."""
    contracts, catalog = _contracts(store, new, points), read_catalog(store, new)
    found = [CHANGES.empty()]
    for table in (table for table in CAUSES if old.get(table) != new.get(table)):
        gas_points = contracts.filter(changes.is_for_gas(catalog)).select("point_id").unique().collect().to_series()
        found.append(changes.table_changes(table, edited_rows(store, old, new, table, points), gas_points))
    if len(links := pl.concat(list_sub_meters(store, versions, points) for versions in (old, new)).unique()):
        for table in (table for table in ("contracts", "meters") if old.get(table) != new.get(table)):
            edited = edited_rows(store, old, new, table, links["point_id"])
            found.append(changes.of_parents(changes.table_changes(table, edited, links["point_id"].clear()), links))
    if old.get("contracts") != new.get("contracts"):
        found.append(_share_changes(store, old, new, points))
    if edits := edited_terms(store, old, new):
        terms = contracts.select("point_id", "distribution_tariff", "sale_tariff", "group", "sale_group").collect()
        found.append(changes.tariff_changes(edits, changes.tariffs_of(terms), catalog))
    if old.get("settings") != new.get("settings"):
        everyone = contracts.select("point_id", since=DAWN_OF_TIME, until=OPEN_END).unique().collect()
        found.append(as_changes(everyone, "setting", SETTINGS))
    return pl.concat(found)


def _share_changes(store: Store, old: Versions, new: Versions, points: pl.Series | None) -> Changes:
    """A sharer's contract bears on its source, which keeps the rest of its export, and the source's on its sharers."""
    both = pl.concat(scan_master(store, each, "contracts").select("point_id", "source_point_id") for each in (old, new))
    pairs = both.drop_nulls().unique().collect()
    links = pl.concat(pairs.select(point_id=one, parent_point_id=other) for one, other in permutations(pairs.columns))
    links = links.join(
        _contracts(store, new, points).select(parent_point_id="point_id").collect(), on="parent_point_id", how="semi"
    )
    if links.is_empty():
        return CHANGES.empty()
    edited = edited_rows(store, old, new, "contracts", links["point_id"])
    return changes.of_parents(changes.table_changes("contracts", edited, links["point_id"].clear()), links)


def reading_changes(store: Store, version: int, new: Versions, points: pl.Series | None = None) -> Changes:
    """Of meter data, market prices and zone signals, after a version of the warehouse."""
    files = store.scan("files").filter((pl.col("run_id") > version) | (pl.col("withdrawn_in") > version)).collect()
    if files.is_empty():
        return CHANGES.empty()
    is_new = pl.col("file_id").is_in(file_ids(files).implode())
    contracts = _contracts(store, new, points)
    read = pl.concat(_days_read(store, version, is_new, contracts, points)).unique().collect()
    found = [as_changes(read, "readings", READINGS)]
    if len(links := list_sub_meters(store, new, points)):
        behind = pl.concat(_days_read(store, version, is_new, contracts.clear(), links["point_id"])).unique().collect()
        found.append(changes.of_parents(as_changes(behind, "readings", READINGS), links))
    days = pl.col("start").dt.date()
    for table, follows in (("market_prices", changes.follows_market), ("zone_signals", changes.follows_signal)):
        sent = store.scan(table).filter(is_new).select(since=days.min(), until=days.max() + DAY).drop_nulls().collect()
        if len(sent):
            following = contracts.filter(follows(read_catalog(store, new))).select("point_id").unique()
            found.append(as_changes(following.collect().join(sent, how="cross"), "rate", MARKET_PRICES))
    return pl.concat(found)


def changes_since(store: Store, versions: Versions, invoices: pl.DataFrame) -> pl.DataFrame:
    """The CHANGES of these invoices' points since each `run_id` and `readings_version`, which stand beside them."""
    used = versions_by_run(store)
    return pl.concat(
        changed.with_columns(run_id=pl.lit(run_id, pl.Int32), readings_version=pl.lit(version, pl.Int32))
        for (run_id, version), rows in invoices.group_by("run_id", "readings_version")
        for changed in (
            input_changes(store, used.get(run_id, versions), versions, rows["point_id"]),
            reading_changes(store, version, versions, rows["point_id"]),
        )
    )


def _days_read(
    store: Store, version: int, is_new: pl.Expr, contracts: pl.LazyFrame, points: pl.Series | None
) -> Iterator[pl.LazyFrame]:
    months = {"since": pl.col("month"), "until": pl.col("month").dt.month_end()}
    yield store.scan("sums", points).filter(pl.col("version") > version).select("point_id", **months)
    # A total ends the period before it. An index ends one and starts the next, at the start of its day or at the end.
    spans = {"since": pl.col("period_start") - DAY, "until": pl.col("period_end")}
    yield store.scan("totals", points).filter(is_new).select("point_id", **spans)
    around = {"since": pl.col("read_on") - DAY, "until": pl.col("read_on") + DAY}
    yield store.scan("indexes", points).filter(is_new).select("point_id", **around)
    yield store.scan("left_series", points).filter(is_new).select("point_id", since="first_day", until="last_day")
    sub_meters = [f"{name}_id" for name in OTHER_METERS]
    behind = contracts.unpivot(sub_meters, index="point_id", value_name="meter").drop_nulls().collect()
    of_meters = store.scan("sums", behind["meter"]).filter(pl.col("version") > version)
    yield behind.lazy().join(of_meters, left_on="meter", right_on="point_id").select("point_id", **months)


def _contracts(store: Store, versions: Versions, points: pl.Series | None) -> pl.LazyFrame:
    contracts = scan_master(store, versions, "contracts")
    return contracts if points is None else contracts.filter(among(points))
