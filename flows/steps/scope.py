"""Which points a run looks at, over which days, and in which batches."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from taryfa import __version__
from taryfa.flows.warehouse.changes import changes_since, input_changes, reading_changes
from taryfa.flows.warehouse.ledger import in_force_on, last_billed_day
from taryfa.flows.warehouse.points import find_points
from taryfa.flows.warehouse.proposals import IS_OPEN
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import current_versions, read_catalog, scan_master, versions_by_run
from taryfa.tariff_tables.faults import TaryfaError, suggest
from taryfa.transforms.days import DAWN_OF_TIME, DAY, OPEN_END
from taryfa.transforms.invoicing.changes import MOVES_ESTIMATES, OF_SOUNDNESS, REACH, find_sound_days, is_for_gas
from taryfa.transforms.invoicing.collective import keep_together
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.invoicing.work import invoices_in_force
from taryfa.transforms.rating.contracts.batches import split_windows
from taryfa.transforms.rating.inputs import among
from taryfa.transforms.schemas.invoicing import NO_POINT
from taryfa.transforms.schemas.rating import WINDOWS


def plan_batches(run: Run, request: Request) -> list[Path]:
    """A folder for each batch of points, which holds their WINDOWS: the days in which periods are to end.

    In the first night after an upgrade, `unchanged_to` is the day up to which nothing else has changed.
    """
    store = run.store()
    contracts = scan_master(store, current_versions(store), "contracts")
    chosen = _choose_points(store, contracts, request)
    billed_to = max(request.due_to, last_billed_day(store) or request.due_to)
    unchanged_to = pl.lit(None, pl.Date)
    if request.releases is not None:
        windows = _around_proposals(store, request.releases)
    elif request.reissues is not None:
        ends = in_force_on(store, request.reissues).group_by("point_id")
        windows = ends.agg(first_day=pl.min("covered_to"), last_day=pl.max("covered_to"))
    elif request.first_day is None:
        windows = _since_last_night(run, store, contracts, request).with_columns(last_day=billed_to)
        unchanged_to = pl.col("unchanged_to")
    else:
        # A prosumer's credit carries a correction through to the later months.
        accounts = contracts.filter(pl.col("settlement") != "none", request.corrects).select("point_id").collect()
        last_day = pl.when(pl.col("point_id").is_in(accounts["point_id"].implode())).then(billed_to)
        windows = _all_points(store).with_columns(
            first_day=request.first_day, last_day=last_day.otherwise(request.due_to)
        )
    if chosen is not None:
        windows = windows.filter(among(chosen))
    windows = windows.filter(pl.col("first_day") <= pl.col("last_day")).sort("point_id")
    windows = windows.select(*WINDOWS, unchanged_to=unchanged_to)

    folders = []
    batches = split_windows(windows, contracts, run.settings.run.batch_points)
    for number, batch in enumerate(keep_together(batches, contracts)):
        folders.append(folder := run.work / f"batch-{number:06}")
        folder.mkdir(exist_ok=True)
        batch.write_ipc(folder / "windows.arrow")
    return folders


def note_night(run: Run, request: Request) -> None:
    """Remember how far this night has looked, so that the next need only look at what changes."""
    with run.changing() as store:
        store.manifest.state["night"] = {
            "run": run.id,
            "due_to": str(min(request.due_to, request.ended_by)),
            "taryfa": __version__,
        }
        store.retire("changes", store.entries("changes"))


def _all_points(store: Store) -> pl.DataFrame:
    """Services go through a run as the bills of NO_POINT, which comes just before the first."""
    count = store.manifest.count_rows("points")
    has_services = "services" in current_versions(store) or store.entries("bills", pl.Series([NO_POINT]))
    return pl.select(point_id=pl.int_range(NO_POINT if has_services else 0, count, dtype=pl.Int32))


def _choose_points(store: Store, contracts: pl.LazyFrame, request: Request) -> pl.Series | None:
    chosen = None if request.points is None else find_points(store, request.points)["point_id"]
    if request.tariff:
        tariffs = read_catalog(store, current_versions(store)).tariffs
        if request.tariff not in tariffs:
            raise TaryfaError(f"There is no tariff {request.tariff}{suggest(request.tariff, tariffs) or '.'}")
        is_under = (pl.col("distribution_tariff") == request.tariff) | (pl.col("sale_tariff") == request.tariff)
        users = pl.concat(rows.filter(is_under).select("point_id") for rows in (contracts, store.scan("bills")))
        under = users.unique().collect()["point_id"]
        chosen = under if chosen is None else under.filter(under.is_in(chosen.implode()))
    return chosen


def _around_proposals(store: Store, ids: Sequence[int]) -> pl.DataFrame:
    """A forecast belongs to a period that runs on past it, so a window ends a day later."""
    chosen = store.scan("proposals").filter(pl.col("proposal_id").is_in(ids))
    last = pl.when(kind="forecast").then(pl.col("last_day") + DAY).otherwise("last_day")
    return chosen.group_by("point_id").agg(pl.min("first_day"), last_day=last.max()).collect()


def _since_last_night(run: Run, store: Store, contracts: pl.LazyFrame, request: Request) -> pl.DataFrame:
    """Each point's `first_day` and `unchanged_to`. The first night after an upgrade looks at all."""
    night = store.manifest.state.get("night")
    everything = _all_points(store).with_columns(first_day=DAWN_OF_TIME, unchanged_to=pl.lit(None, pl.Date))
    if night is None:
        return everything.update(_after_sound_invoices(run, store, contracts), on="point_id")
    changed = _changed_or_due(run, store, contracts, request, night)
    if night["taryfa"] == __version__:
        return changed.with_columns(unchanged_to=pl.lit(None, pl.Date))
    unchanged = changed.select("point_id", unchanged_to=pl.col("first_day") - DAY)
    return everything.with_columns(unchanged_to=OPEN_END).update(unchanged, on="point_id")


