"""Which points a run looks at, over which days, and in which batches."""

from datetime import date
from pathlib import Path

import polars as pl

from taryfa import __version__
from taryfa.flows.orders import Order
from taryfa.flows.warehouse.changes import input_changes, reading_changes
from taryfa.flows.warehouse.ledger import last_billed_day
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.store import Store
from taryfa.flows.warehouse.versions import current_versions, read_catalog, scan_master, versions_by_run
from taryfa.tariff_tables.faults import TaryfaError, suggest
from taryfa.transforms.contracts.batches import split_windows
from taryfa.transforms.days import DAWN_OF_TIME, DAY
from taryfa.transforms.inputs import among

WINDOWS = pl.Schema({"point_id": pl.Int32, "first_day": pl.Date, "last_day": pl.Date})


def plan_batches(run: Run, order: Order) -> list[Path]:
    """A folder for each batch of points, which holds their WINDOWS: the days in which periods are to end."""
    store = run.store()
    contracts = scan_master(store, current_versions(store), "contracts")
    chosen = _choose_points(store, contracts, order)
    billed_to = max(order.due_to, last_billed_day(store) or order.due_to)
    if order.releases:
        windows = _waiting(store)
    elif order.first_day is None:
        windows = _since_last_night(run, store, contracts, order).with_columns(last_day=billed_to)
    else:
        # A prosumer's credit carries a correction through to the later months.
        accounts = contracts.filter(pl.col("settlement") != "none", order.corrects).select("point_id").collect()
        last_day = pl.when(pl.col("point_id").is_in(accounts["point_id"].implode())).then(billed_to)
        windows = _all_points(store).with_columns(first_day=order.first_day, last_day=last_day.otherwise(order.due_to))
    if chosen is not None:
        windows = windows.filter(among(chosen))
    windows = windows.filter(pl.col("first_day") <= pl.col("last_day")).select(*WINDOWS).cast(WINDOWS).sort("point_id")

    folders = []
    for number, batch in enumerate(split_windows(windows, contracts, run.settings.run.batch_points)):
        folders.append(folder := run.work / f"batch-{number:06}")
        folder.mkdir(exist_ok=True)
        batch.write_ipc(folder / "windows.arrow")
    return folders


def note_night(run: Run, order: Order) -> None:
    """Remember how far this night has looked, so that the next need only look at what changes."""
    with run.changing() as store:
        store.manifest.state["night"] = {"run": run.id, "due_to": str(order.due_to), "taryfa": __version__}
        store.retire("changes", store.entries("changes"))


def _all_points(store: Store) -> pl.DataFrame:
    count = sum(entry.rows for entry in store.entries("points"))
    return pl.select(point_id=pl.int_range(count, dtype=pl.Int32))


def _choose_points(store: Store, contracts: pl.LazyFrame, order: Order) -> pl.Series | None:
    chosen = None
    if order.points is not None:
        found = store.scan("points").filter(pl.col("point").is_in(order.points)).collect()
        if unknown := [point for point in order.points if point not in found["point"]]:
            raise TaryfaError(f"There is no contract and no reading for the point {', '.join(unknown)}.")
        chosen = found["point_id"]
    if order.tariff:
        tariffs = read_catalog(store, current_versions(store)).tariffs
        if order.tariff not in tariffs:
            raise TaryfaError(f"There is no tariff {order.tariff}{suggest(order.tariff, tariffs) or '.'}")
        is_under = (pl.col("distribution_tariff") == order.tariff) | (pl.col("sale_tariff") == order.tariff)
        users = pl.concat(rows.filter(is_under).select("point_id") for rows in (contracts, store.scan("bills")))
        under = users.unique().collect()["point_id"]
        chosen = under if chosen is None else under.filter(under.is_in(chosen.implode()))
    return chosen


def _waiting(store: Store) -> pl.DataFrame:
    waiting = [store.scan("held").filter(kind="outlier"), store.scan("unbilled").filter(kind="review")]
    periods = pl.concat(rows.select("point_id", "period_start", "period_end") for rows in waiting)
    return periods.group_by("point_id").agg(first_day=pl.min("period_start"), last_day=pl.max("period_end")).collect()


def _since_last_night(run: Run, store: Store, contracts: pl.LazyFrame, order: Order) -> pl.DataFrame:
    """Each point's `first_day`: from where something has changed, or a period has come to its end."""
    night = store.manifest.state.get("night")
    if night is None or night["taryfa"] != __version__:
        return _all_points(store).with_columns(first_day=DAWN_OF_TIME)
    versions = current_versions(store)
    # Other commands may have billed with inputs that have since been changed back.
    used = {tuple(each.items()) for run_id, each in versions_by_run(store).items() if run_id >= night["run"]}
    read = reading_changes(store, night["run"], versions)
    changed = [read, *(input_changes(store, dict(old), versions) for old in used)]
    found = [rows.lazy().select("point_id", first_day="since") for rows in changed]

    unseen = date.fromisoformat(night["due_to"]) + DAY
    if unseen <= order.due_to:
        has_month_ended = (order.due_to + DAY).replace(day=1) > unseen
        ended = contracts.filter(has_month_ended | pl.col("valid_to").is_between(unseen, order.due_to))
        read_to = [
            store.scan(table).filter(pl.col(day).is_between(unseen, order.due_to + DAY))
            for table, day in (("totals", "period_end"), ("indexes", "read_on"))
        ]
        due = [_all_points(store).lazy()] if has_month_ended else [ended, *read_to]
        if run.settings.accounts.forecasts and run.settings.accounts.gas_forecast_days:
            gas = [each.id for each in read_catalog(store, versions).tariffs.values() if each.commodity == "gas"]
            due.append(contracts.filter(pl.coalesce("sale_tariff", "distribution_tariff").is_in(gas)))
        found += [rows.select("point_id", first_day=unseen) for rows in due]
    if not read.is_empty():
        found += _looking_ahead(run, store, read["point_id"])
    return pl.concat(found).group_by("point_id").min().collect()


def _looking_ahead(run: Run, store: Store, points: pl.Series) -> list[pl.LazyFrame]:
    """Earlier periods that later readings bear on: the estimated, and those that wait for the next index."""
    held = store.scan("held", points).select("point_id", first_day="period_start")
    if not run.settings.estimation.enabled:
        return [held.join(store.scan("indexes", points), on="point_id", how="semi")]
    estimated = store.scan("bills", points).filter(pl.col("estimate_method").is_not_null())
    recent = estimated.filter(pl.col("period_end") >= pl.col("period_end").max().dt.offset_by("-13mo"))
    return [held, recent.select("point_id", first_day="period_start")]
