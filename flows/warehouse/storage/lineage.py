"""Whether a folder is the workspace itself, a copy of it, or a back-up that has gone back in time.

Nothing in a restored folder knows what was issued after the back-up. So the mark in the workspace says where it was
written, and the last numbers are also noted outside, in the user's home. A file's change time is the one thing that
copying cannot keep, which tells a folder that was merely renamed from one that was copied.
"""

import hashlib
import json
import os
import socket
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from uuid import uuid4

from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.warehouse.storage.manifest import Manifest
from taryfa.flows.warehouse.storage.safeguards import MARK

ANCHOR = Path("warehouse", "anchor")
SEVERAL = "several"
BEHIND = message(
    "This workspace has gone back in time: {numbers} had been issued, and it does not know of that. It issues and "
    "sends nothing until you put the newer folder back, or run `taryfa resume`, which skips the numbers that were "
    "given. If it is only for a trial, run `taryfa resume --trial`."
)
UNKNOWN = message(
    "This folder was copied or restored from {place}, and nothing here can tell what has been issued since. It issues "
    "and sends nothing until you run `taryfa resume`. If documents were issued after the copy was made, first enter "
    "the last number of each series as [billing] last_numbers. If it is only for a trial, run `taryfa resume --trial`."
)
SENT_SINCE = message(
    "Deliveries were made after this folder's back-up, and would be made again. It sends nothing until you put the "
    "newer folder back, or accept that with `taryfa resume`."
)
COPY = message(
    "This workspace is a copy, so it sends nothing to customers. If it has taken the original's place, run "
    "`taryfa resume`."
)


@dataclass(frozen=True)
class Mark:
    id: str
    copy_of: str | None = None  # the original's id
    documents: int = 0
    numbers: Mapping[str, int] = field(default_factory=dict)  # the last of each series
    deliveries: int = 0  # the most that have been on record
    place: str | None = None
    anchor: int | None = None  # that file's change time
    keeper: str | None = None  # the home that has seen every run


def doubt_about(workspace: Path, manifest: Manifest) -> Refusal | None:
    """Why this workspace may issue nothing."""
    mark, numbers = _mark_of(workspace, manifest), _numbers(manifest)
    if lost := _lost(_given(workspace, mark), numbers):
        return Refusal(BEHIND, numbers=", ".join(series.replace("{n}", str(last)) for series, last in lost.items()))
    is_vouched_for = mark.keeper == _keeper() and _noted(mark.id) is not None
    if _is_in_place(workspace, mark) or _original(workspace, mark) or is_vouched_for or not numbers:
        return None
    return Refusal(UNKNOWN, place=mark.place)


def refuse_a_copy(workspace: Path, manifest: Manifest) -> None:
    """Before anything goes to a customer."""
    if doubt := doubt_about(workspace, manifest):
        raise doubt
    if (mark := _mark_of(workspace, manifest)).copy_of or _original(workspace, mark):
        raise Refusal(COPY)
    if _most_deliveries(mark) > manifest.count_rows("deliveries"):
        raise Refusal(SENT_SINCE)


def start_mark(workspace: Path) -> None:
    _write(workspace, Mark(uuid4().hex), Manifest())


def leave_mark(workspace: Path, manifest: Manifest) -> None:
    """After a commit in a workspace that is in no doubt. A copy beside its original goes its own way from here."""
    mark = _mark_of(workspace, manifest)
    mark = replace(mark, deliveries=max(_most_deliveries(mark), manifest.count_rows("deliveries")))
    with suppress(OSError):  # the run has committed, and stands
        _write(workspace, _as_copy(mark) if _original(workspace, mark) else mark, manifest)


def numbers_to_skip(workspace: Path, manifest: Manifest) -> dict[str, int]:
    """The series that are known to have gone further, and how far."""
    return _lost(_given(workspace, _as_original(_mark_of(workspace, manifest))), _numbers(manifest))


