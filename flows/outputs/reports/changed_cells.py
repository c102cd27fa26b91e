"""The cells, settings and files that have changed behind some proposals, for a person to look at."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import zip_longest
from typing import NamedTuple

import polars as pl

from taryfa.flows.warehouse.changes import edited_rows, edited_terms
from taryfa.flows.warehouse.proposals import rows_of_proposals
from taryfa.flows.warehouse.readings.stored import files_behind
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import Versions, input_path, read_catalog, versions_by_run
from taryfa.transforms.invoicing.changes import CAUSES, READINGS, SETTINGS, reaches
from taryfa.transforms.invoicing.edits import GONE
from taryfa.transforms.review import vanished

MOST_ROWS = 200  # of one table; a page shows fewer still
MOST_TRACED = 5  # proposals whose meter files are looked up, since each costs a scan
OF_USE = ("above_power", "unlike_annual_kwh", "dear_first_bill", "unusual_kwh", "unusual_net", "outlier")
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
    used, found = versions_by_run(store), list[Changed]()
    for (since, run_id), rows in (
        dated.drop_nulls("last").sort("since").group_by("since", "run_id", maintain_order=True)
    ):
        old, new = used[since], used[run_id]
        found += _pair_up([*_of_tables(store, old, new, rows), *_of_tariffs(store, old, new, rows)])
        found += _of_settings(store, old, new)
    return list(dict.fromkeys([*found, *_of_files(store, dated)]))


def find_vanished(store: Store, proposals: pl.DataFrame) -> list[Changed]:
    gone = store.scan("vanished").collect()
    gone = gone.join(vanished.bearing_on(proposals, gone), on=["scope", "source"], how="semi").sort("source", "cells")
    return [Changed(source, None, "", None, cells, None) for source, cells in gone.select("source", "cells").rows()]


class Written(NamedTuple):
    """A row of a master table or of a tariff, as one version has it."""

    subject: tuple[object, ...]
    side: int
    file: str
    line: int | None
    whose: str
    cells: Cells


def _of_tables(store: Store, old: Versions, new: Versions, proposals: pl.DataFrame) -> Iterator[Written]:
    for table in (table for table in (*CAUSES, "customers") if old.get(table) != new.get(table)):
        owner, points = ("customer", None) if table == "customers" else ("point", proposals["point_id"])
        rows = edited_rows(store, old, new, table, points)
        rows = rows.join(proposals, on=owner, how="semi") if points is None else rows
        for row, cells in zip(
            rows.head(MOST_ROWS).to_dicts(), vanished.as_text(rows).iter_rows(named=True), strict=False
        ):
            subject = (table, row[owner], *(row[name] for name in vanished.SUBJECTS[table]))
            filled = {name: text for name, text in cells.items() if text is not None}
            yield Written(subject, row["side"], row["file"], row["line"], row[owner] or "", filled)


def _of_tariffs(store: Store, old: Versions, new: Versions, proposals: pl.DataFrame) -> Iterator[Written]:
    """Only the rows for these groups and days and, of rates, for the components that differ."""
    components = {None, *rows_of_proposals(store, "proposal_lines", proposals)["component"]}
    first, last = proposals.select(pl.min("first_day"), pl.max("last_day")).row(0)
    sides = proposals.unpivot(["distribution_tariff", "sale_tariff"], index="group")
    kinds, catalog = sides.select("value", "group").drop_nulls().unique().rows(), read_catalog(store, new)
    for edit in edited_terms(store, old, new):
        term = edit.term
        is_theirs = any(reaches(edit, tariff, [group], catalog, strictly=True) for tariff, group in kinds)
        if is_theirs and edit.since <= last and edit.until >= first and term.cells.get("component") in components:
            about = [term.cells[name] for name in vanished.TERM_SUBJECT if name in term.cells]
            yield Written(
                (term.tariff, term.table, *about), edit.side, term.file, term.line, " ".join(about), term.cells
            )


def _pair_up(rows: Iterable[Written]) -> Iterator[Changed]:
    """A row that has gone and one that has come about the same thing are one row, edited."""
    sides: dict[object, tuple[list[Written], list[Written]]] = defaultdict(lambda: ([], []))
    for row in rows:
        sides[row.subject][row.side != GONE].append(row)
    for was, now in (pair for each in sides.values() for pair in zip_longest(*each)):
        row = now or was
        yield from _compare(row.file, row.line, row.whose, was and was.cells, now and now.cells)


def _compare(file: str, line: int | None, whose: str, was: Cells | None, now: Cells | None) -> Iterator[Changed]:
    if was is None or now is None:
        said = (cells and vanished.write_cells(dict(list(cells.items())[:8])) for cells in (was, now))
        yield Changed(file, line, whose, None, *(each or None for each in said))
        return
    for name in dict.fromkeys([*was, *now]):
        if was.get(name) != now.get(name):
            yield Changed(file, line, whose, name, was.get(name), now.get(name))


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
    is_read = pl.col("sources").list.contains(READINGS) | ((pl.col("kind") == "invoice") & pl.col("code").is_in(OF_USE))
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
