"""Storing meter files and bank statements. A bad one is refused whole, and the others are stored."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from taryfa.flows.outcome import FILES
from taryfa.flows.progress import track
from taryfa.flows.readers.banks.statements import is_statement, read_statement
from taryfa.flows.readers.files.hashes import hashing
from taryfa.flows.readers.files.sources import file_size, refusal
from taryfa.flows.readers.formats import read_meter_file
from taryfa.flows.readers.meters.batches import POINT_FROM_NAME, code_in
from taryfa.flows.readers.tariffs import zone_names
from taryfa.flows.steps.taking_inputs import with_todays_inputs
from taryfa.flows.warehouse.points import known_points, save_points
from taryfa.flows.warehouse.readings.intake import Intake, Part
from taryfa.flows.warehouse.readings.resends import settle_deliveries, withdraw_readings
from taryfa.flows.warehouse.readings.stored import file_ids, next_file_id
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.storage.tables import TABLES
from taryfa.flows.warehouse.transfers import live_copies
from taryfa.flows.warehouse.versions import current_versions, scan_master
from taryfa.tariff_tables.faults import InputError, TaryfaError, suggest
from taryfa.transforms.receivables.copies import with_known_keys

ROWS_AT_ONCE = 2_000_000  # small files are gathered up to this, and written as one


@dataclass
class _Delivery:
    """The files of one run, on their way in."""

    run: Run
    store: Store
    intake: Intake
    next_id: int
    hashes: dict[tuple[int, str | None], list[str]]  # of the stored files, by size and given point
    zones: dict[str, str]  # the tariffs' own
    waiting: list[Part] = field(default_factory=list)
    waiting_rows: int = 0
    transfers: list[pl.DataFrame] = field(default_factory=list)

    @cached_property
    def exporters(self) -> set[str]:
        """The points that today's contracts give as anything but plain consumers."""
        with with_todays_inputs(self.run.workspace) as store:
            contracts = scan_master(store, current_versions(store), "contracts")
            return set(contracts.filter(pl.col("kind") != "consumer").select("point").collect()["point"])

    def read(self, path: Path, point: str | None, sha256: Callable[[], str]) -> dict[str, Any]:
        """Read one file. Nothing of it is kept unless all of it could be read."""
        if is_statement(path, self.run.settings.bank_mappings):
            return self._read_statement(path, sha256)
        intake, parts = self.intake.copy(), []
        formats: dict[str, None] = {}  # as ordered sets
        notes: dict[str, None] = {}
        file_id, rows, unwritten = self.next_id, 0, 0
        mappings = self.run.settings.mappings
        for batch in read_meter_file(path, point=point, mappings=mappings, scratch=self.run.work, zones=self.zones):
            if batch.may_be_export and (name := batch.rows["point"][0]) in self.exporters:
                cause = f"it does not say whether it is import or export, and {name} may have both"
                raise refusal(
                    batch.source, f"{cause}; put one of these two words in the name of the file or its folder"
                )
            parts.append((file_id, batch))
            formats[batch.format], notes = None, notes | dict.fromkeys(batch.notes)
            file_id, rows, unwritten = file_id + 1, rows + len(batch.rows), unwritten + len(batch.rows)
            if unwritten >= ROWS_AT_ONCE:
                intake.write(self.store, parts)
                parts, unwritten = [], 0
        ids = {"file_id": self.next_id, "last_file_id": file_id - 1, "sha256": sha256()}
        self.intake, self.next_id = intake, file_id
        self.waiting += parts
        self.waiting_rows += unwritten
        if self.waiting_rows >= ROWS_AT_ONCE:
            self.flush()
        return ids | {"format": ", ".join(formats), "rows": rows, "message": " ".join(notes) or None}

    def _read_statement(self, path: Path, sha256: Callable[[], str]) -> dict[str, Any]:
        statement = read_statement(path, self.run.settings.bank_mappings)
        ids = {"file_id": self.next_id, "last_file_id": self.next_id, "sha256": sha256()}
        source = pl.col("source").str.strip_prefix(f"{path.parent}{os.sep}")  # the inbox's folders do not last
        rows = statement.transfers.with_columns(
            source, file_id=pl.lit(self.next_id, pl.Int32), format=pl.lit(statement.format)
        )
        formats = self.store.scan("files").select("file_id", "format").collect()
        stored = live_copies(self.store, rows["booked_on"].unique()).join(formats, on="file_id")
        known = pl.concat([stored, *self.transfers])
        self.transfers.append(keyed := with_known_keys(rows, known.sort("file_id", "line")))
        self.next_id += 1
        copies = (keyed["key"] != rows["key"]).sum()
        told = [f"Transfers that another statement writes otherwise were counted once: {copies:,}."] if copies else []
        notes = " ".join([*statement.notes, *told]) or None
        return ids | {"format": statement.format, "rows": len(statement.transfers), "message": notes}

    def flush(self) -> None:
        self.intake.write(self.store, self.waiting)
        self.waiting, self.waiting_rows = [], 0