def settle(workspace: Path, manifest: Manifest, *, is_trial: bool) -> None:
    """On a person's word, this folder is the workspace itself, or a copy for a trial."""
    mark = replace(_mark_of(workspace, manifest), keeper=None, deliveries=manifest.count_rows("deliveries"))
    _write(workspace, _as_copy(mark) if is_trial else _as_original(mark), manifest)


def _numbers(manifest: Manifest) -> dict[str, int]:
    return {series: last for series, last in manifest.state.get("numbers", {}).items() if "{n}" in series}


def _most_deliveries(mark: Mark) -> int:
    return (_noted(mark.id) or mark).deliveries


def _lost(given: list[Mark], numbers: Mapping[str, int]) -> dict[str, int]:
    rising = sorted(pair for mark in given for pair in mark.numbers.items())
    return {series: last for series, last in rising if last > numbers.get(series, 0)}


def _given(workspace: Path, mark: Mark) -> list[Mark]:
    return [each for each in (_noted(mark.id), _original(workspace, mark)) if each]


def _as_copy(mark: Mark) -> Mark:
    return replace(mark, id=uuid4().hex, copy_of=mark.copy_of or mark.id)


def _as_original(mark: Mark) -> Mark:
    return replace(mark, id=mark.copy_of or mark.id, copy_of=None)


def _mark_of(workspace: Path, manifest: Manifest) -> Mark:
    """A workspace that has none yet is known by its place and its first file."""
    first_file = [entry.content for entry in manifest.entries("inputs")[:1]]
    return _read(workspace / MARK) or Mark(hashlib.sha256(ascii((workspace, first_file)).encode()).hexdigest()[:32])


def _is_in_place(workspace: Path, mark: Mark) -> bool:
    with suppress(OSError):
        return mark.anchor is None or (workspace / ANCHOR).stat().st_ctime_ns == mark.anchor
    return False


def _original(workspace: Path, mark: Mark) -> Mark | None:
    """The mark of the folder that this one was copied from, if that still stands."""
    if mark.place in (None, str(workspace)) or _is_in_place(workspace, mark):
        return None
    there = _read(Path(str(mark.place), MARK))
    return there if there and there.id == mark.id else None


def _home() -> Path:
    """`Path.expanduser` would fail for a user who has no home."""
    return Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"), "taryfa")  # noqa: PTH111


def _keeper() -> str:
    return f"{socket.gethostname()}:{_home()}"


def _noted(workspace_id: str) -> Mark | None:
    return _read(_home() / f"{workspace_id}.json")


def _read(path: Path) -> Mark | None:
    try:
        mark = Mark(**json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
    return mark if mark.id.isalnum() else None


def _write(workspace: Path, mark: Mark, manifest: Manifest) -> None:
    keeper = _keeper() if mark.keeper in (None, _keeper()) else SEVERAL
    documents = manifest.state.get("documents", 0)
    mark = replace(mark, documents=documents, numbers=_numbers(manifest), place=str(workspace), keeper=keeper)
    if mark == _read(workspace / MARK) and _is_in_place(workspace, mark) and mark.anchor:
        return
    try:
        _home().mkdir(mode=0o700, parents=True, exist_ok=True)
        _save(mark, _home() / f"{mark.id}.json")
    except OSError:
        mark = replace(mark, keeper=SEVERAL)  # so that a note which is out of date vouches for nothing
    _save(replace(mark, anchor=None), workspace / MARK)  # a kill between these steps must not look like a copy
    (workspace / ANCHOR).write_text(uuid4().hex, encoding="utf-8")
    _save(replace(mark, anchor=(workspace / ANCHOR).stat().st_ctime_ns), workspace / MARK)


def _save(mark: Mark, path: Path) -> None:
    aside = path.with_name(f".{path.name}")
    aside.write_text(json.dumps(asdict(mark)), encoding="utf-8")
    aside.replace(path)
