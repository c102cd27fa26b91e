"""Auditing a night's work, or the whole ledger. What looks at single points goes in batches, as billing does."""

import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

import polars as pl

from taryfa.flows.settings import load_settings
from taryfa.flows.steps.taking_inputs import with_todays_inputs
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.queries.audit_scope import Scope
from taryfa.flows.warehouse.queries.audits import FINDINGS, run_audits
from taryfa.flows.warehouse.queries.views import SQL
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.manifest import Manifest
from taryfa.flows.warehouse.storage.store import Store, read_arrow
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.rating.contracts.batches import count_months, split_into_batches
from taryfa.transforms.schemas.invoicing import NO_POINT

# The built-in audits whose every finding concerns one point alone.
OF_SINGLE_POINTS = (
    "bill_totals",
    "line_prices",
    "metered_kwh",
    "own_hours",
    "periods",
    "spikes",
    "unusual_bills",
    "zeros",
)
OF_NEW_BILLS = (SQL / "audits/document_totals.sql", SQL / "audits/numbers.sql")
# A batch of all months has few points, and would read each file's neighbouring rows for nothing. So it is made larger.
MOST_WIDENED = 3
MANIFEST = "manifest.json"
POINTS = "points.arrow"  # in a batch's folder. The batch without it is for the audits of the whole


def find_audits(workspace: Path) -> dict[str, Path]:
    """The built-in audits, and the workspace's own. An own one replaces a built-in one of its name."""
    folders = (SQL / "audits", workspace / "audits")
    return {path.stem: path for folder in folders for path in sorted(folder.glob("[!.]*.sql"))}


@dataclass(frozen=True)
class FullAudit(Run):
    """It takes no lock and is never committed, so its work and its view of the warehouse lie in a folder apart."""

    scratch: Path

    @property
    def work(self) -> Path:
        return self.scratch

    def store(self) -> Store:
        return Store(self.scratch, Manifest.read(self.scratch / MANIFEST))


@contextmanager
def start_full_audit(workspace: Path) -> Iterator[Run]:
    """The master tables and tariffs count as they stand today. Dask's workers share only the workspace's folder."""
    settings = load_settings(workspace)
    shared = workspace if settings.run.dask_scheduler else None
    with TemporaryDirectory(prefix=".audit-", dir=shared) as scratch, with_todays_inputs(workspace) as store:
        shutil.copytree(store.folder, scratch, dirs_exist_ok=True)
        Path(scratch, MANIFEST).write_text(store.manifest.to_json(), encoding="utf-8")
        yield FullAudit(workspace, "audit", store.manifest.version, datetime.now(UTC), settings, "", Path(scratch))


def find_damage(workspace: Path) -> pl.DataFrame:
    audit = {"checksums": find_audits(workspace)["checksums"]}
    return _as_one([run_audits(audit, Scope(open_store(workspace), None, None))])


def plan_audits(run: Run) -> list[Path]:
    """A folder for each batch. A night looks at what is new since the last whole night, its own work included."""
    folders = []
    for number, points in enumerate(_split(find_audits(run.workspace), _scope(run), run.settings.run.batch_points)):
        folders.append(folder := run.work / f"audit-{number:06}")
        folder.mkdir(exist_ok=True)
        if points is not None:
            points.to_frame().write_ipc(folder / POINTS)
    return folders


def audit_batch(run: Run, request: Request, batch: Path) -> Path:
    """Returns the path of its FINDINGS. It is safe to run twice at once."""
    points = read_arrow(batch / POINTS).to_series() if (batch / POINTS).exists() else None
    scope = replace(_scope(run), points=points)
    audits = {
        name: path for name, path in find_audits(run.workspace).items() if _is_batched(path) == (points is not None)
    }
    # A full audit has seen to the files first. The journal's adds up all time, and a night's cost follows what is new.
    audits.pop("checksums" if scope.since_run is None else "journal", None)
    if not scope.store.written_since("bills", scope.since_run or 0):  # planning these takes most of a quiet night
        audits = {name: path for name, path in audits.items() if path not in OF_NEW_BILLS}
    run_audits(audits, scope).write_ipc(path := batch / f"findings-{uuid4().hex}.arrow")
    return path


def gather_findings(run: Run, batches: Sequence[Path]) -> Path:
    _as_one(map(read_arrow, batches)).write_ipc(path := run.work / "findings.arrow")
    return path


def _scope(run: Run) -> Scope:
    store = run.store()
    since_run = store.manifest.state.get("night", {}).get("run", 0) + 1
    return Scope(store, run.settings.billing.start, None if isinstance(run, FullAudit) else since_run)


def _is_batched(path: Path) -> bool:
    return path.is_relative_to(SQL) and path.stem in OF_SINGLE_POINTS


def _split(audits: Mapping[str, Path], scope: Scope, size: int) -> list[pl.Series | None]:
    """None for the whole, and then each batch's points. A point weighs the months whose readings are gone through.

    The whole goes first, since much of it is planning, which leaves a core free for a batch.
    """
    if not any(map(_is_batched, audits.values())):
        return [None]
    if scope.since_run is None:
        months = {entry.month for table in ("readings", "bills") for entry in scope.store.entries(table)}
        of_services = pl.select(point_id=pl.lit(NO_POINT, pl.Int32)).lazy()
        points = pl.concat([of_services, scope.store.scan("points").select("point_id")])
        points = points.with_columns(weight=max(len(months), 1))
        size *= min(max(len(months), 1), MOST_WIDENED)
    else:
        months_billed = count_months(pl.min("period_start"), pl.max("period_end"))
        points = scope.new_bills().group_by("point_id").agg(weight=months_billed)
    batches = split_into_batches(points.sort("point_id").collect(), pl.col("weight").cast(pl.Int64), size)
    return [None, *(batch["point_id"] for batch in batches)]


def _as_one(findings: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Every batch says so of an audit that cannot run."""
    rows = pl.concat([FINDINGS.to_frame(), *findings])
    is_repeated = (
        pl.col("finding").str.contains(".sql cannot run: ", literal=True) & ~pl.col("finding").is_first_distinct()
    )
    return rows.filter(~is_repeated.fill_null(False)).sort("audit", "point", "finding")
