"""What one step leaves for the next about a batch. Steps pass paths, so that any of them can run on another machine."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from taryfa.flows.warehouse.store import read_arrow
from taryfa.transforms.ledger.drafts import Drafted
from taryfa.transforms.ledger.frames import Doubts, Examined, PeriodCredits, Unbilled

Frames = TypeVar("Frames")


@dataclass(frozen=True)
class Findings:
    """What drafting has found, beside the drafts."""

    doubts: Doubts
    examined: Examined
    held: pl.DataFrame  # as the table, without `run_id`
    unbilled: Unbilled
    credits: PeriodCredits
    warnings: pl.DataFrame  # the engine's WARNINGS


@dataclass(frozen=True)
class Aftermath:
    """What is left once the batch's documents are issued."""

    proposals: pl.DataFrame  # as the table
    proposal_doubts: pl.DataFrame
    outdated: pl.DataFrame  # the `proposal_id`s that were worked out afresh
    examined: Examined
    credits: PeriodCredits
    notices: pl.DataFrame  # point, kind, message: for this run's summary only


def write_frames(frames: Drafted | Findings | Aftermath, folder: Path) -> None:
    for name, rows in vars(frames).items():
        rows.write_ipc(path_of(type(frames), name, folder))


def read_frames(kind: type[Frames], folder: Path) -> Frames:
    declared: Any = kind
    return kind(*(read_arrow(path_of(kind, each.name, folder)) for each in fields(declared)))


def scan_frames(kind: type, name: str, folders: list[Path]) -> pl.LazyFrame:
    """One of the frames, of all these batches."""
    return pl.scan_ipc([path_of(kind, name, folder) for folder in folders], glob=False)


def path_of(kind: type, name: str, folder: Path) -> Path:
    return folder / f"{kind.__name__.lower()}-{name}.arrow"
