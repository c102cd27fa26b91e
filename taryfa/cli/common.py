"""What every command shares: options, the two consoles and the exit statuses."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

FAILED = 1
NEEDS_ATTENTION = 3  # finished, and left something to a person

# Users' text is never read as markup.
results = Console(markup=False, highlight=False, emoji=False)
messages = Console(stderr=True, markup=False, highlight=False, emoji=False)


class Output(StrEnum):
    text = "text"
    json = "json"


OutputOption = Annotated[Output, typer.Option(help="Words, or JSON for scripts.")]


def _with_fresh_database(workspace: Path) -> Path:
    if (workspace / "warehouse").is_dir():
        from taryfa.workspace import Workspace

        Workspace(workspace).mend_database()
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
