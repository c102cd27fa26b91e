"""What every command shares: options, the two consoles and the exit statuses."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

FAILED = 1
NEEDS_ATTENTION = 3  # finished with proposals that wait, held points, refused files or audit findings

# Users' text is never read as markup.
results = Console(markup=False, highlight=False, emoji=False)
messages = Console(stderr=True, markup=False, highlight=False, emoji=False)


class Output(StrEnum):
    text = "text"
    json = "json"


OutputOption = Annotated[Output, typer.Option(help="Words, or JSON for scripts.")]


def _with_fresh_database(workspace: Path) -> Path:
    """Any command mends a taryfa.duckdb that a move, a copy or a crash has left behind."""
    if (workspace / "warehouse").is_dir():
        from taryfa.flows.warehouse.queries.database import refresh_database

        refresh_database(workspace)
    return workspace


WorkspaceOption = Annotated[
    Path,
    typer.Option(
        *("--workspace", "-w"),
        envvar="TARYFA_WORKSPACE",
        metavar="DIR",
        help="The workspace's folder.",
        callback=_with_fresh_database,
    ),
]
HERE = Path()
