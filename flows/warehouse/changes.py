"""What has changed since a bill was issued or a night was run: for which points, from which day, and why."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from taryfa.flows.warehouse.store import Store
from taryfa.flows.warehouse.stored_readings import file_ids
from taryfa.flows.warehouse.versions import POINT_COLUMNS, Versions, read_catalog, scan_master
from taryfa.tariff_tables.catalog import Catalog
from taryfa.tariff_tables.master import MASTER
from taryfa.tariff_tables.vocabulary import NATIONAL
from taryfa.transforms.days import DAWN_OF_TIME, DAY, OPEN_END
from taryfa.transforms.inputs import among

# `cause` is readings, contract, rate, upgrade (of the built-in rates) or setting.
CHANGES = pl.Schema({"point_id": pl.Int32, "since": pl.Date, "until": pl.Date, "cause": pl.String})
CAUSES = {"prices": "rate", "heat_values": "rate", "pumped_water": "readings"}  # the other tables: contract
NO_MONEY = ("file", "line", "note", "source", "status", "clause", "name", "notes")
NEVER_ON_A_LINE = ("interest",)


def input_changes(store: Store, old: Versions, new: Versions, points: pl.Series | None = None) -> pl.DataFrame:
    """CHANGES between two versions of the master tables, tariffs and settings."""
    contracts = _contracts(store, new, points)
    found = [CHANGES.to_frame()]
    for name in MASTER:
        if old.get(name) != new.get(name) and name not in ("customers", "payments"):
            before, after = (scan_master(store, versions, name) for versions in (old, new))
            if points is not None:
                before, after = (rows.filter(among(points) | pl.col("point").is_null()) for rows in (before, after))
            rows = _changed_rows(before.collect(), after.collect())
            for_all = rows.filter(pl.col("point_id").is_null()).select(pl.min("since")).drop_nulls()
            if not for_all.is_empty():  # the operator's heat values
                gas = [tariff.id for tariff in read_catalog(store, new).tariffs.values() if tariff.commodity == "gas"]
                users = _by_tariff(contracts).filter(pl.col("tariff").is_in(gas)).collect()
                rows = pl.concat([rows.drop_nulls(), users.select("point_id").join(for_all, how="cross")])
            found.append(_as_changes(rows, CAUSES.get(name, "contract")))
    if old.get("tariffs") != new.get("tariffs"):
        found.append(_rate_changes(read_catalog(store, old), read_catalog(store, new), _by_tariff(contracts).collect()))
    if old.get("settings") != new.get("settings"):
        found.append(_as_changes(contracts.select("point_id", since=DAWN_OF_TIME).collect(), "setting"))
    return pl.concat(found)


def reading_changes(store: Store, version: int, new: Versions, points: pl.Series | None = None) -> pl.DataFrame:
    """CHANGES of meter data and market prices after a version of the warehouse."""
    files = store.scan("files").filter((pl.col("run_id") > version) | (pl.col("withdrawn_in") > version)).collect()
    if files.is_empty():
        return CHANGES.to_frame()
    is_new = pl.col("file_id").is_in(file_ids(files).implode())
    read = [
        store.scan("sums", points).filter(pl.col("version") > version).select("point_id", since="month"),
        store.scan("totals", points).filter(is_new).select("point_id", since=pl.col("period_start") - DAY),
        store.scan("indexes", points).filter(is_new).select("point_id", since=pl.col("read_on") - DAY),
    ]
    contracts = _contracts(store, new, points)
    sub_meters = [name for name in POINT_COLUMNS.values() if name != "point_id"]
    behind = contracts.unpivot(sub_meters, index="point_id", value_name="meter").drop_nulls().collect()
    of_meters = store.scan("sums", behind["meter"]).filter(pl.col("version") > version)
    read.append(behind.lazy().join(of_meters, left_on="meter", right_on="point_id").select("point_id", since="month"))
    found = [_as_changes(pl.concat(read).group_by("point_id").min().collect(), "readings")]

    priced_from = store.scan("market_prices").filter(is_new).select(pl.min("start").dt.date()).collect().item()
    if priced_from is not None:
        sheets = read_catalog(store, new).texts.sheets
        dynamic = [each.tariff for each in sheets if any("market_kwh" in row.values() for row in each.rows.values())]
        follows_market = pl.col("sale_tariff").is_in(dynamic) | (pl.col("settlement") == "net_billing_interval")
        found.append(
            _as_changes(contracts.filter(follows_market).select("point_id", since=priced_from).collect(), "rate")
        )
    return pl.concat(found)


def _contracts(store: Store, versions: Versions, points: pl.Series | None) -> pl.LazyFrame:
    contracts = scan_master(store, versions, "contracts")
    return contracts if points is None else contracts.filter(among(points))


def _by_tariff(contracts: pl.LazyFrame) -> pl.LazyFrame:
    sides = ["distribution_tariff", "sale_tariff"]
    return contracts.unpivot(sides, index="point_id", value_name="tariff").drop_nulls().drop("variable").unique()


def _as_changes(rows: pl.DataFrame, cause: str) -> pl.DataFrame:
    return rows.select("point_id", "since", until=OPEN_END, cause=pl.lit(cause)).cast(CHANGES)


def _changed_rows(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """The `point_id` of each row that is in only one version, and `since` when it matters."""
    columns = [name for name in after.columns if name not in NO_MONEY]
    both = pl.concat(rows.select(*columns, side=pl.lit(side)) for rows, side in ((before, -1), (after, 1)))
    changed = both.group_by(columns).agg(pl.sum("side")).filter(pl.col("side") != 0)
    dated = [name for name in ("valid_from", "date", "month") if after.schema.get(name) == pl.Date]
    since = pl.col(dated[0]).fill_null(DAWN_OF_TIME) if dated and "credit_kwh" not in columns else pl.lit(DAWN_OF_TIME)
    if "valid_to" in columns:  # a row that has only been given another end matters from the earlier end
        rest = [name for name in columns if name != "valid_to"]
        earlier_end = pl.col("valid_to").fill_null(OPEN_END).min().over(rest)
        since = pl.when(pl.sum("side").over(rest) == 0).then(earlier_end).otherwise(since)
    if "bill_from" in columns:  # it bears on the point's other rows too
        moved = (pl.col("bill_from").to_physical().fill_null(0) * pl.col("side")).sum().over("point_id") != 0
        since = pl.when(moved).then(DAWN_OF_TIME).otherwise(since)
    return changed.select("point_id", since=since)


def _rate_changes(old: Catalog, new: Catalog, users: pl.DataFrame) -> pl.DataFrame:
    before, after = dict(_terms(old)), dict(_terms(new))
    changed = set()
    for term in before.keys() | after.keys():
        tariff, is_built_in, since, *_ = term
        ends = sorted({terms[term] for terms in (before, after) if term in terms})
        if before.get(term) != after.get(term):
            first = ends[0] + DAY if len(ends) == 2 else since
            changed.add((tariff, first, ends[-1], "upgrade" if is_built_in else "rate"))
    rows = pl.DataFrame(
        sorted(changed), {"tariff": pl.String, "since": pl.Date, "until": pl.Date, "cause": pl.String}, orient="row"
    )
    # A seller's hours may be another tariff's.
    follows = [(tariff.id, each) for tariff in new.tariffs.values() for each in (tariff.id, NATIONAL, tariff.zones_of)]
    reach = pl.DataFrame(follows, {"user": pl.String, "tariff": pl.String}, orient="row")
    reached = pl.concat([rows.join(reach, on="tariff").drop("tariff"), rows.rename({"tariff": "user"})], how="diagonal")
    return users.join(reached.unique(), left_on="tariff", right_on="user").select(*CHANGES).unique()


def _terms(catalog: Catalog) -> Iterator[tuple[tuple[str, bool, date, str, str], date]]:
    """Each row of each tariff, without its end and its remarks, and its end."""
    for sheet in catalog.texts.sheets:
        for cells in sheet.rows.values():
            if cells.get("component") not in NEVER_ON_A_LINE:
                terms = sorted(each for each in cells.items() if each[0] not in (*NO_MONEY, "valid_to"))
                since = date.fromisoformat(cells.get("valid_from", str(DAWN_OF_TIME)))
                until = date.fromisoformat(cells.get("valid_to", str(OPEN_END)))
                yield (sheet.tariff, sheet.is_built_in, since, sheet.table, repr(terms)), min(until, OPEN_END)
    for settings in catalog.texts.settings:
        values = sorted((key, str(value)) for key, value in settings.values.items() if key not in NO_MONEY)
        yield (settings.tariff, settings.is_built_in, DAWN_OF_TIME, "settings", repr(values)), OPEN_END
