"""Answering a user's SQL."""

import logging
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from taryfa.flows.warehouse.queries.database import connect
from taryfa.flows.warehouse.queries.views import text
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.faults import InputError, TaryfaError

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

# The views that show the user's own tables, or are worked out from them.
OF_INPUTS = re.compile(
    r"\b(contracts|customers|rates|intervals|usage|completeness|losses"
    r"|account_entries|balances|open_items|transfers|unmatched_payments)\b",
    re.I,
)
log = logging.getLogger("taryfa")


@contextmanager
def answer(workspace: Path, query: str) -> Iterator["DuckDBPyRelation | None"]:
    """The rows of the last statement, not yet fetched. The user's tables count as they stand in their files."""
    import duckdb

    with ExitStack() as stack:
        store = _with_edits(workspace, stack) if OF_INPUTS.search(query) else Store.open(workspace)
        try:
            asks_for_comments = "comment" in query.lower()
            yield stack.enter_context(connect(store, comments=asks_for_comments)).sql(query)
        except duckdb.Error as error:
            raise TaryfaError(str(error)) from None


def _with_edits(workspace: Path, stack: ExitStack) -> Store:
    from taryfa.flows.steps.taking_inputs import with_todays_inputs

    try:
        return stack.enter_context(with_todays_inputs(workspace))
    except InputError as error:
        log.warning("Showing the tables that the last run used, because of %s", error.faults[0])
        return Store.open(workspace)


def rows_of_bill(view: str, wanted: str) -> str:
    """`wanted` is a document's number or, where none has that number, a bill's id."""
    has_number = f"number = {text(wanted)}"
    is_wanted = f"if(EXISTS (FROM bills WHERE {has_number}), {has_number}, bill_id::VARCHAR = {text(wanted)})"
    return f"FROM {view} WHERE bill_id IN (SELECT bill_id FROM bills WHERE {is_wanted}) ORDER BY ALL"


def run_query(workspace: Path, query: str) -> pl.DataFrame:
    with answer(workspace, query) as rows:
        return pl.DataFrame() if rows is None else pl.DataFrame(rows.pl())
