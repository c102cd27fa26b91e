"""The commands, for Python."""

import logging
from collections.abc import Callable, Mapping
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Concatenate, Generic, ParamSpec, Self, TypeVar, cast

import polars as pl

from taryfa.flows import jobs
from taryfa.flows.arguments import FilePath, WrongCall
from taryfa.flows.progress import tracked_by
from taryfa.flows.server.names import configured_url
from taryfa.flows.settings import Settings, load_settings
from taryfa.flows.warehouse.lock import Busy, Caller, called_by, lock_holder
from taryfa.flows.warehouse.queries.database import refresh_database
from taryfa.flows.warehouse.run import require_workspace

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    from duckdb import DuckDBPyRelation


__all__ = ["Busy", "Workspace", "WrongCall", "tracked_by"]

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Function = Callable[Concatenate[Path, Arguments], Result]


class Query(Generic[Arguments, Result]):
    """A method made of a function of the workspace's path, with its parameters and description. It loads when used."""

    def __init__(self, find: Callable[[], Function[Arguments, Result]]) -> None:
        self.find = find

    def __get__(self, workspace: "Workspace | None", _owner: type) -> Callable[Arguments, Result]:
        function = self.find()

        @wraps(function)
        def method(opened: "Workspace", /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            if isinstance(self, Job):
                return opened._run(function, *args, **kwargs)
            with called_by(opened._caller):
                return function(opened.path, *args, **kwargs)

        path, *others = (declared := signature(function)).parameters.values()
        vars(method)["__signature__"] = declared.replace(parameters=[path.replace(name="self"), *others])
        return cast(Callable[Arguments, Result], method.__get__(workspace, _owner))


class Job(Query[Arguments, Result]):
    """One that changes the workspace or reaches a service, and so can run as a flow."""


class Workspace:
    """A folder of contracts, readings and bills. Months are written as "2022-07"; a fault raises `TaryfaError`.

    With `prefect=True`, each job that changes the workspace or reaches a service runs as a Prefect flow; with None,
    only if Prefect is set to use a server. Without `must_exist`, any folder will do for looking at files and tariffs.
    Runs are recorded as the `actor`'s, by default the system's user's. They wait `wait_seconds` for another run.
    """

    ingest = Job(lambda: jobs.ingest.ingest)
    withdraw = Job(lambda: jobs.ingest.withdraw)
    inspect = Query(lambda: jobs.ingest.inspect)
    describe = Query(lambda: jobs.ingest.describe)
    reading = Job(lambda: jobs.readings.reading)

    check = Query(lambda: jobs.checks.check)
    master_version = Query(lambda: jobs.changes.master_version)
    change = Job(lambda: jobs.changes.change)
    move = Job(lambda: jobs.changes.move)
    swap = Job(lambda: jobs.changes.swap)
    add_rows = Job(lambda: jobs.changes.add_rows)
    edit_row = Job(lambda: jobs.changes.edit_row)

    list_tariffs = Query(lambda: jobs.tariffs.list_tariffs)
    show_tariff = Query(lambda: jobs.tariffs.show_tariff)
    check_tariffs = Query(lambda: jobs.tariffs.check_tariffs)
    tariff_report = Query(lambda: jobs.tariffs.tariff_report)
    next_year = Job(lambda: jobs.tariffs.next_year)
    extend_tariff = Job(lambda: jobs.tariffs.extend_tariff)
    copy_tariff = Job(lambda: jobs.tariffs.copy_tariff)

    bill = Job(lambda: jobs.billing.bill)
    backfill = Job(lambda: jobs.billing.backfill)
    nightly = Job(lambda: jobs.nightly.nightly)
    review = Query(lambda: jobs.review.review)
    review_groups = Query(lambda: jobs.review.review_groups)
    release = Job(lambda: jobs.review.release)
    reissue = Job(lambda: jobs.review.reissue)

    export = Query(lambda: jobs.export.export)
    send = Job(lambda: jobs.delivery.send)
    to_post = Job(lambda: jobs.delivery.to_post)
    undelivered = Query(lambda: jobs.delivery.undelivered)
    pdf = Query(lambda: jobs.delivery.pdf)
    ksef_send = Job(lambda: jobs.ksef.ksef_send)
    ksef_status = Job(lambda: jobs.ksef.ksef_status)
    ksef_record = Job(lambda: jobs.ksef.ksef_record)
    ksef_unsent = Query(lambda: jobs.ksef.ksef_unsent)

    assign = Job(lambda: jobs.receivables.assign)
    remind = Job(lambda: jobs.receivables.remind)
    waive = Job(lambda: jobs.receivables.waive)
    refund = Job(lambda: jobs.receivables.refund)
    letters_due = Query(lambda: jobs.receivables.letters_due)

    explain = Query(lambda: jobs.explain.explain)
    explanation = Query(lambda: jobs.explain.explanation)
    audit = Job(lambda: jobs.audit.audit)
    report = Job(lambda: jobs.reports.report)
    compare = Query(lambda: jobs.quotes.compare)
    compare_draft = Query(lambda: jobs.quotes.compare_draft)
    verify = Query(lambda: jobs.quotes.verify)
    verify_all = Query(lambda: jobs.quotes.verify_all)

    users = Query(lambda: jobs.users.users)
    find_user = Query(lambda: jobs.users.find_user)
    log_in = Query(lambda: jobs.users.log_in)
    add_user = Query(lambda: jobs.users.add_user)
    set_password = Query(lambda: jobs.users.set_password)
    remove_user = Query(lambda: jobs.users.remove_user)

    demo = Job(lambda: jobs.demo.demo)
    refresh = Job(lambda: jobs.housekeeping.refresh)
    resume = Job(lambda: jobs.housekeeping.resume)

    def __init__(
        self,
        path: FilePath = ".",
        *,
        prefect: bool | None = False,
        actor: str | None = None,
        wait_seconds: float | None = None,
        must_exist: bool = True,
    ) -> None:
        self.path = require_workspace(Path(path)) if must_exist else Path(path).resolve()
        self._prefect = prefect
        self._caller = Caller(actor, wait_seconds)

    def _run(self, job: Function[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with called_by(self._caller):
            if not (self._prefect or (self._prefect is None and configured_url())):
                return job(self.path, *args, **kwargs)
            from taryfa.flows.server.connection import connected

            with connected():
                from taryfa.flows.prefect_flows import as_flow

                return cast(Result, as_flow(job)(self.path, *args, **kwargs))

    @property
    def settings(self) -> Settings:
        """taryfa.toml, as it reads now."""
        return load_settings(self.path)

    def held_by(self) -> str | None:
        """The run that is at work, for which a change would have to wait. Reading never waits."""
        return lock_holder(self.path / "warehouse")

    def mend_database(self) -> None:
        """Rebuild a taryfa.duckdb that a move, a copy or a crash has left behind."""
        if fault := refresh_database(self.path):
            logging.getLogger("taryfa").warning("%s", fault)

    def serve(self, cron: str, *, send: str | None = None, tell: Callable[[str], None] = print) -> None:
        """Keep `nightly`, and perhaps `send`, on Prefect schedules in Polish time, until stopped."""
        from taryfa.flows.server.connection import connected

        with connected(schedules=True) as url:
            from taryfa.flows.prefect_flows import serve

            serve(self.path, cron, send, url, tell)

    def __repr__(self) -> str:
        return f"Workspace({str(self.path)!r})"

    @classmethod
    def init(cls, path: FilePath) -> Self:
        """Make a workspace with commented templates. Files that are there already are left as they are."""
        from taryfa.flows.new_workspace import make_workspace

        make_workspace(Path(path))
        return cls(path)

    def sql(self, query: str, parameters: Mapping[str, object] | None = None) -> pl.DataFrame:
        """Query the views. `parameters` are the values of the query's `$name`s."""
        from taryfa.flows.outputs.reports.user_sql import run_query

        return run_query(self.path, query, parameters)

    def sql_rows(self, query: str) -> "AbstractContextManager[DuckDBPyRelation | None]":
        """The same for a result of any size: within the block, DuckDB's relation, which has not been fetched yet."""
        from taryfa.flows.outputs.reports.user_sql import answer

        return answer(self.path, query)