def store_files(run: Run, paths: Sequence[Path], point: str | None = None) -> Path:
    """Returns the path of a table (FILES) that says what became of each: stored, unchanged or refused."""
    with run.changing() as store:
        files, first_id = store.scan("files").filter(pl.col("withdrawn_in").is_null()).collect(), next_file_id(store)
        hashes = {(size, at): sums for size, at, sums in files.group_by("size", "given_point").agg("sha256").rows()}
        zones = zone_names(run.workspace / "tariffs")
        delivery = _Delivery(run, store, Intake(known_points(store)), first_id, hashes, zones)
        outcomes = [_store_file(delivery, path, point) for path in track(paths, "Reading files")]
        delivery.flush()

        intake = delivery.intake
        save_points(store, intake.points)
        for table, entry in intake.entries:
            store.manifest.add(table, [entry])
        store.append("files", pl.DataFrame([row for row in outcomes if row["status"] == "stored"], TABLES["files"]))
        settle_deliveries(store, intake.deliveries, intake.voids, first_id)
        if delivery.transfers:
            transfers = pl.concat(delivery.transfers)
            store.append_by_month("transfers", transfers, transfers["booked_on"])
    pl.DataFrame(outcomes, FILES).write_ipc(table_path := run.work / "files.arrow")
    return table_path


def _store_file(delivery: _Delivery, path: Path, point: str | None) -> dict[str, Any]:
    outcome = {"file": str(path), "name": path.name, "run_id": delivery.run.id}
    try:
        size, named = file_size(path, str(path)), point or code_in(str(path))
        with hashing(path) as sha256:
            stored = (delivery.hashes.get((size, at)) for at in (point, named))
            if any(sha256() in each for each in stored if each):  # of a new size, the hash is not waited for
                return outcome | {"status": "unchanged", "message": "this file is stored already"}
            details = delivery.read(path, point, sha256)
    except InputError as error:
        return outcome | {"status": "refused", "message": str(error)}
    if POINT_FROM_NAME in (details["message"] or ""):  # the same content under another point's name is another file
        point = named
    delivery.hashes.setdefault((size, point), []).append(details["sha256"])
    return outcome | details | {"status": "stored", "size": size, "given_point": point}


def withdraw_file(run: Run, wanted: str) -> str:
    """Take back a file, by its name or its `file_id`. Its rows are kept for replays, but no longer count."""
    with run.changing() as store:
        files = store.scan("files").collect()
        live = files.filter(pl.col("withdrawn_in").is_null())
        found = live.filter((pl.col("name") == Path(wanted).name) | (pl.col("file_id").cast(pl.String) == wanted))
        if found.is_empty():
            raise TaryfaError(f"No stored file is called {wanted}{suggest(wanted, live['name']) or '.'}")
        if len(found) > 1:
            ids = ", ".join(f"{file_id} (run {run_id})" for file_id, run_id in found.select("file_id", "run_id").rows())
            raise TaryfaError(f"Several stored files are called {wanted}. Name one by its file_id: {ids}.")
        mark = pl.when(file_id=found["file_id"].item()).then(run.id).otherwise("withdrawn_in")
        store.replace("files", files.with_columns(withdrawn_in=mark))
        withdraw_readings(store, file_ids(found))
    return str(found["name"].item())
