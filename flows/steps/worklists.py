"""Bringing the tables that say how things stand up to date, once every batch is done."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

import polars as pl

from taryfa.flows.steps.batch_files import Aftermath, Findings, scan_frames
from taryfa.flows.warehouse.ledger import own_bills
from taryfa.flows.warehouse.proposals import IS_OPEN, replace_proposals
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.storage.tables import TABLES
from taryfa.flows.warehouse.versions import POINT_COLUMNS, current_versions, scan_master
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.invoicing.series import Series
from taryfa.transforms.review import vanished, worklists
from taryfa.transforms.schemas.declaring import conform

Notice = tuple[None, str, str]
NOTICES = pl.Schema(dict.fromkeys(("point", "kind", "message"), pl.String()))


def update_worklists(run: Run, request: Request, folders: Sequence[Path]) -> Path:
    """Replace what was said of the examined periods. Returns a folder with what this run itself has found."""
    (found := run.work / "worklists").mkdir(exist_ok=True)
    batches = list(folders)
    with run.changing() as store:
        chosen = store.scan("proposals").filter(pl.col("proposal_id").is_in(request.releases or [])).collect()
        own = _update_tables(store, request, batches) if batches else {}
        store.replace(
            "held", store.scan("held").filter(~(worklists.is_not_due(request) & (pl.col("kind") == "fault"))).collect()
        )
        proposals = _update_proposals(store, request, batches)
        issued = own_bills(store)
        left = (
            chosen.join(issued.select("proposal_id").collect(), on="proposal_id", how="anti") if len(chosen) else chosen
        )
        said = [*_tell_of_order(run, store, request), *_tell_of_nameless(store), *_tell_of_days(run, store, request)]
        notices = pl.concat([worklists.tell_of_unreleased(left, proposals), pl.DataFrame(said, NOTICES, orient="row")])
        show_what_waits(store, issued.filter(not request.is_unattended), request)

        if request.releases is not None:  # the others were known, and are no news
            proposals = proposals.filter((pl.col("run_id") == run.id) | pl.col("proposal_id").is_in(request.releases))
        held, unbilled = _as_held_and_unbilled(store, proposals)
        own["held"] = pl.concat([own.get("held", held.clear()), held])
        own["unbilled"] = pl.concat([own.get("unbilled", unbilled.clear()), unbilled])
        own |= {"proposals": proposals.filter(IS_OPEN), "notices": notices}
        for table, rows in own.items():
            rows.write_ipc(found / f"{table}.arrow")
    return found


def _update_tables(store: Store, request: Request, batches: list[Path]) -> dict[str, pl.DataFrame]:
    windows = pl.scan_ipc([folder.parent / "windows.arrow" for folder in batches], glob=False)
    examined = scan_frames(Aftermath, "examined", batches)
    said = {
        "held": scan_frames(Findings, "held", batches).collect().with_columns(run_id=store.manifest.version),
        "unbilled": scan_frames(Findings, "unbilled", batches).collect(),
        "credits": scan_frames(Aftermath, "credits", batches).collect(),
        "warnings": _name_warnings(store, scan_frames(Findings, "warnings", batches).collect()),
    }
    said = {table: conform(TABLES[table], rows) for table, rows in said.items()}
    for table, new in said.items():
        if table == "credits" and not _has_outdated_credits(store, windows, examined, request):
            store.append(table, new.sort(pl.all()))  # years of them need not be written again each month
            continue
        kept = old = store.scan(table).collect()
        if len(old):
            outdated = worklists.find_outdated(table, old.lazy().with_row_index("row"), windows, examined, request)
            kept = old.with_row_index("row").join(outdated.collect(), on="row", how="anti").drop("row")
        _replace(store, table, pl.concat([kept, worklists.keep_first_run(new, old) if table == "held" else new]))
    return {table: rows for table, rows in said.items() if table != "credits"}


def _has_outdated_credits(store: Store, windows: pl.LazyFrame, examined: pl.LazyFrame, request: Request) -> bool:
    first_day = examined.select(pl.min("first_day")).collect().item() or date.max
    recent = store.scan("credits").filter(pl.col("period_end") >= first_day).with_columns(row=0)
    return not worklists.find_outdated("credits", recent, windows, examined, request).collect().is_empty()


def _replace(store: Store, table: str, rows: pl.DataFrame) -> None:
    store.replace(table, rows.sort(pl.exclude("run_id")))


def _name_warnings(store: Store, warnings: pl.DataFrame) -> pl.DataFrame:
    """Add `point`. A store's sub-meters need no contract of their own."""
    if warnings.is_empty():
        return warnings.with_columns(point=pl.lit(None, pl.String))
    contracts = scan_master(store, current_versions(store), "contracts")
    sub_meters = (
        contracts.unpivot([name for name in POINT_COLUMNS.values() if name != "point_id"]).drop_nulls().collect()
    )
    is_sub_meter = pl.col("point_id").is_in(sub_meters["value"].implode()) & (pl.col("kind") == "no_contract")
    return warnings.filter(~is_sub_meter).join(
        store.scan("points", warnings["point_id"]).collect(), on="point_id", how="left"
    )


