"""How a job runs its steps: in place or, within a flow, as Prefect tasks."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import replace
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import polars as pl

from taryfa.flows.outcome import Outcome
from taryfa.flows.outputs.tax.ksef_duty import is_due_in_ksef
from taryfa.flows.steps.batch_files import BATCHES_AT_ONCE
from taryfa.flows.warehouse.queries.database import refresh_database
from taryfa.flows.warehouse.run import Run, commit
from taryfa.transforms.invoicing.request import Request

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")
BatchStep = Callable[[Run, Request, Path], Path]


class Runner:
    """Runs steps in place. They take and return paths and small values, never frames."""

    def call(self, step: Callable[Arguments, Value], *args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
        return step(*args, **kwargs)

    def map(self, step: BatchStep, run: Run, request: Request, batches: Sequence[Path]) -> Generator[Path, None, None]:
        """A step for each batch, with the results in the batches' order."""

        def work_on(batch: Path) -> Path:
            return self.call(step, run, request, batch)

        pool = ThreadPoolExecutor(BATCHES_AT_ONCE)
        try:
            futures = [pool.submit(copy_context().run, work_on, batch) for batch in batches]
            for future in futures:
                yield future.result()
        finally:
            pool.shutdown(cancel_futures=True)


_runner: ContextVar[Runner] = ContextVar("runner")


@contextmanager
def running_with(runner: Runner) -> Iterator[None]:
    token = _runner.set(runner)
    try:
        yield
    finally:
        _runner.reset(token)


def call(step: Callable[Arguments, Value], *args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
    return _runner.get(Runner()).call(step, *args, **kwargs)


def map_batches(step: BatchStep, run: Run, request: Request, batches: Sequence[Path]) -> Generator[Path, None, None]:
    return _runner.get(Runner()).map(step, run, request, batches)


def finish(run: Run, outcome: Outcome, options: dict[str, Any], always: bool = False) -> Outcome:
    if len(outcome.bills):
        due = run.store().scan_since("documents", run.id).filter(is_due_in_ksef(run.settings))
        outcome = replace(outcome, due_in_ksef=due.select(pl.len()).collect().item())
    run_id = call(commit, run, options, outcome.record(), always=always)
    return replace(outcome, run_id=run_id).with_undone(call(refresh_database, run.workspace))
