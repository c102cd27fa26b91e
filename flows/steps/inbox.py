"""The inbox: taking the files that are whole, and filing them once the run has committed."""

import os
import time
from collections.abc import Mapping
from datetime import date
from itertools import count
from pathlib import Path

import polars as pl

from taryfa.flows.readers.files.sources import is_open_for_writing, reading
from taryfa.flows.readers.formats import find_files
from taryfa.flows.warehouse.run import Run

FILED = ("stored", "refused")
UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart", ".download")
Stamp = tuple[int, int]  # a file's size, and when it was last written


def take_inbox(run: Run) -> dict[Path, Stamp]:
    """The files that nobody is writing. One that is very new is watched for a moment first."""
    inbox = run.workspace / "inbox"
    with reading("inbox"):
        listed = sorted(inbox.iterdir()) if inbox.exists() else []
    entries = [path for path in listed if path.name not in FILED and not path.name.startswith(".")]
    files = [
        path for path in find_files(entries) if path.suffix.lower() not in UNFINISHED and not path.name.startswith("~$")
    ]
    stamps = {path: stamp for path in files if (stamp := _stamp(path))}
    quiet = run.settings.run.inbox_quiet_seconds
    age = time.time() - max((written for _, written in stamps.values()), default=0) / 1e9
    time.sleep(min(max(quiet - age, 0), quiet))
    whole = {path: stamp for path, stamp in stamps.items() if _stamp(path) == stamp and not is_open_for_writing(path)}
    return dict(sorted(whole.items(), key=lambda each: each[1][1]))  # a later file replaces an earlier one's readings


def file_away(workspace: Path, taken: Mapping[Path, Stamp], outcomes: pl.DataFrame, day: date) -> None:
    """Move each to inbox/stored, or to inbox/refused with its reason. One that has grown or cannot be moved stays."""
    for name, status, message in outcomes.select("file", "status", "message").iter_rows():
        path = Path(name)
        if _stamp(path) != taken[path] or not os.access(path.parent, os.W_OK | os.X_OK) or not path.is_file():
            continue
        folder = workspace / "inbox" / ("refused" if status == "refused" else "stored") / str(day)
        folder.mkdir(parents=True, exist_ok=True)
        names = (folder / (f"{copy}-{path.name}" if copy > 1 else path.name) for copy in count(1))
        target = next(each for each in names if not each.exists())
        if status == "refused":
            target.with_name(f"{target.name[:200]}.reason.txt").write_text(f"{message}\n", encoding="utf-8")
        path.rename(target)


def _stamp(path: Path) -> Stamp | None:
    try:
        status = path.stat()
    except OSError as error:  # unless it has just gone, it is taken, to be refused with the cause
        return None if isinstance(error, FileNotFoundError) and not path.is_symlink() else (0, 0)
    return status.st_size, status.st_mtime_ns
