"""The inbox: taking the files that are whole, and filing them once the run has committed."""

import sys
import time
from collections.abc import Mapping
from datetime import date
from itertools import count
from pathlib import Path

import polars as pl

from taryfa.flows.readers.meters.formats import find_files
from taryfa.flows.warehouse.run import Run

FILED = ("stored", "refused")
UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart", ".download")
Stamp = tuple[int, int]  # a file's size, and when it was last written


def take_inbox(run: Run) -> dict[Path, Stamp]:
    """The files that nobody is writing. One that is very new is watched for a moment first."""
    inbox = run.workspace / "inbox"
    entries = [path for path in sorted(inbox.glob("[!.]*")) if path.name not in FILED and path.exists()]
    files = [
        path for path in find_files(entries) if path.suffix.lower() not in UNFINISHED and not path.name.startswith("~$")
    ]
    stamps = {path: stamp for path in files if (stamp := _stamp(path))}
    quiet = run.settings.run.inbox_quiet_seconds
    age = time.time() - max((written for _, written in stamps.values()), default=0) / 1e9
    time.sleep(min(max(quiet - age, 0), quiet))
    whole = {path: stamp for path, stamp in stamps.items() if _stamp(path) == stamp and not _is_open_for_writing(path)}
    return dict(sorted(whole.items(), key=lambda each: each[1][1]))  # a later file replaces an earlier one's readings


def file_away(workspace: Path, taken: Mapping[Path, Stamp], outcomes: pl.DataFrame, day: date) -> None:
    """Move each file to inbox/stored, or to inbox/refused with its reason. One that has grown since stays."""
    for name, status, message in outcomes.select("file", "status", "message").iter_rows():
        path = Path(name)
        if _stamp(path) != taken[path]:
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
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _is_open_for_writing(path: Path) -> bool:
    """Linux refuses a read lease on a file that any process has open for writing. Elsewhere there is no telling."""
    if sys.platform != "linux":
        return False
    import fcntl
    import signal

    try:
        with path.open("rb") as file:
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # ignored by default, should a writer break the lease
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return True
    except OSError:
        pass
    return False
