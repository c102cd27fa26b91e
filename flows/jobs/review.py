"""`review`: what waits for a person."""

from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from taryfa.flows import messages
from taryfa.flows.arguments import FilePath, Names, listed
from taryfa.flows.outputs.reports.review import describe_proposals
from taryfa.flows.settings import load_settings
from taryfa.flows.warehouse.proposals import open_proposals
from taryfa.flows.warehouse.storage.store import Store

if TYPE_CHECKING:
    from taryfa.flows.outputs.reports.review_page import Group


def review(workspace: Path, *, points: Names = None, html: FilePath | None = None) -> pl.DataFrame:
    """The proposals that wait, each with its lines and the period before. `html` is a page to write for a clerk."""
    store = Store.open(workspace)
    if html is not None:
        from taryfa.flows.outputs.reports.review_page import write_review

        write_review(store, load_settings(workspace), workspace, listed(points), Path(html))
    return describe_proposals(store, open_proposals(store, listed(points)))


def review_groups(workspace: Path, language: str = "pl", *, points: Names = None) -> list["Group"]:
    """The proposals that wait, by cause and in words, with the cells that have changed."""
    from taryfa.flows.outputs.reports.review_page import group_by_cause

    store, settings = Store.open(workspace), load_settings(workspace)
    return group_by_cause(store, open_proposals(store, listed(points)), settings, messages.language(language))
