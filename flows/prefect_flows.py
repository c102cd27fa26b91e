"""The jobs as Prefect flows: each step of `jobs.py` is a task, and a flow that is called returns its `Outcome`."""

from taryfa.flows.server import telemetry  # isort: skip  (it must come before Prefect)

from collections.abc import Callable, Generator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from prefect import Task, flow
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import State
from prefect.utilities.annotations import opaque

from taryfa.flows.arguments import parse_ids
from taryfa.flows.jobs import billing, running
from taryfa.flows.jobs import ingest as ingesting
from taryfa.flows.jobs import nightly as night
from taryfa.flows.jobs import release as releasing
from taryfa.flows.jobs.running import Arguments, BatchStep, Value
from taryfa.flows.server.announcing import announce
from taryfa.flows.warehouse.run import Run, commit
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.invoicing.request import Request

RETRY_SECONDS = [2.0, 10.0]
CONNECT_SECONDS = 10


def is_io_fault(_task: object, _task_run: object, state: State[Any]) -> bool:
    """A share that is away for a moment is worth another try. Bad input is not."""
    return isinstance(state.data, OSError)


@cache
def as_task(step: Callable[..., Any]) -> Task[..., Any]:
    """A step leaves the run as it was when it fails, so it can be tried again. A commit may have landed, and cannot."""
    return Task(
        step,
        name=step.__name__.replace("_", "-"),
        retries=0 if step is commit else len(RETRY_SECONDS),
        retry_delay_seconds=RETRY_SECONDS,
        retry_condition_fn=is_io_fault,
        cache_policy=NO_CACHE,
        persist_result=False,
    )


class Tasks(running.Runner):
    def call(self, step: Callable[Arguments, Value], *args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
        value: Value = as_task(step)(*map(opaque, args), **kwargs)  # opaque: Prefect need not search them for futures
        return value

    def map(self, step: BatchStep, run: Run, request: Request, batches: Sequence[Path]) -> Generator[Path, None, None]:
        address = run.settings.run.dask_scheduler
        return (
            _on_dask(address, step, run, request, batches)
            if address and batches
            else super().map(step, run, request, batches)
        )


def _on_dask(
    address: str, step: BatchStep, run: Run, request: Request, batches: Sequence[Path]
) -> Generator[Path, None, None]:
    """Dask hands a dead worker's batch to another. Only this process numbers the bills and commits."""
    try:
        from distributed import Client
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise TaryfaError("run.dask_scheduler is set, but taryfa was installed without its `dask` extra.") from None
    try:
        with Client(address, timeout=CONNECT_SECONDS, set_as_default=False) as client:  # type: ignore[no-untyped-call]
            client.run_on_scheduler(telemetry.turn_telemetry_off)
            client.run(telemetry.turn_telemetry_off)
    except (OSError, ValueError) as error:
        raise TaryfaError(f"The Dask scheduler at {address} does not answer: {error}. Nothing was changed.") from None
    with DaskTaskRunner(address=address) as runner:
        futures = [runner.submit(as_task(step), {"run": run, "request": request, "batch": batch}) for batch in batches]
        for future in futures:
            yield future.result()


@flow(name="taryfa-ingest", persist_result=False)
def ingest(workspace: Path, files: list[Path], point: str | None = None) -> State[Any]:
    """Store meter files."""
    with running.running_with(Tasks()):
        outcome = ingesting.ingest(workspace, files, point)
    return announce("ingest", workspace, outcome)


@flow(name="taryfa-bill", persist_result=False)
def bill(
    workspace: Path,
    first: str,
    last: str | None = None,
    points: list[str] | None = None,
    issue_date: str | None = None,
    dry_run: bool = False,
) -> State[Any]:
    """Bill the periods that end in the months from `first` to `last`, written as 2022-07, and have no bill yet."""
    with running.running_with(Tasks()):
        outcome = billing.bill(workspace, first, last, points, issue_date, dry_run)
    return announce("bill", workspace, outcome, dry_run=dry_run)


@flow(name="taryfa-backfill", persist_result=False)
def backfill(
    workspace: Path,
    first: str,
    last: str | None = None,
    points: list[str] | None = None,
    tariff: str | None = None,
    beyond_limits: bool = False,
    issue_date: str | None = None,
    dry_run: bool = False,
    why: str | None = None,
) -> State[Any]:
    """Bill these months afresh, and issue corrections for the differences."""
    with running.running_with(Tasks()):
        outcome = billing.backfill(workspace, first, last, points, tariff, beyond_limits, issue_date, dry_run, why)
    return announce("backfill", workspace, outcome, dry_run=dry_run)


@flow(name="taryfa-nightly", persist_result=False)
def nightly(
    workspace: Path,
    as_of: str | None = None,
    points: list[str] | None = None,
    issue_date: str | None = None,
    dry_run: bool = False,
) -> State[Any]:
    """Ingest the inbox, bill what is due, correct what has changed, and audit."""
    with running.running_with(Tasks()):
        outcome = night.nightly(workspace, as_of, points, issue_date, dry_run)
    return announce("nightly", workspace, outcome, dry_run=dry_run)


@flow(name="taryfa-release", persist_result=False)
def release(
    workspace: Path,
    proposals: str,
    why: str | None = None,
    issue_date: str | None = None,
    dry_run: bool = False,
) -> State[Any]:
    """Issue these proposals, written as 1-4,7, exactly as the review shows them."""
    with running.running_with(Tasks()):
        outcome = releasing.release(workspace, None, parse_ids(proposals), issue_date, dry_run, why)
    return announce("release", workspace, outcome, dry_run=dry_run)
