"""The manifest: which files make up each table. Renaming a new one into place is the warehouse's only commit."""

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Self

from taryfa.flows.warehouse.storage import safeguards
from taryfa.tariff_tables.faults import TaryfaError

FORMAT = 3
MANIFESTS = "manifests"


@dataclass(frozen=True)
class Entry:
    """One immutable file, with what lets a reader pass over it."""

    path: str  # relative to the warehouse
    rows: int
    size: int
    sha256: str
    month: str | None = None
    first_point: int | None = None
    last_point: int | None = None
    first_document: int | None = None  # in the table of documents
    last_document: int | None = None
    series: tuple[str, ...] = ()
    step: int | None = None
    has_estimates: bool = False
    content: str | None = None  # of an input, its name and the hash of its source

    @property
    def month_start(self) -> date:
        return date.fromisoformat(f"{self.month}-01")


@dataclass
class Manifest:
    version: int = 0  # also the id of the run that made it
    tables: dict[str, list[Entry]] = field(default_factory=dict)
    retired: dict[str, float] = field(default_factory=dict)  # files that are no longer live, and since when
    state: dict[str, Any] = field(default_factory=dict)  # counters, the current inputs, and how far nightly has got
    format: int = FORMAT

    def entries(self, table: str) -> list[Entry]:
        return self.tables.get(table, [])

    def count_rows(self, table: str) -> int:
        return sum(entry.rows for entry in self.entries(table))

    def add(self, table: str, entries: Iterable[Entry]) -> None:
        self.tables[table] = [*self.entries(table), *entries]

    def to_json(self) -> str:
        tables = {
            table: [{key: value for key, value in vars(entry).items() if value not in (None, ())} for entry in entries]
            for table, entries in self.tables.items()
        }
        return json.dumps({**vars(self), "tables": tables}, ensure_ascii=False)

    @classmethod
    def parse(cls, text: str | bytes) -> Self:
        content = json.loads(text)
        if content["format"] > FORMAT:
            raise TaryfaError(
                f"This warehouse has format {content['format']}, and this taryfa reads up to {FORMAT}. "
                "Upgrade taryfa; nothing was changed."
            )
        tables = {
            table: [Entry(**entry | {"series": tuple(entry.get("series", ()))}) for entry in entries]
            for table, entries in content["tables"].items()
        }
        return cls(content["version"], tables, content["retired"], content["state"], content["format"])

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return cls.parse(path.read_bytes())
        except (ValueError, KeyError, TypeError) as error:
            raise TaryfaError(f"{path} is damaged ({error}). Restore the warehouse from a back-up.") from None


def list_manifests(warehouse: Path) -> list[Path]:
    return sorted((warehouse / MANIFESTS).glob("[0-9]" * 9 + ".json"))


def latest_manifest(warehouse: Path) -> Manifest:
    """A warehouse that has lost a commit is refused. Readers hold no lock, so the signs of one are read first."""
    workspace = warehouse.parent
    marked, records = safeguards.read_mark(workspace), safeguards.list_run_records(warehouse)
    if manifests := list_manifests(warehouse):
        manifest = Manifest.read(manifests[-1])
    elif next(warehouse.glob("[!w]*/**/*.parquet"), None):
        raise TaryfaError(f"{warehouse} holds data but no manifest. Restore its {MANIFESTS} folder from a back-up.")
    else:
        safeguards.refuse_lost_warehouse(workspace)
        manifest = Manifest()
    safeguards.refuse_lost_runs(warehouse, manifest.version, records)
    safeguards.refuse_lost_documents(workspace, marked, manifest.state.get("documents", 0))
    return manifest


def publish(warehouse: Path, manifest: Manifest) -> None:
    folder = warehouse / MANIFESTS
    folder.mkdir(parents=True, exist_ok=True)
    aside = folder / "next.json"
    aside.write_text(manifest.to_json(), encoding="utf-8")
    flush_to_disk(aside)
    aside.replace(folder / f"{manifest.version:09}.json")
    flush_to_disk(folder)


def flush_to_disk(path: Path) -> None:
    if os.name == "nt" and path.is_dir():
        return  # Windows cannot open a folder
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
