"""The warehouse as one manifest describes it: its tables to read, and new files to add."""

import hashlib
import io
import time
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, Self
from uuid import uuid4

import polars as pl

from taryfa.flows.warehouse.manifest import Entry, Manifest, flush_to_disk, latest_manifest
from taryfa.flows.warehouse.tables import TABLES
from taryfa.transforms.inputs import among

ROW_GROUP = 250_000


@dataclass(frozen=True)
class Store:
    """A file that is written counts for nothing until a published manifest lists it."""

    folder: Path
    manifest: Manifest

    @classmethod
    def open(cls, workspace: Path) -> Self:
        """What has been committed. Readers take no lock."""
        return cls(workspace / "warehouse", latest_manifest(workspace / "warehouse"))

    def continued_in(self, scratch: Path) -> Self:
        """The same tables, with new files going elsewhere. Such a store is never committed."""
        tables = {
            table: [replace(entry, path=str(self.folder.absolute() / entry.path)) for entry in entries]
            for table, entries in self.manifest.tables.items()
        }
        return type(self)(scratch, replace(self.manifest, version=self.manifest.version + 1, tables=tables))

    def entries(self, table: str, points: pl.Series | None = None) -> list[Entry]:
        """A table's files, or those that may hold these points."""
        entries = self.manifest.entries(table)
        if points is None or not entries:
            return entries
        ids = points.unique().sort()

        def may_hold(entry: Entry) -> bool:
            if entry.first_point is None or entry.last_point is None:
                return True
            place = bisect_left(ids, entry.first_point)
            return place < len(ids) and ids[place] <= entry.last_point

        return list(filter(may_hold, entries))

    def scan_entries(self, entries: Sequence[Entry], schema: pl.Schema) -> pl.LazyFrame:
        if not entries:
            return schema.to_frame().lazy()
        paths = [self.folder / entry.path for entry in entries]
        return pl.scan_parquet(paths, schema=schema, missing_columns="insert", glob=False, hive_partitioning=False)

    def scan(
        self, table: str, points: pl.Series | None = None, months: tuple[date, date] | None = None
    ) -> pl.LazyFrame:
        """A table, or the rows of these points in the files of these months."""
        entries = self.entries(table, points)
        if months:
            entries = [entry for entry in entries if months[0].replace(day=1) <= entry.month_start <= months[1]]
        rows = self.scan_entries(entries, TABLES[table])
        return rows if points is None or not entries else rows.filter(among(points))

    def write(self, table: str, rows: pl.DataFrame, month: date | None = None, **about: Any) -> Entry:
        content = io.BytesIO()
        rows.write_parquet(content, compression="zstd", compression_level=1, row_group_size=ROW_GROUP)
        if "point_id" in rows.columns and len(rows):
            about |= {"first_point": rows["point_id"].min(), "last_point": rows["point_id"].max()}
        return self.write_bytes(table, content.getbuffer(), ".parquet", len(rows), month, **about)

    def write_bytes(
        self, table: str, data: bytes | memoryview, suffix: str, rows: int, month: date | None = None, **about: Any
    ) -> Entry:
        label = month.strftime("%Y-%m") if month else None
        path = self.folder / table / (label or "") / f"{run_prefix(self.manifest.version)}{uuid4().hex[:12]}{suffix}"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
        flush_to_disk(path)
        checksum = hashlib.sha256(data).hexdigest()
        return Entry(path.relative_to(self.folder).as_posix(), rows, len(data), checksum, label, **about)

    def append(self, table: str, rows: pl.DataFrame, month: date | None = None) -> None:
        if len(rows):
            self.manifest.add(table, [self.write(table, conform(table, rows), month)])

    def replace(self, table: str, rows: pl.DataFrame) -> None:
        """Rewrite one of the small tables that say how things stand now."""
        rows = conform(table, rows)
        if not rows.equals(self.scan(table).collect()):
            self.retire(table, self.manifest.entries(table))
            self.append(table, rows)

    def retire(self, table: str, entries: Iterable[Entry]) -> None:
        self.manifest.retire(table, entries, time.time())


def read_arrow(path: Path) -> pl.DataFrame:
    """What one step has left for another. `read_ipc` would take a bracket in the workspace's name for a pattern."""
    return pl.scan_ipc(path, glob=False).collect()


def run_prefix(version: int) -> str:
    return f"r{version:06}-"


def conform(table: str, rows: pl.DataFrame) -> pl.DataFrame:
    """A table's columns in their order and types; those that `rows` lack are null."""
    return rows.with_columns(
        (pl.col(name) if name in rows.columns else pl.lit(None)).cast(kind).alias(name)
        for name, kind in TABLES[table].items()
    ).select(*TABLES[table])
