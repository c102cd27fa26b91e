"""A new workspace, with commented templates."""

import shutil
import stat
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from taryfa.flows.settings import FILE
from taryfa.flows.warehouse.queries.views import SQL
from taryfa.flows.warehouse.storage.lineage import start_mark
from taryfa.flows.warehouse.storage.manifest import Manifest, latest_manifest, publish
from taryfa.tariff_tables.tables.columns import Column, Table
from taryfa.tariff_tables.tables.master import MASTER

FOLDERS = ("master", "tariffs", "inbox", "audits", "reports", "warehouse")
BUILT_IN_AUDITS = "built-in"


def make_workspace(folder: Path) -> None:
    """Add what is missing. Nothing that is there is touched."""
    latest_manifest(folder / "warehouse")  # a workspace that has lost its warehouse must not quietly get a new one
    for each in (folder, *(folder / name for name in FOLDERS)):
        each.mkdir(parents=True, exist_ok=True)
        if not any(each.iterdir()) and not (folder / FILE).exists():
            _close_to_others(each)
    present = {path.stem.lower() for path in (folder / "master").iterdir()}
    for table in (table for table in MASTER.values() if table.name not in present):
        (folder / "master" / f"{table.name}.csv").write_text(template(table), encoding="utf-8")
    if not (folder / FILE).exists():
        (folder / FILE).write_bytes(files("taryfa.flows").joinpath(FILE).read_bytes())
    if not any((folder / "warehouse").iterdir()):
        publish(folder / "warehouse", Manifest())
        start_mark(folder.resolve())
    if not (folder / "audits" / BUILT_IN_AUDITS).exists():  # to read; only those in audits/ itself are run
        shutil.copytree(SQL / "audits", folder / "audits" / BUILT_IN_AUDITS, copy_function=shutil.copyfile)


def _close_to_others(folder: Path) -> None:
    """It will hold names, addresses and readings. A folder that was set up for a group stays open to that group."""
    mode = stat.S_IMODE(folder.stat().st_mode)
    with suppress(PermissionError):  # another's folder, such as a mounted volume, keeps the mode that its owner chose
        folder.chmod(mode & ~(stat.S_IRWXO if mode & stat.S_ISGID else stat.S_IRWXO | stat.S_IRWXG))


def template(table: Table) -> str:
    example = dict(cell.split("=") for cell in table.example.split("; "))
    lines = [
        f"# {table.about}",
        "# Lines that start with # are comments. A column that is not required may be left out.",
        *(f"#   {column.name}: {_describe(column)}" for column in table.columns),
        ",".join(column.name for column in table.columns),
        "# " + ",".join(example.get(column.name, "") for column in table.columns),
    ]
    return "\n".join(lines) + "\n"


def _describe(column: Column) -> str:
    default = column.default or column.default_from
    if_empty = "required" if column.required else f"default {default}" if default else ""
    return " - ".join(filter(None, (column.about, " | ".join(column.words), if_empty))) or column.kind
