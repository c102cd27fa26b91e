"""The warehouse as one manifest describes it: its tables to read, and new files to add."""

import hashlib
import io
import time
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, Self
from uuid import uuid4

import polars as pl

from taryfa.flows.warehouse.storage.manifest import Entry, Manifest, flush_to_disk
from taryfa.flows.warehouse.storage.safeguards import run_prefix
from taryfa.flows.warehouse.storage.tables import TABLES
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.rating.inputs import among
from taryfa.transforms.schemas.declaring import conform

ROW_GROUP = 250_000
ADVICE = "restore it from a back-up. `taryfa audit` lists all such files. Nothing was changed."
Months = tuple[date, date]  # a day of the first, and one of the last


@dataclass(frozen=True)
class Store:
    """A file that is written counts for nothing until a published manifest lists it."""

    folder: Path
    manifest: Manifest

    def continued_in(self, scratch: Path) -> Self:
        """The same tables, with new files going elsewhere. Such a store is never committed."""
        manifest = deepcopy(replace(self.manifest, version=self.manifest.version + 1, tables={}))
        for table, entries in self.manifest.tables.items():
            manifest.add(table, (replace(entry, path=str(self.folder.absolute() / entry.path)) for entry in entries))
        return type(self)(scratch, manifest)

    def entries(self, table: str, points: pl.Series | None = None, months: Months | None = None) -> list[Entry]:
        """A table's files, or those of these months that may hold these points."""
        entries = self.manifest.entries(table)
        if months:
            entries = [entry for entry in entries if months[0].replace(day=1) <= entry.month_start <= months[1]]
        if points is None or not entries:
            return entries
        ids = points.unique().sort()
        return [entry for entry in entries if _has_any(ids, entry.first_point, entry.last_point)]

    def holding(self, table: str, documents: pl.Series) -> list[Entry]:
        ids = documents.drop_nulls().unique().sort()
        return [entry for entry in self.entries(table) if _has_any(ids, entry.first_document, entry.last_document)]

    def written_since(self, table: str, run_id: int) -> list[Entry]:
        """A file that a run has merged is new too, and holds older rows."""
        return [entry for entry in self.entries(table) if Path(entry.path).name >= run_prefix(run_id)]

    def verified(self, entry: Entry) -> Path:
        """A file's path, once its checksum has been found right.

        Nothing is read in any other way, since Parquet reads many a damaged file without a word.
        """
        path = self.folder / entry.path
        try:
            found = checksum(path, self.manifest.version)
        except FileNotFoundError:
            raise TaryfaError(f"{path} is missing; {ADVICE}") from None
        if found != entry.sha256:
            raise TaryfaError(f"{path} is damaged: it has changed since it was stored; {ADVICE}")
        return path

    def scan_entries(self, entries: Sequence[Entry], schema: pl.Schema) -> pl.LazyFrame:
        """A file from before a column was added reads it as null."""
        if not entries:
            return _no_rows(tuple(schema.items()))
        paths = [self.verified(entry) for entry in entries]
        return pl.scan_parquet(paths, schema=schema, missing_columns="insert", glob=False, hive_partitioning=False)

    def read_entry(self, table: str, entry: Entry) -> pl.DataFrame:
        return self.scan_entries([entry], TABLES[table]).collect()

    def scan(self, table: str, points: pl.Series | None = None, months: Months | None = None) -> pl.LazyFrame:
        """A table, or the rows of these points in the files of these months."""
        entries = self.entries(table, points, months)
        rows = self.scan_entries(entries, TABLES[table])
        return rows if points is None or not entries else rows.filter(among(points))

    def scan_since(self, table: str, run_id: int) -> pl.LazyFrame:
        """The rows that this run and later ones have added."""
        return self.scan_entries(self.written_since(table, run_id), TABLES[table]).filter(pl.col("run_id") >= run_id)

    def write(self, table: str, rows: pl.DataFrame, month: date | None = None, **about: Any) -> Entry:
        content = io.BytesIO()
        rows.write_parquet(content, compression="zstd", compression_level=1, row_group_size=ROW_GROUP)
        if "point_id" in rows.columns and len(rows):
            about |= {"first_point": rows["point_id"].min(), "last_point": rows["point_id"].max()}
        if table == "documents" and len(rows):
            about |= {"first_document": rows["document_id"].min(), "last_document": rows["document_id"].max()}
        return self.write_bytes(table, content.getbuffer(), ".parquet", len(rows), month, **about)

    def write_bytes(
        self, table: str, data: bytes | memoryview, suffix: str, rows: int, month: date | None = None, **about: Any
    ) -> Entry:
        label = month.strftime("%Y-%m") if month else None
        path = self.folder / table / (label or "") / f"{run_prefix(self.manifest.version)}{uuid4().hex[:12]}{suffix}"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
        flush_to_disk(path)
        sha256 = hashlib.sha256(data).hexdigest()
        return Entry(path.relative_to(self.folder).as_posix(), rows, len(data), sha256, label, **about)

    def append(self, table: str, rows: pl.DataFrame, month: date | None = None) -> None:
        if len(rows):
            self.manifest.add(table, [self.write(table, conform(TABLES[table], rows), month)])

    def append_by_month(self, table: str, rows: pl.DataFrame, days: pl.Series) -> None:
        """File each row under the month of its day."""
        months = days.dt.month_start()
        for month in (distinct := months.unique().sort()):
            self.append(table, rows if len(distinct) == 1 else rows.filter(months == month), month)

    def replace(self, table: str, rows: pl.DataFrame) -> None:
        """Rewrite one of the small tables that say how things stand now."""
        rows = conform(TABLES[table], rows)
        if (len(rows) or self.entries(table)) and not rows.equals(self.scan(table).collect()):
            self.retire(table, self.manifest.entries(table))
            self.append(table, rows)

    def retire(self, table: str, entries: Iterable[Entry]) -> None:
        paths = {entry.path for entry in entries}
        self.manifest.tables[table] = [entry for entry in self.entries(table) if entry.path not in paths]
        self.manifest.retired |= dict.fromkeys(paths, time.time())


def checksum(path: Path, run_id: int) -> str:
    """A run reads a file many times, and its audits once more. It is hashed once, unless it changes meanwhile."""
    status = path.stat()
    return _hashed(path, run_id, status.st_size, status.st_ctime_ns)


@lru_cache(maxsize=100_000)
def _hashed(path: Path, *_occasion: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_arrow(path: Path) -> pl.DataFrame:
    """What one step has left for another. `read_ipc` would take a bracket in the workspace's name for a pattern."""
    return pl.scan_ipc(path, glob=False).collect()


@cache
def _no_rows(columns: tuple[tuple[str, pl.DataType], ...]) -> pl.LazyFrame:
    """Polars takes a millisecond to make an empty frame, and a small run asks for a hundred."""
    return pl.Schema(columns).to_frame().lazy()


def _has_any(ids: pl.Series, first: int | None, last: int | None) -> bool:
    """Whether any of the sorted ids lies in a file's range. A file that states none may hold anything."""
    if first is None or last is None:
        return True
    place = bisect_left(ids, first)
    return place < len(ids) and ids[place] <= last