def _update_proposals(store: Store, request: Request, batches: list[Path]) -> pl.DataFrame:
    """Returns those that this run has left waiting."""
    old, doubts = (store.scan(table).collect() for table in ("proposals", "proposal_doubts"))
    new, new_doubts, outdated = old.clear(), doubts.clear(), old.clear()
    if batches:
        new, new_doubts, outdated = (
            scan_frames(Aftermath, name, batches).collect() for name in ("proposals", "proposal_doubts", "outdated")
        )
    kept = old.join(outdated, on="proposal_id", how="anti")
    kept = kept.filter(~(worklists.is_not_due(request) & pl.col("corrects").is_null() & IS_OPEN))
    doubts = doubts.join(kept, on="proposal_id", how="semi")
    replace_proposals(store, pl.concat([kept, new]), pl.concat([doubts, new_doubts]))
    return new


def show_what_waits(store: Store, accepted: pl.LazyFrame, request: Request | None = None) -> None:
    """Show the proposals in `held` and `unbilled`, and in `warnings` the losses that no person has `accepted`."""
    proposals = store.scan("proposals").collect()
    held, unbilled = _as_held_and_unbilled(store, proposals)
    gone = store.scan("vanished").collect()
    if len(gone):
        is_over = pl.col("bears_until") <= request.due_to if request and request.is_whole_night else pl.lit(False)
        bills = accepted.with_columns(first_day="period_start", last_day="period_end").collect()
        store.replace("vanished", gone := vanished.unaccepted(gone, bills, proposals.filter(IS_OPEN), is_over))
    shown = {
        ("held", ("outlier",)): worklists.keep_first_run(held, store.scan("held").collect()),
        ("unbilled", ("review", "dismissed")): unbilled,
        ("warnings", ("vanished",)): conform(TABLES["warnings"], vanished.warn_of_losses(gone)),
    }
    for (table, kinds), rows in shown.items():
        _replace(store, table, pl.concat([store.scan(table).filter(~pl.col("kind").is_in(kinds)).collect(), rows]))


def _as_held_and_unbilled(store: Store, proposals: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """An invoice that `hold_outliers` stops is held. Whatever else waits is unbilled."""
    outliers = store.scan("proposal_doubts").filter(code="outlier").collect()["proposal_id"]
    has_doubt = pl.col("proposal_id").is_in(outliers.implode()) | (pl.col("code") == "outlier").fill_null(False)
    is_held = has_doubt & (pl.col("kind") == "invoice") & IS_OPEN
    held = conform(TABLES["held"], worklists.as_held(proposals.filter(is_held)))
    return held, worklists.as_unbilled(proposals.filter(~is_held))


def _own_documents(store: Store) -> pl.LazyFrame:
    return store.scan_since("documents", store.manifest.version).filter(~pl.col("is_older"))


def _tell_of_nameless(store: Store) -> Iterator[Notice]:
    nameless = _own_documents(store).filter(pl.col("buyer_name").is_null()).select(pl.len(), pl.min("customer"))
    count, customer = nameless.collect().row(0)
    if count:
        text = f"the buyer has no name on {count:,} of these documents, such as {customer}'s, so they are never sent"
        yield None, "no_buyer", f"{text}; name them in master/customers.csv, and `taryfa reissue` each"


def _tell_of_order(run: Run, store: Store, request: Request) -> Iterator[Notice]:
    """Numbers should rise with dates. Documents are filed by month of issue, so few files can hold a later one."""
    own = _own_documents(store)
    later = store.scan("documents", months=(request.issue_date, date.max))
    for kind in own.select(pl.col("kind").unique().sort()).collect().to_series():
        series = Series.of(run.settings.billing.patterns[kind], request.issue_date)
        found = later.filter(pl.col("issue_date") > request.issue_date).filter(
            series.counter(pl.col("number")).is_not_null()
        )
        for number, day in found.top_k(1, by="document_id").select("number", "issue_date").collect().rows():
            message = f"the date {request.issue_date} breaks the order of its series: {number} is dated {day}"
            yield None, "date", message


def _tell_of_days(run: Run, store: Store, request: Request) -> Iterator[Notice]:
    """The days of a range that are left out: those yet to come, and those from before the move."""
    if request.first_day is None:
        return
    if request.due_to > request.ended_by:
        yield None, "date", f"a period that ends after {request.ended_by} is not over, and is left for a later run"
    contracts = scan_master(store, current_versions(store), "contracts")
    if request.points is not None:
        contracts = contracts.filter(pl.col("point").is_in(request.points))
    count, start = worklists.count_history(contracts, run.settings.billing.start, request.first_day)
    if count:
        text = f"the days before {start} were the older system's to bill, and are left out for {count:,} of the points"
        yield None, "date", f"{text}; `backfill` corrects such an invoice once it is in master/older_invoices.csv"
