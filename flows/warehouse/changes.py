"""Reading what has changed since a bill was issued or a night was run. transforms/invoicing says what that means."""

from collections.abc import Sequence

import polars as pl

from taryfa.flows.warehouse.readings.stored import file_ids, indexes_in_force
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import Versions, read_catalog, scan_master, versions_by_run
from taryfa.transforms.days import DAWN_OF_TIME, DAY, OPEN_END
from taryfa.transforms.invoicing import changes
from taryfa.transforms.invoicing.changes import CAUSES, MARKET_PRICES, READINGS, SETTINGS, as_changes
from taryfa.transforms.invoicing.edits import TermEdit, differing_rows, differing_terms
from taryfa.transforms.rating.inputs import among
from taryfa.transforms.schemas.invoicing import CHANGES, Changes
from taryfa.transforms.schemas.rating import OTHER_METERS

# Pairs of a contract's columns: what befalls the first point bears on the bill of the second.
READ_WITH = (("point_id", "parent_point_id"), *((f"{name}_id", "point_id") for name in OTHER_METERS))
SHARER = ("point_id", "source_point_id")  # a source keeps the rest of its export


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
        changed = changes.table_changes(table, edited_rows(store, old, new, table, points), gas_points)
        found.append(changes.until_supplied(changed, contracts) if table == "fees" else changed)
    for table in (table for table in ("contracts", "meters") if old.get(table) != new.get(table)):
        links = pl.concat(_find_links(store, versions, points, (*READ_WITH, SHARER)) for versions in (old, new))
        if len(links := links.unique()):
            edited = edited_rows(store, old, new, table, links["point_id"])
            found.append(_pass_on(store, changes.table_changes(table, edited, links["point_id"].clear()), links))
    fees = scan_master(store, new, "fees")
    if "fees" in new and old.get("contracts") != new.get("contracts"):
        found.append(changes.moved_fees(fees, _contracts(store, old, points), contracts))
    if edits := edited_terms(store, old, new):
        terms = contracts.select("point_id", "distribution_tariff", "sale_tariff", "group", "sale_group")
        passed_on = terms.join(fees.drop_nulls("tariff"), on="point_id").with_columns(distribution_tariff="tariff")
        users = changes.tariffs_of(pl.concat([terms, passed_on.select(terms.collect_schema().names())]).collect())
        found.append(changes.tariff_changes(edits, users, catalog))
    if old.get("settings") != new.get("settings"):
        everyone = contracts.select("point_id", since=DAWN_OF_TIME, until=OPEN_END).unique().collect()
        found.append(as_changes(everyone, "setting", SETTINGS))
    return pl.concat(found)


def _pass_on(store: Store, changed: Changes, links: pl.DataFrame) -> Changes:
    return changes.pass_on(changed, links, indexes_in_force(store, changed["point_id"]))


def _find_links(
    store: Store, versions: Versions, points: pl.Series | None, columns: Sequence[tuple[str, str]]
) -> pl.DataFrame:
    """Each `point_id` that `bears_on` one of these points."""
    contracts = scan_master(store, versions, "contracts")
    links = pl.concat(contracts.select(point_id=one, bears_on=other) for one, other in columns).drop_nulls()
    return links.filter(points is None or pl.col("bears_on").is_in(points.implode())).unique().collect()


def reading_changes(store: Store, version: int, new: Versions, points: pl.Series | None = None) -> Changes:
    """Of meter data, market prices and zone signals, after a version of the warehouse."""
    files = store.scan("files").filter((pl.col("run_id") > version) | (pl.col("withdrawn_in") > version)).collect()
    if files.is_empty():
        return CHANGES.empty()
    is_new = pl.col("file_id").is_in(file_ids(files).implode())
    contracts = _contracts(store, new, points)
    found = [_days_read(store, version, is_new, points)]
    if len(links := _find_links(store, new, points, READ_WITH)):
        found.append(_pass_on(store, _days_read(store, version, is_new, links["point_id"]), links))
    days = pl.col("start").dt.date()
    for table, follows in (("market_prices", changes.follows_market), ("zone_signals", changes.follows_signal)):
        sent = store.scan(table).filter(is_new).select(since=days.min(), until=days.max() + DAY).drop_nulls().collect()
        if len(sent):
            following = contracts.filter(follows(read_catalog(store, new))).select("point_id").unique()
            found.append(as_changes(following.collect().join(sent, how="cross"), "rate", MARKET_PRICES))
    return pl.concat(found)


def changes_since(store: Store, versions: Versions, billed: pl.DataFrame) -> pl.DataFrame:
    """The CHANGES of the `billed` points since each `run_id` and `readings_version`, which stand beside them."""
    used = versions_by_run(store)
    return pl.concat(
        changed.with_columns(run_id=pl.lit(run_id, pl.Int32), readings_version=pl.lit(version, pl.Int32))
        for (run_id, version), rows in billed.group_by("run_id", "readings_version")
        for changed in (
            input_changes(store, used.get(run_id, versions), versions, rows["point_id"]),
            reading_changes(store, version, versions, rows["point_id"]),
        )
    )


def _days_read(store: Store, version: int, is_new: pl.Expr, points: pl.Series | None) -> Changes:
    # A total ends the period before it. An index ends one and starts the next, at the start of its day or at the end.
    tables = {
        "sums": (pl.col("version") > version, pl.col("month"), pl.col("month").dt.month_end()),
        "totals": (is_new, pl.col("period_start") - DAY, pl.col("period_end")),
        "indexes": (is_new, pl.col("read_on") - DAY, pl.col("read_on") + DAY),
        "left_series": (is_new, pl.col("first_day"), pl.col("last_day")),
    }
    read = pl.concat(
        store.scan(table, points).filter(is_later).select("point_id", since=since, until=until)
        for table, (is_later, since, until) in tables.items()
    )
    return as_changes(read.unique().collect(), "readings", READINGS)


def _contracts(store: Store, versions: Versions, points: pl.Series | None) -> pl.LazyFrame:
    contracts = scan_master(store, versions, "contracts")
    return contracts if points is None else contracts.filter(among(points))
