"""The cells, settings and files that have changed behind some proposals, for a person to look at."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import Any, NamedTuple

import polars as pl

from taryfa.flows.warehouse.changes import edited_rows, edited_terms
from taryfa.flows.warehouse.proposals import rows_of_proposals
from taryfa.flows.warehouse.readings.stored import files_behind
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import Versions, input_path, read_catalog, versions_by_run
from taryfa.transforms.invoicing.changes import CAUSES, READINGS, SETTINGS, reaches
from taryfa.transforms.invoicing.edits import GONE, NEW, Term, TermEdit
from taryfa.transforms.review import vanished

MOST_ROWS = 200  # of one table; a page shows fewer still
MOST_TRACED = 5  # proposals whose meter files are looked up, since each costs a scan
Cells = Mapping[str, str]


class Changed(NamedTuple):
    """With no `column`, a whole row or file has come or gone."""

    file: str
    line: int | None
    whose: str
    column: str | None
    was: str | None
    now: str | None


def find_changed(store: Store, proposals: pl.DataFrame) -> list[Changed]:
    """Since the run that issued what each would correct or, for a new bill, its point's last one."""
    last = store.scan("bills", proposals["point_id"]).group_by("point_id").agg(last=pl.max("run_id")).collect()
    dated = proposals.join(last, on="point_id", how="left").with_columns(since=pl.coalesce("was_run_id", "last", 0))
    used, found = versions_by_run(store), []
    for (since, run_id), rows in (
        dated.drop_nulls("last").sort("since").group_by("since", "run_id", maintain_order=True)
    ):
        old, new = used[since], used[run_id]
        found += [
            *_of_tables(store, old, new, rows),
            *_of_tariffs(store, old, new, rows),
            *_of_settings(store, old, new),
        ]
    return list(dict.fromkeys([*found, *_of_files(store, dated)]))


def find_vanished(store: Store, proposals: pl.DataFrame) -> list[Changed]:
    gone = store.scan("vanished").collect()
    gone = gone.join(vanished.bearing_on(proposals, gone), on=["scope", "source"], how="semi").sort("source", "cells")
    return [Changed(source, None, "", None, cells, None) for source, cells in gone.select("source", "cells").rows()]


def _of_tables(store: Store, old: Versions, new: Versions, proposals: pl.DataFrame) -> Iterator[Changed]:
    for table in (table for table in (*CAUSES, "customers") if old.get(table) != new.get(table)):
        if table == "customers":
            rows = edited_rows(store, old, new, table).join(proposals, on="customer", how="semi")
        else:
            rows = edited_rows(store, old, new, table, proposals["point_id"])
        owner = "customer" if table == "customers" else "point"
        sides: dict[object, dict[int, list[dict[str, Any]]]] = defaultdict(lambda: {GONE: [], NEW: []})
        for row in rows.head(MOST_ROWS).iter_rows(named=True):
            sides[row[owner], *(row[name] for name in vanished.SUBJECTS[table])][row["side"]].append(row)
        for was, now in (pair for each in sides.values() for pair in zip_longest(each[GONE], each[NEW])):
            row = now or was
            yield from _compare(row["file"], row["line"], row[owner] or "", _texts(was), _texts(now))


def _texts(row: Mapping[str, Any] | None) -> Cells | None:
    def text(value: object) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"{value.normalize():f}" if hasattr(value, "normalize") else str(value)

    if row is None:
        return None
    shown = (name for name in row if name not in vanished.UNSHOWN and not name.endswith("_meter_id"))
    return {name: text(row[name]) for name in shown if row[name] is not None}


def _compare(file: str, line: int | None, whose: str, was: Cells | None, now: Cells | None) -> Iterator[Changed]:
    if was is None or now is None:
        said = (cells and vanished.write_cells(dict(list(cells.items())[:8])) for cells in (was, now))
        yield Changed(file, line, whose, None, *(each or None for each in said))
        return
    for name in dict.fromkeys([*was, *now]):
        if was.get(name) != now.get(name):
            yield Changed(file, line, whose, name, was.get(name), now.get(name))


def _of_tariffs(store: Store, old: Versions, new: Versions, proposals: pl.DataFrame) -> Iterator[Changed]:
    """Only the rows for these groups and days and, of rates, for the components that differ."""
    edits, catalog = edited_terms(store, old, new), read_catalog(store, new)
    if not edits:
        return
    components = set(rows_of_proposals(store, "proposal_lines", proposals)["component"])
    first, last = proposals.select(pl.min("first_day"), pl.max("last_day")).row(0)
    kinds = (
        proposals.unpivot(["distribution_tariff", "sale_tariff"], index="group").drop("variable").drop_nulls().unique()
    )

    def matters(edit: TermEdit) -> bool:
        is_billed = edit.term.cells.get("component") in (None, *components)
        is_theirs = any(reaches(edit, tariff, [group], catalog, strictly=True) for group, tariff in kinds.rows())
        return edit.since <= last and edit.until >= first and is_billed and is_theirs

    sides: dict[object, dict[int, list[TermEdit]]] = defaultdict(lambda: {GONE: [], NEW: [], 0: []})
    for edit in filter(matters, edits):
        sides[edit.term.tariff, edit.term.table, *map(edit.term.cells.get, vanished.TERM_SUBJECT)][edit.side].append(
            edit
        )
    for each in sides.values():
        gone, come = ([edit.term for edit in each[side]] for side in (GONE, NEW))
        for was, now in [*zip_longest(gone, come), *((None, edit.term) for edit in each[0])]:
            yield from _compare_terms(was, now)


def _compare_terms(was: Term | None, now: Term | None) -> Iterator[Changed]:
    term = now or was
    assert term
    whose = " ".join(filter(None, map(term.cells.get, vanished.TERM_SUBJECT)))
    return _compare(term.file, term.line, whose, was.cells if was else None, now.cells if now else None)


def _of_settings(store: Store, old: Versions, new: Versions) -> Iterator[Changed]:
    def flat(versions: Versions) -> Cells:
        path = input_path(store, "settings", versions.get("settings"))
        sections = json.loads(path.read_bytes()) if path else {}
        return {
            f"{section}.{name}": json.dumps(value, ensure_ascii=False)
            for section, values in sections.items()
            for name, value in values.items()
            if value not in (None, {})
        }

    if old.get("settings") != new.get("settings"):
        yield from _compare(SETTINGS, None, "", flat(old), flat(new))


def _of_files(store: Store, proposals: pl.DataFrame) -> Iterator[Changed]:
    """The meter files that count now and did not then, and the reverse."""
    is_read = pl.col("sources").list.contains(READINGS) | ((pl.col("kind") == "invoice") & (pl.col("code") != "linked"))
    for row in (
        proposals.filter(is_read, pl.col("readings_version").is_not_null()).head(MOST_TRACED).iter_rows(named=True)
    ):
        was, now = (
            set(files_behind(store, row["point_id"], row["first_day"], row["last_day"], version)["name"])
            for version in (row["was_run_id"] or 0, row["readings_version"])
        )
        if was != now:
            yield Changed(READINGS, None, row["point"], None, _few(was - now), _few(now - was))


def _few(names: set[str]) -> str | None:
    return ", ".join([*sorted(names)[:3], *["…"] * (len(names) > 3)]) or None
