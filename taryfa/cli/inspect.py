"""`taryfa inspect`: what a meter file, a price file or a bank statement holds."""

from pathlib import Path
from typing import Annotated

import typer

from taryfa.cli.options import HERE, TextFormat, WorkspaceOption
from taryfa.cli.printing.rows import print_json
from taryfa.cli.printing.text import say
from taryfa.cli.running import opened


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Readings, prices or a statement, as downloaded.")],
    point: Annotated[str | None, typer.Option(metavar="ID", help="The point, for a file that names none.")] = None,
    format: TextFormat = "text",
    workspace: WorkspaceOption = HERE,
) -> None:
    """Say what a meter, price or bank file holds, storing nothing."""
    folder = opened(workspace, must_exist=False)
    if format == "json":
        print_json(folder.inspect(file, point=point))
    else:
        for label, text in folder.describe(file, point=point):
            say(f"{label:<12}{text}")