def _after_sound_invoices(run: Run, store: Store, contracts: pl.LazyFrame) -> pl.DataFrame:
    """The first night need not work out again what this version has billed from inputs that still stand."""
    own = store.scan("runs").filter(taryfa_version=__version__).select("run_id")
    bills = store.scan("bills").filter(pl.col("kind") != "forecast", ~pl.col("is_older").fill_null(False))
    invoices = invoices_in_force(bills.select(OF_SOUNDNESS).collect()).join(own.collect(), on="run_id")
    if invoices.is_empty():
        return pl.DataFrame(schema={"point_id": pl.Int32, "first_day": pl.Date})
    changes = changes_since(store, current_versions(store), invoices)
    sound = find_sound_days(invoices, changes, contracts, run.settings.billing.start)
    waiting = store.scan("proposals").select("point_id", "first_day").collect().join(sound, on="point_id", how="semi")
    return pl.concat([sound, waiting]).group_by("point_id").min()


def _changed_or_due(
    run: Run, store: Store, contracts: pl.LazyFrame, request: Request, night: Mapping[str, Any]
) -> pl.DataFrame:
    """Each point's `first_day`: from where something has changed, waits, or has come to its end."""
    versions = current_versions(store)
    # Other commands may have billed with inputs that have since been changed back.
    used = {tuple(each.items()) for run_id, each in versions_by_run(store).items() if run_id >= night["run"]}
    read = reading_changes(store, night["run"], versions)
    edited = pl.concat([read.clear(), *(input_changes(store, dict(old), versions) for old in used)])
    edited = edited.filter((pl.col("cause") != "upgrade") | (night["taryfa"] == __version__))
    is_edited = used != {tuple(versions.items())}  # a hold may be mended by a cell that moves no issued bill
    found = [
        edited.lazy().select("point_id", first_day=REACH),
        read.lazy().select("point_id", first_day="since"),
        store.scan("held").filter(is_edited).select("point_id", first_day="period_start"),
        store.scan("proposals").filter(IS_OPEN).select("point_id", "first_day"),
    ]

    services = pl.LazyFrame({"point_id": [NO_POINT]}, {"point_id": pl.Int32})
    if any(dict(old).get("services") != versions.get("services") for old in used):
        found.append(services.with_columns(first_day=DAWN_OF_TIME))

    unseen = date.fromisoformat(night["due_to"]) + DAY
    if unseen <= request.due_to:
        has_month_ended = (request.due_to + DAY).replace(day=1) > unseen
        ended = contracts.filter(has_month_ended | pl.col("valid_to").is_between(unseen, request.due_to))
        read_to = [
            store.scan(table).filter(pl.col(day).is_between(unseen, request.due_to + DAY))
            for table, day in (("totals", "period_end"), ("indexes", "read_on"))
        ]
        due = [_all_points(store).lazy()] if has_month_ended else [ended, *read_to]
        sold = scan_master(store, versions, "services").filter(pl.col("date").is_between(unseen, request.due_to))
        due.append(services.join(sold.select("date").head(1), how="cross"))
        if run.settings.accounts.forecasts and run.settings.accounts.gas_forecast_days:
            due.append(contracts.filter(is_for_gas(read_catalog(store, versions))))
        found += [rows.select("point_id", first_day=unseen) for rows in due]
    if len(moved := pl.concat([read, edited]).filter(MOVES_ESTIMATES)):
        found += _looking_ahead(run, store, moved["point_id"])
    return pl.concat(found).group_by("point_id").min().collect()


def _looking_ahead(run: Run, store: Store, points: pl.Series) -> list[pl.LazyFrame]:
    """Earlier periods that later readings bear on: the estimated, and those that wait for the next index."""
    held = store.scan("held", points).select("point_id", first_day="period_start")
    if not run.settings.estimation.enabled:
        return [held.join(store.scan("indexes", points), on="point_id", how="semi")]
    estimated = store.scan("bills", points).filter(pl.col("estimate_method").is_not_null())
    recent = estimated.filter(pl.col("period_end") >= pl.col("period_end").max().dt.offset_by("-13mo"))
    return [held, recent.select("point_id", first_day="period_start")]
