"""Keeping the table `vanished` as new inputs are taken in. transforms/review/vanished.py says what it is for."""

from collections.abc import Iterator, Mapping

import polars as pl

from taryfa.flows.warehouse.changes import edited_rows
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import Versions, read_catalog, scan_master
from taryfa.transforms.invoicing.edits import GONE, list_terms
from taryfa.transforms.review import vanished
from taryfa.transforms.schemas.invoicing import Traces


def note_losses(store: Store, before: Versions, now: Versions, settings_given: Mapping[str, str]) -> None:
    """Add what these inputs have lost, and strike what they have brought back."""
    settings_before = store.manifest.state.get("settings_given", {})
    store.manifest.state["settings_given"] = dict(settings_given)
    if not before or (before == now and settings_before == settings_given):
        return
    known = store.scan("vanished").collect()
    compared = [
        ("settings", vanished.setting_traces(settings_before), vanished.setting_traces(settings_given)),
        *_compare(store, before, now),
    ]
    kept, lost = [known.filter(~pl.col("table").is_in([table for table, *_ in compared]))], []
    for table, taken_out, present in compared:
        kept.append(vanished.still_gone(known.filter(table=table), present))
        lost.append(vanished.still_gone(taken_out, present))
    store.replace("vanished", pl.concat([*kept, _rested_on(store, now, pl.concat(lost))]))


def _compare(store: Store, before: Versions, now: Versions) -> Iterator[tuple[str, Traces, Traces]]:
    """For each input that has changed: its name, the rows that were taken out or edited, and the rows that it has."""
    for table in (table for table in vanished.SUBJECTS if before.get(table) != now.get(table)):
        taken_out = edited_rows(store, before, now, table).filter(side=GONE)
        present = scan_master(store, now, table).collect()
        yield table, vanished.table_traces(table, taken_out, with_cells=True), vanished.table_traces(table, present)
    if before.get("tariffs") != now.get("tariffs"):
        old, new = (vanished.term_traces(list_terms(read_catalog(store, each).texts)) for each in (before, now))
        yield "tariffs", old, new


def _rested_on(store: Store, versions: Versions, lost: Traces) -> Traces:
    if lost.is_empty():
        return lost
    bills = store.scan("bills").with_columns(first_day="period_start", last_day="period_end")
    customers = scan_master(store, versions, "contracts").select(pl.coalesce("customer", "point")).collect()
    return vanished.rested_on(lost, bills, customers.to_series())
