"""`taryfa desk`."""

from typing import Annotated

import typer

from taryfa.cli.options import HERE, WorkspaceOption
from taryfa.cli.printing.text import say
from taryfa.cli.running import working_in


def desk(
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any that is free.")] = 8027,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    names: Annotated[
        list[str] | None, typer.Option("--name", metavar="HOST", help="Another name by which browsers reach it.")
    ] = None,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Serve the clerks' pages, until stopped."""
    from taryfa.desk.server import serve

    with working_in(workspace) as opened:
        serve(opened, host, port, names or [], lambda text: say(text, err=True))
