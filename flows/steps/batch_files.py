"""What one step leaves for the next about a batch. Steps pass paths, so that any of them can run on another machine."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from taryfa.flows.warehouse.storage.store import read_arrow
from taryfa.transforms.invoicing.drafts import Drafted
from taryfa.transforms.schemas.invoicing import Doubts, Examined, PeriodCredits, Unbilled

Frames = TypeVar("Frames")
BATCHES_AT_ONCE = 2  # while one is in Python, or in a step too small to share out, the other keeps the cores busy
_in_memory: ContextVar[dict[Path, Drafted] | None] = ContextVar("drafts_in_memory", default=None)


@dataclass(frozen=True)
class Findings:
    """What drafting has found, beside the drafts."""

    doubts: Doubts
    examined: Examined
    held: pl.DataFrame  # as the table, without `run_id`
    unbilled: Unbilled
    credits: PeriodCredits
    warnings: pl.DataFrame  # the engine's WARNINGS
    prosumer_balances: pl.DataFrame  # the engine's PROSUMER_BALANCES, with `point_id` and `period_end`


@dataclass(frozen=True)
class Aftermath:
    """What is left once the batch's documents are issued."""

    proposals: pl.DataFrame  # as the table
    proposal_doubts: pl.DataFrame
    outdated: pl.DataFrame  # the `proposal_id`s that were worked out afresh
    examined: Examined
    credits: PeriodCredits


@contextmanager
def handing_over() -> Iterator[None]:
    """Within this, a few batches' drafts wait in memory, if they are made in this process. The others go to files."""
    token = _in_memory.set({})
    try:
        yield
    finally:
        _in_memory.reset(token)


def write_frames(frames: Drafted | Findings | Aftermath, folder: Path) -> None:
    kept = _in_memory.get()
    if isinstance(frames, Drafted) and kept is not None and len(kept) < BATCHES_AT_ONCE:
        kept[folder] = frames
        return
    for name, rows in vars(frames).items():
        rows.write_ipc(path_of(type(frames), name, folder), compression="lz4")  # to a tenth, which spares the disk


def read_frames(kind: type[Frames], folder: Path) -> Frames:
    if isinstance(kept := (_in_memory.get() or {}).get(folder), kind):
        return kept
    declared: Any = kind
    return kind(*(read_arrow(path_of(kind, each.name, folder)) for each in fields(declared)))


def scan_frames(kind: type, name: str, folders: list[Path]) -> pl.LazyFrame:
    """One of the frames, of all these batches."""
    kept = {folder: frames for folder, frames in (_in_memory.get() or {}).items() if isinstance(frames, kind)}
    paths = [path_of(kind, name, folder) for folder in folders if folder not in kept]
    parts: list[pl.LazyFrame] = [getattr(kept[folder], name).lazy() for folder in folders if folder in kept]
    return pl.concat([*parts, pl.scan_ipc(paths, glob=False)] if paths else parts)


def discard_drafts(folder: Path) -> None:
    """This only saves space, so it never fails: a second try of the step would issue the batch twice."""
    if (_in_memory.get() or {}).pop(folder, None) is None:
        with suppress(OSError):
            for each in fields(Drafted):
                path_of(Drafted, each.name, folder).unlink()


def path_of(kind: type, name: str, folder: Path) -> Path:
    return folder / f"{kind.__name__.lower()}-{name}.arrow"
