"""The journal of some months, for the general ledger. A month that has ended is handed over, and never changes."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import polars as pl

from taryfa.flows import arguments
from taryfa.flows.jobs.running import call, finish
from taryfa.flows.outcome import read_outcome
from taryfa.flows.settings import Settings, load_settings
from taryfa.flows.steps.accounting import update_accounts
from taryfa.flows.steps.taking_inputs import take_inputs, with_todays_inputs
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.queries.database import connect
from taryfa.flows.warehouse.run import Run, start_run
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.days import month_end
from taryfa.transforms.receivables.journal import by_document, number_accounts, summarise
from taryfa.transforms.schemas.journal import JOURNAL


def make_journal(workspace: Path, first_day: date, last_day: date, *, summary: bool, dry_run: bool) -> pl.DataFrame:
    months = pl.date_range(first_day, last_day, "1mo", eager=True).to_list()
    ended = [month for month in months if month_end(month) < arguments.today()]
    if not dry_run and _still_open(open_store(workspace), ended):
        with start_run(workspace, "journal") as run:
            call(take_inputs, run)
            call(update_accounts, run)
            call(hand_over, run, ended)
            finish(run, read_outcome(run), {"first_day": first_day, "last_day": last_day})
    store = open_store(workspace)
    parts = [store.scan("journal", months=(first_day, last_day)).collect()]
    if open_months := _still_open(store, months):
        with with_todays_inputs(workspace) as todays:
            parts.append(_post(todays, load_settings(workspace), open_months))
    rows = by_document(pl.concat(parts))
    return summarise(rows) if summary else rows


def hand_over(run: Run, months: Sequence[date]) -> None:
    with run.changing() as store:
        for month in _still_open(store, months):
            store.append("journal", _post(store, run.settings, [month]), month)
            store.append("handovers", pl.DataFrame({"month": month, "run_id": run.id}))


def _still_open(store: Store, months: Sequence[date]) -> list[date]:
    handed_over = set(store.scan("handovers").collect()["month"])
    return [month for month in months if month not in handed_over]


def _post(store: Store, settings: Settings, months: Sequence[date]) -> pl.DataFrame:
    with connect(store, comments=False) as database:
        database.execute(f"SET VARIABLE first_day = DATE '{months[0]}'")
        database.execute(f"SET VARIABLE last_day = DATE '{month_end(months[-1])}'")
        postings = pl.DataFrame(database.sql("FROM stored.open_journal").pl())
    return JOURNAL.of(number_accounts(postings, dict(settings.journal)))
