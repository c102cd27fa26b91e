"""Running the audits. Each is a SQL file that returns a `point` and a `finding` for each fault."""

import glob
import re
from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import polars as pl

from taryfa.flows.outcome import FINDINGS
from taryfa.flows.progress import track
from taryfa.flows.settings import Settings, load_settings
from taryfa.flows.steps.taking_inputs import with_todays_inputs
from taryfa.flows.warehouse.database import connect
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.store import Store
from taryfa.flows.warehouse.tables import TABLES
from taryfa.flows.warehouse.views import SQL, text
from taryfa.transforms.calendar import month_start

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

MEMORY = "1GB"  # past this, DuckDB spills to disk
MOST_SPILLED = "10GB"  # past this an audit fails, rather than fill the disk
# Audits that go through the readings run on a few points at a time, so that their memory is flat.
OF_READINGS = re.compile(r"\baudit\.(readings|intervals)\b")
OF_NEW_BILLS = re.compile(r"\baudit\.(readings|intervals|new_bills|all_invoices|invoices|lines)\b")
POINTS_AT_ONCE = 10_000


def find_audits(workspace: Path) -> dict[str, Path]:
    """The built-in audits, and the workspace's own. An own one replaces a built-in one of its name."""
    folders = (SQL / "audits", workspace / "audits")
    return {path.stem: path for folder in folders for path in sorted(folder.glob("[!.]*.sql"))}


def audit_night(run: Run) -> Path:
    """Audit what is new since the last whole night, this run's work included. Returns the path of the FINDINGS."""
    store = run.store()
    since_run = store.manifest.state.get("night", {}).get("run", 0) + 1
    audits = find_audits(run.workspace)
    if not store.written_since("bills", since_run):  # planning these takes most of a quiet night
        audits = {name: path for name, path in audits.items() if not _is_of_new_bills(path)}
    _run_audits(audits, store, run.settings, since_run).write_ipc(path := run.work / "findings.arrow")
    return path


def _is_of_new_bills(path: Path) -> bool:
    return path.is_relative_to(SQL) and bool(OF_NEW_BILLS.search(path.read_text(encoding="utf-8")))


def audit_all(workspace: Path) -> pl.DataFrame:
    """A damaged file is all that is reported, since nothing that is read from it can be trusted."""
    settings, checksums = load_settings(workspace), {"checksums": find_audits(workspace)["checksums"]}
    damaged = _run_audits(checksums, Store.open(workspace), settings, None)
    if len(damaged):
        return damaged
    others = {name: path for name, path in find_audits(workspace).items() if name not in checksums}
    with with_todays_inputs(workspace) as store:
        return _run_audits(others, store, settings, None)


def _run_audits(audits: Mapping[str, Path], store: Store, settings: Settings, since_run: int | None) -> pl.DataFrame:
    """An audit that cannot run is itself a finding, and stops no other."""
    import duckdb

    found = [FINDINGS.to_frame()]
    list_slices = cache(lambda: list(_slices(store, since_run)))  # not before it is needed: a file may be damaged
    with TemporaryDirectory(prefix="taryfa-") as scratch, connect(store, comments=False) as connection:
        connection.execute(f"SET memory_limit = '{MEMORY}'; SET temp_directory = {text(scratch)}")
        connection.execute(f"SET max_temp_directory_size = '{MOST_SPILLED}'")
        connection.execute("SET preserve_insertion_order = false; SET enable_external_file_cache = false")
        connection.execute(";".join(_set_scope(store, settings.billing.start, since_run)))
        for name, path in track(list(audits.items()), "Auditing"):
            try:
                query = path.read_text(encoding="utf-8-sig")
                slices = list_slices() if OF_READINGS.search(query) else ["NULL"]
                rows = pl.concat([_run_audit(connection, query, points) for points in slices], how="diagonal")
            except (duckdb.Error, ValueError, OSError) as error:
                rows = pl.DataFrame({"finding": f"{path.name} cannot run: {str(error).splitlines()[0]}"})
            found.append(rows.with_columns(audit=pl.lit(name)))
    return pl.concat(found, how="diagonal_relaxed").sort("audit", "point", "finding")


def _new_bills(store: Store, since_run: int) -> pl.LazyFrame:
    """A merged file is new, and holds old bills too."""
    files = store.written_since("bills", since_run)
    return store.scan_entries(files, TABLES["bills"]).filter(pl.col("run_id") >= since_run)


def _slices(store: Store, since_run: int | None) -> Iterator[str]:
    """SQL lists of all points, or of those that a night has billed. Neighbours in the files go together."""
    rows = store.scan("points") if since_run is None else _new_bills(store, since_run)
    points = rows.select("point_id", "point").unique("point_id").sort("point_id").collect()["point"]
    for first in range(0, max(len(points), 1), POINTS_AT_ONCE):
        yield f"[{', '.join(map(text, points.slice(first, POINTS_AT_ONCE)))}]"


def _run_audit(connection: "DuckDBPyConnection", query: str, points: str) -> pl.DataFrame:
    """A file of nothing but comments turns its audit off. With no column `finding`, all other columns make it up."""
    if not connection.extract_statements(query):
        return FINDINGS.to_frame()
    connection.execute(f"SET VARIABLE points = {points}")
    if (result := connection.sql(query)) is None:
        raise ValueError("it does not end in a query")
    rows = pl.DataFrame(result.select("COLUMNS(*)::VARCHAR").pl())
    rows.columns = result.columns
    details = [pl.format("{} {}", pl.lit(name), name) for name in rows.columns if name != "point"] or [pl.lit("found")]
    return rows.select(
        point="point" if "point" in rows.columns else pl.lit(None, pl.String),
        finding="finding" if "finding" in rows.columns else pl.concat_str(details, separator=", ", ignore_nulls=True),
    )


def _set_scope(store: Store, billing_start: date | None, since_run: int | None) -> Iterator[str]:
    """The variables and views by which the audits know what to look at."""
    entries = {table: store.written_since(table, since_run or 0) for table in store.manifest.tables}
    if billing_start:
        yield f"SET VARIABLE billing_start = DATE '{billing_start}'"
    if since_run is not None:
        first = _new_bills(store, since_run).select(pl.min("covered_from")).collect().item()
        months = [entry.month_start for entry in entries.get("sums", [])] + ([first] if first else [])
        since = month_start(min(months).replace(day=1)) if months else "infinity"
        yield f"SET VARIABLE since_run = {since_run}; SET VARIABLE since = TIMESTAMPTZ '{since}'"

    files = [(store.folder / entry.path, entry.sha256) for listed in entries.values() for entry in listed]
    rows = ", ".join(["(NULL, NULL)", *(f"({text(path)}, {text(checksum)})" for path, checksum in files)])
    yield f"CREATE VIEW audit.listed_files AS FROM (VALUES {rows}) t(filename, sha256) WHERE filename NOTNULL"
    paths = ", ".join(text(glob.escape(str(path))) for path, _ in files if path.exists())
    contents = f"read_blob([{paths}])" if paths else "(SELECT '' AS filename, ''::BLOB AS content)"
    yield f"CREATE VIEW audit.file_contents AS FROM {contents}"
