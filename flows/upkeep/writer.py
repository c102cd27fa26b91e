"""The one writer of the master tables. It edits a copy, reads that back, and only then puts it in the file's place."""

import hashlib
import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.readers.user_tables import find_table, read_table
from taryfa.flows.steps.taking_inputs import Copy, find_master_files
from taryfa.flows.upkeep.formats import Edit, Layout, edit_csv, edit_xlsx
from taryfa.flows.warehouse.storage.manifest import flush_to_disk
from taryfa.tariff_tables.tables.columns import SOURCE, Table, parse

CHANGED = pl.Schema({"table": pl.String, "line": pl.Int64, "column": pl.String, "was": pl.String, "now": pl.String})


def version_of(workspace: Path) -> str:
    """It changes whenever a master table does."""
    digest = hashlib.sha256()
    for name, path in find_master_files(workspace).items():
        digest.update(name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:20]


class Master:
    """The tables as they stood when this was made. A `version` that is given must be that one."""

    def __init__(self, workspace: Path, version: str | None = None) -> None:
        self.workspace, self.version = workspace, version_of(workspace)
        self._paths, self._texts = find_master_files(workspace), dict[str, pl.DataFrame]()
        self._refuse_unless(version or self.version, self.version)

    def path(self, name: str) -> Path:
        return self._paths.get(name, self.workspace / "master" / f"{name}.csv")

    def texts(self, table: Table) -> pl.DataFrame:
        if table.name not in self._texts:
            path = self._paths.get(table.name)
            self._texts[table.name] = read_table(path, table, f"master/{path.name}") if path else table.empty()
        return self._texts[table.name]

    def rows(self, table: Table, **cells: str | None) -> list[dict[str, Any]]:
        """An empty cell is also found by its default."""
        defaults = {column.name: pl.lit(column.default, pl.String) for column in table.columns}
        fits = (
            pl.col(name).fill_null(defaults[name]) == text if text else pl.col(name).is_null()
            for name, text in cells.items()
        )
        return self.texts(table).filter(*fits).to_dicts()

    def stage(self, edits: Iterable[Edit], folder: Path) -> tuple[dict[str, Copy], pl.DataFrame]:
        """Write edited copies into a folder. Returns them by table, and the cells that have CHANGED."""
        edits = [edit for edit in edits if edit.changes]
        copies, changed = {}, []
        for table in dict.fromkeys(edit.table for edit in edits):
            own = [edit for edit in edits if edit.table is table]
            copies[table.name] = copy = self._write(table, own, folder)
            self._check(table, own, copy)
            added = iter(copy.texts["line"][len(self.texts(table)) :])
            for edit in own:
                was = edit.row or {}
                line = next(added) if edit.is_new else edit.line
                changed += [(table.name, line, name, was.get(name), now) for name, now in edit.changes.items()]
        return copies, pl.DataFrame(changed, CHANGED, orient="row")

    def save(self, copies: Mapping[str, Copy]) -> None:
        """Each file is whole at every moment. All are on the disk before the first takes its place."""
        moves = {}
        try:
            for name, copy in copies.items():
                target = self.path(name).resolve()
                moves[hidden := target.with_name(f".{target.name}.new")] = target
                hidden.touch(0o600)
                shutil.copymode(target if target.exists() else self.path("contracts"), hidden)
                hidden.write_bytes(copy.path.read_bytes())
                flush_to_disk(hidden)
            self._refuse_unless(self.version, version_of(self.workspace))
            for hidden, target in moves.items():
                hidden.replace(target)
                flush_to_disk(target.parent)
        except OSError as error:
            text = message("The master tables cannot be written: {cause}.")
            raise Refusal(text, cause=error.strerror) from None
        finally:
            for hidden in moves:
                hidden.unlink(missing_ok=True)

    @staticmethod
    def _refuse_unless(expected: str, version: str) -> None:
        if version != expected:
            text = message("The master tables have changed meanwhile, so nothing was saved. Look at them again.")
            raise Refusal(text, argument="version")

    def _write(self, table: Table, edits: Sequence[Edit], folder: Path) -> Copy:
        path = self.path(table.name)
        if any(path.with_name(lock).exists() for lock in (f"~${path.name}", f".~lock.{path.name}#")):
            text = message("master/{file} is open in a spreadsheet, which would save over this change. Close it first.")
            raise Refusal(text, file=path.name)
        if path.exists() and not os.access(path, os.W_OK):
            raise Refusal(message("master/{file} is read-only."), file=path.name)
        header = ",".join(column.name for column in table.columns if column.required)
        copy, shown = folder / path.name, f"master/{path.name}"
        copy.write_bytes(path.read_bytes() if path.exists() else f"{header}\n".encode())
        layout = Layout(table, *find_table(copy, table, shown), edits, self.texts(table)["line"])
        copy.write_bytes((edit_xlsx if path.suffix.lower() == ".xlsx" else edit_csv)(copy, layout, edits))
        return Copy(copy, read_table(copy, table, shown))

    def _check(self, table: Table, edits: Sequence[Edit], copy: Copy) -> None:
        """That the copy says just what it should."""
        before = self.texts(table)

        def edited(is_new: bool) -> pl.DataFrame:
            rows = [{**(edit.row or {}), **edit.cells} for edit in edits if edit.is_new == is_new]
            return pl.DataFrame(rows, before.schema)

        kept = before.join(edited(False), on="line", how="anti")
        expected = pl.concat([pl.concat([kept, edited(False)]).sort("line"), edited(True)])
        if not parse(table, copy.texts).drop(*SOURCE).equals(parse(table, expected).drop(*SOURCE)):
            text = message("master/{file} would not read back as it should, so nothing was saved. Edit it by hand.")
            raise Refusal(text, file=copy.path.name)
