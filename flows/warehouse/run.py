"""A run: all or nothing, and one at a time.

Its steps write new files and note them in a pending manifest. Nobody else sees them until `commit`.
"""

import json
import logging
import os
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import polars as pl

from taryfa import __version__
from taryfa.flows.settings import FILE, Settings, load_settings
from taryfa.flows.warehouse.compaction import compact
from taryfa.flows.warehouse.lock import current_actor, locked
from taryfa.flows.warehouse.migrations import migrate
from taryfa.flows.warehouse.storage.lineage import doubt_about, leave_mark
from taryfa.flows.warehouse.storage.manifest import (
    FORMAT,
    Manifest,
    flush_to_disk,
    latest_manifest,
    list_manifests,
    publish,
)
from taryfa.flows.warehouse.storage.safeguards import PENDING, run_prefix
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.faults import TaryfaError

log = logging.getLogger("taryfa")
MANIFESTS_KEPT = 10


@dataclass(frozen=True)
class Run:
    """All that a step needs to find its work, on this machine or on another that shares the folder."""

    workspace: Path
    command: str
    id: int
    started_at: datetime
    settings: Settings
    actor: str

    @property
    def warehouse(self) -> Path:
        return self.workspace / "warehouse"

    @property
    def work(self) -> Path:
        """Scratch space that ends with the run."""
        return self.warehouse / "work"

    def store(self) -> Store:
        """The warehouse with this run's changes so far."""
        return Store(self.warehouse, Manifest.read(self.warehouse / PENDING))

    @contextmanager
    def changing(self) -> Iterator[Store]:
        """A step that fails leaves the pending manifest as it was, so it can be tried again."""
        store = self.store()
        yield store
        _note_pending(self, store.manifest)


def require_workspace(folder: Path) -> Path:
    if not (folder / FILE).is_file() and not (folder / "warehouse").is_dir():
        raise TaryfaError(f"{folder} is no workspace. Make one with `taryfa init DIR`, or name one with -w DIR.")
    return folder.resolve()


@contextmanager
def start_run(workspace: Path, command: str) -> Iterator[Run]:
    """Hold the workspace. Whatever the block has not committed is removed, now or by the next run."""
    workspace = require_workspace(workspace)
    settings = load_settings(workspace)
    warehouse = workspace / "warehouse"
    latest_manifest(warehouse)  # a newer format is refused before anything is touched
    with locked(warehouse, command, settings.run.wait_seconds):
        if not list_manifests(warehouse):
            publish(warehouse, Manifest())
        _clean_up(warehouse)
        manifest = latest_manifest(warehouse)
        run = Run(workspace, command, manifest.version + 1, datetime.now(UTC), settings, current_actor())
        try:
            run.work.mkdir()
            _note_pending(run, replace(manifest, version=run.id))
            if manifest.format < FORMAT:
                with run.changing() as store:
                    migrate(store)
            yield run
        finally:
            _clean_up(warehouse)


def commit(run: Run, options: Mapping[str, Any], summary: Mapping[str, Any], *, always: bool = False) -> int | None:
    """Make the run's changes real, and return its id. A run that changed nothing leaves no trace, unless `always`."""
    store, before = run.store(), latest_manifest(run.warehouse)
    if before.version != run.id - 1:
        raise TaryfaError(
            "Another run has committed meanwhile, so this folder's locks do not work. Nothing was changed."
        )
    doubt = doubt_about(run.workspace, before)
    if doubt and _issued(store.manifest) > _issued(before):
        raise doubt
    if doubt and run.command != "resume":
        log.warning("%s", doubt)
    if not always and replace(before, version=run.id).to_json() == store.manifest.to_json():
        if not doubt:
            leave_mark(run.workspace, before)
        return None
    record = {
        "run_id": run.id,
        "started_at": run.started_at,
        "finished_at": datetime.now(UTC),
        "command": run.command,
        "actor": run.actor,
        "options": json.dumps(options, default=str),
        "inputs": json.dumps(store.manifest.state.get("inputs", {})),
        "summary": json.dumps(summary, default=str),
        "taryfa_version": __version__,
    }
    store.append("runs", pl.DataFrame([record]))
    compact(store)
    oldest_kept = time.time() - run.settings.run.keep_days * 86_400
    expired = [path for path, since in before.retired.items() if since <= oldest_kept]
    for path in expired:
        (run.warehouse / path).unlink(missing_ok=True)
        del store.manifest.retired[path]
    written = (Path(entry.path) for entries in store.manifest.tables.values() for entry in entries)
    for folder in {parent for path in written if path.name.startswith(run_prefix(run.id)) for parent in path.parents}:
        flush_to_disk(run.warehouse / folder)
    publish(run.warehouse, store.manifest)
    (run.warehouse / PENDING).unlink()  # from here on, this run's files without their manifest are a loss
    if not doubt:
        leave_mark(run.workspace, store.manifest)
    for manifest in list_manifests(run.warehouse)[:-MANIFESTS_KEPT]:
        manifest.unlink()
    return run.id


def _issued(manifest: Manifest) -> int:
    return int(manifest.state.get("documents", 0)) + manifest.count_rows("letters")


def _note_pending(run: Run, manifest: Manifest) -> None:
    aside = run.work / "pending.next"
    aside.write_text(manifest.to_json(), encoding="utf-8")
    aside.replace(run.warehouse / PENDING)


def _clean_up(warehouse: Path) -> None:
    """Remove what the latest run, or one that never committed, wrote and the manifest does not list."""
    if not (warehouse / "work").exists():
        return
    manifest = latest_manifest(warehouse)
    listed = {entry.path for entries in manifest.tables.values() for entry in entries} | set(manifest.retired)
    prefixes = (run_prefix(manifest.version), run_prefix(manifest.version + 1))
    for folder, _, names in os.walk(warehouse):
        for path in (Path(folder, name) for name in names if name.startswith(prefixes)):
            if path.relative_to(warehouse).as_posix() not in listed:
                path.unlink()
    shutil.rmtree(warehouse / "work")
