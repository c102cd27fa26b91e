"""Answering a user's SQL. It takes no lock, and writes nothing over the workspace."""

import logging
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection, DuckDBPyRelation, StatementType

from taryfa.flows import arguments
from taryfa.flows.settings import FILE
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.queries.database import connect
from taryfa.flows.warehouse.storage.manifest import list_manifests
from taryfa.flows.warehouse.storage.safeguards import MARK
from taryfa.tariff_tables.faults import InputError, TaryfaError
from taryfa.tariff_tables.tables.master import MASTER
from taryfa.transforms.days import POLAND

# The views that show the user's own tables, or are worked out from them.
FROM_TABLES = (
    *("rates", "intervals", "usage", "completeness", "losses", "indexes"),
    *("account_entries", "allocations", "balances", "open_items", "transfers", "unmatched_payments"),
)
OF_INPUTS = re.compile(rf"\b({'|'.join((*MASTER, *FROM_TABLES))})\b", re.IGNORECASE)
COPY_TO = re.compile(r"""\s*COPY\s*(\(.*\)|[\w."]+\s)\s*TO\s*'(?P<file>[^']*)'\s*(\(.*\))?[\s;]*""", re.I | re.DOTALL)
MAY_WRITE = {
    StatementType.COPY: "",
    StatementType.EXPORT: "",
    StatementType.ATTACH: r"\A(?!.*READ_ONLY)",
    StatementType.EXPLAIN: r"\b(COPY|EXPORT|ATTACH)\b",
    StatementType.PREPARE: r"\bCOPY\b",
    StatementType.SET: r"\A(?!.*\bVARIABLE\b).*(output|path|director)",
}
OWN_FOLDERS = ("master", "tariffs", "inbox", "audits", "warehouse")
log = logging.getLogger("taryfa")
_connecting = threading.Lock()


@dataclass(frozen=True)
class Views:
    connection: DuckDBPyConnection
    scratch: ExitStack  # holds the edits that no run has taken in, for as long as the views are in use
    fault: InputError | None = None


@contextmanager
def answer(
    workspace: Path, query: str, parameters: Mapping[str, object] | None = None
) -> Iterator[DuckDBPyRelation | None]:
    """The rows of the last statement, not yet fetched. The user's tables count as they stand in their files."""
    try:
        with duckdb.default_connection().cursor() as parser:
            statements = parser.extract_statements(query)
        for statement in statements:
            _refuse_writing(workspace, statement.type, statement.query)
        needs = (bool(OF_INPUTS.search(query)), "comment" in query.lower())
        if all(statement.type == StatementType.SELECT for statement in statements):
            with _connecting:
                views = _kept_views(workspace, *needs, _state_of(workspace))
        else:  # what it creates or sets must not reach the next query
            views = _views(workspace, *needs)
        if views.fault:
            log.warning("Showing the tables that the last run used, because of %s", views.fault.faults[0])
        with views.connection.cursor() as cursor:
            cursor.execute(f"SET TimeZone = '{POLAND}'; SET enable_progress_bar = false")
            yield cursor.sql(query, params=parameters)
    except duckdb.Error as error:
        raise TaryfaError(str(error)) from None


def run_query(workspace: Path, query: str, parameters: Mapping[str, object] | None = None) -> pl.DataFrame:
    with answer(workspace, query, parameters) as rows:
        return pl.DataFrame() if rows is None else pl.DataFrame(rows.pl())


def _refuse_writing(workspace: Path, kind: StatementType, statement: str) -> None:
    if kind not in MAY_WRITE or not re.search(MAY_WRITE[kind], statement, re.IGNORECASE | re.DOTALL):
        return
    if not (copy := COPY_TO.fullmatch(statement)) or "://" in copy["file"]:
        raise TaryfaError("`sql` writes a file only by COPY (...) TO 'FILE', and attaches a database only READ_ONLY.")
    file = Path(copy["file"]).expanduser().resolve()
    is_own = any(file.is_relative_to((workspace / name).resolve()) for name in OWN_FOLDERS)
    if is_own or workspace.is_relative_to(file) or (file.is_relative_to(workspace) and file.exists()):
        raise TaryfaError(f"`sql` does not write over the workspace, as {copy['file']} would. Name a new file.")


def _state_of(workspace: Path) -> tuple[object, ...]:
    """It changes whenever the views may."""
    files = [*list_manifests(workspace / "warehouse")[-1:], workspace / FILE, workspace / MARK]
    files += [*(workspace / "master").glob("*"), *(workspace / "tariffs").glob("*/*")]
    stamps = ((path, path.stat()) for path in files if path.exists())
    return (arguments.today(), *((path, status.st_size, status.st_ctime_ns) for path, status in stamps))


@lru_cache(maxsize=3)
def _kept_views(workspace: Path, with_edits: bool, comments: bool, _state: object) -> Views:
    """A page of the desk asks several queries, and defining the views takes longer than any of them."""
    return _views(workspace, with_edits, comments)


def _views(workspace: Path, with_edits: bool, comments: bool) -> Views:
    scratch, store, fault = ExitStack(), open_store(workspace), None
    if with_edits:
        from taryfa.flows.steps.taking_inputs import with_todays_inputs

        try:
            store = scratch.enter_context(with_todays_inputs(workspace))
        except InputError as error:
            fault = error
    return Views(connect(store, comments=comments), scratch, fault)
