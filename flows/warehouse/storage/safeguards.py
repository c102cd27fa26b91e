"""Noticing that a commit has been lost. To go on without it would give its documents' numbers a second time."""

import json
from contextlib import suppress
from pathlib import Path

from taryfa.tariff_tables.faults import TaryfaError

# It lies outside warehouse/, so that it outlives that folder.
MARK = "last-issued.json"
DATABASE = "taryfa.duckdb"
PENDING = Path("work", "pending.json")


def run_prefix(version: int) -> str:
    return f"r{version:06}-"


def read_mark(workspace: Path) -> int:
    try:
        return int(json.loads((workspace / MARK).read_bytes())["documents"])
    except (OSError, ValueError, KeyError, TypeError):
        return 0


def list_run_records(warehouse: Path) -> list[Path]:
    """Each commit writes one. A run that is still at work, or was killed, has its own left out."""
    records = sorted((warehouse / "runs").glob("r[0-9]*-*"))
    with suppress(OSError, ValueError):
        unfinished = run_prefix(json.loads((warehouse / PENDING).read_bytes())["version"])
        return [path for path in records if not path.name.startswith(unfinished)]
    return records


def refuse_lost_runs(warehouse: Path, version: int, records: list[Path]) -> None:
    """`records` were listed before the manifest was, so a run that commits meanwhile is no loss."""
    lost = [path for path in records if int(path.name[1:].partition("-")[0]) > version and path.exists()]
    if lost:
        run_id = int(lost[-1].name[1:].partition("-")[0])
        raise TaryfaError(
            f"{warehouse} holds the files of run {run_id}, but manifests/{run_id:09}.json, which lists them, is gone. "
            "Restore it from a back-up. Nothing was changed, since that run's numbers would be given again."
        )


def refuse_lost_documents(workspace: Path, marked: int, documents: int) -> None:
    if marked > documents:
        raise TaryfaError(
            f"{marked:,} documents were issued in {workspace}, but its warehouse/ holds {documents:,}. Restore that "
            "folder from a back-up. Nothing was changed. If the newest back-up is this old, restore the whole "
            "workspace from it, and run `taryfa resume`."
        )


def refuse_lost_warehouse(workspace: Path) -> None:
    """For a warehouse with no manifest at all."""
    if (workspace / DATABASE).exists():
        raise TaryfaError(
            f"{workspace} has been in use, but its warehouse/ is gone or empty. Restore that folder from a back-up. "
            f"Nothing was changed. To start anew, with numbers from the first again, delete {DATABASE} and any {MARK}."
        )
