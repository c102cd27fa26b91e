"""The jobs as Prefect flows. A step that a job runs with `call` is a task, and a flow returns what its job does."""

from taryfa.flows.server import telemetry  # isort: skip  (it must come before Prefect)

from collections.abc import Callable, Generator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache, wraps
from inspect import signature
from pathlib import Path
from typing import Any

import prefect
from prefect import Flow, Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import State
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType
from prefect.utilities.annotations import opaque

from taryfa.flows import jobs
from taryfa.flows.jobs import running
from taryfa.flows.jobs.running import Arguments, BatchStep, Value
from taryfa.flows.outcome import MOST_NAMED
from taryfa.flows.server.announcing import announce
from taryfa.flows.server.names import deployment_name, without_passwords
from taryfa.flows.warehouse.run import Run, commit
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.days import POLAND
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
        away = without_passwords(f"The Dask scheduler at {address} does not answer: {error}")
        raise TaryfaError(f"{away}. Nothing was changed.") from None
    with DaskTaskRunner(address=address) as runner:
        futures = [runner.submit(as_task(step), {"run": run, "request": request, "batch": batch}) for batch in batches]
        for future in futures:
            yield future.result()


class JobFlow(Flow[..., Any]):
    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        return {name: _for_the_server(value) for name, value in parameters.items()}


def _for_the_server(value: object) -> object:
    """Prefect itself would store a frame's rows, and use up an iterator before the job has read it."""
    if isinstance(value, list | tuple):
        return list(map(_for_the_server, value[:MOST_NAMED]))
    if isinstance(value, str | int | float | None):
        return value
    return str(value) if isinstance(value, Path | date | Decimal) else f"<{type(value).__name__}>"


@cache
def as_flow(job: Callable[..., Any]) -> Flow[..., Any]:
    """With the job's own name, parameters and description. The job checks its arguments itself."""
    name = job.__name__.replace("_", "-")

    @wraps(job, assigned=("__name__", "__qualname__", "__doc__", "__annotations__"))
    def run(*args: Any, **kwargs: Any) -> State[Any]:
        given = signature(job).bind(*args, **kwargs)
        given.arguments["workspace"] = workspace = Path(given.arguments["workspace"])  # a deployment gives a text
        with running.running_with(Tasks()):
            result = job(*given.args, **given.kwargs)
        return announce(name, workspace, result, dry_run=given.arguments.get("dry_run", False))

    return JobFlow(run, name=f"taryfa-{name}", persist_result=False, validate_parameters=False)


ingest = as_flow(jobs.ingest.ingest)
withdraw = as_flow(jobs.ingest.withdraw)
nightly = as_flow(jobs.nightly.nightly)
refresh = as_flow(jobs.housekeeping.refresh)
resume = as_flow(jobs.housekeeping.resume)
release = as_flow(jobs.review.release)
reissue = as_flow(jobs.review.reissue)
bill = as_flow(jobs.billing.bill)
backfill = as_flow(jobs.billing.backfill)
audit = as_flow(jobs.audit.audit)
report = as_flow(jobs.reports.report)
reading = as_flow(jobs.readings.reading)
change = as_flow(jobs.changes.change)
move = as_flow(jobs.changes.move)
swap = as_flow(jobs.changes.swap)
add_rows = as_flow(jobs.changes.add_rows)
edit_row = as_flow(jobs.changes.edit_row)
next_year = as_flow(jobs.tariffs.next_year)
extend_tariff = as_flow(jobs.tariffs.extend_tariff)
copy_tariff = as_flow(jobs.tariffs.copy_tariff)
ksef_send = as_flow(jobs.ksef.ksef_send)
ksef_status = as_flow(jobs.ksef.ksef_status)
ksef_record = as_flow(jobs.ksef.ksef_record)
send = as_flow(jobs.delivery.send)
to_post = as_flow(jobs.delivery.to_post)
remind = as_flow(jobs.receivables.remind)
waive = as_flow(jobs.receivables.waive)
refund = as_flow(jobs.receivables.refund)
demo = as_flow(jobs.demo.demo)
assign = as_flow(jobs.receivables.assign)


def serve(workspace: Path, cron: str, send_cron: str | None, url: str, tell: Callable[[str], None]) -> None:
    """Keep `nightly`, and perhaps `send`, on a schedule, and `backfill` and `release` at hand, until stopped."""
    scheduled = [
        (flow, _in_polish_time(when)) for flow, when in ((nightly, cron), (send, send_cron)) if when is not None
    ]
    name = deployment_name(workspace)
    for flow, schedule in scheduled:
        tell(f"Serving {flow.name}/{name} at '{schedule.cron}', {POLAND}, on {url}. Ctrl-C stops it.")
    tell(f"{backfill.name}/{name} and {release.name}/{name} run when they are asked to.")
    shared: dict[str, Any] = {
        "parameters": {"workspace": str(workspace)},
        "entrypoint_type": EntrypointType.MODULE_PATH,
    }
    deployments: list[Any] = [flow.to_deployment(name, schedule=schedule, **shared) for flow, schedule in scheduled]
    deployments += [flow.to_deployment(name, **shared) for flow in (backfill, release)]
    prefect.serve(*deployments, limit=1, print_starting_message=False)  # one writer at a time


def _in_polish_time(cron: str) -> Schedule:
    try:
        return Cron(cron, timezone=POLAND)
    except ValueError:
        raise TaryfaError(f"{cron!r} is no cron expression. Every night at 03:30 is '30 3 * * *'.") from None
