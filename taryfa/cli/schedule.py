"""`taryfa serve`."""

from typing import Annotated

import typer

from taryfa.cli.common import HERE, WorkspaceOption, messages
from taryfa.cli.running import working_in

app = typer.Typer()


@app.command()
def serve(
    cron: Annotated[str, typer.Option(metavar="EXPR", help="When, in Polish time.")] = "30 3 * * *",
    send: Annotated[str | None, typer.Option(metavar="EXPR", help="When to e-mail what has not gone.")] = None,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Keep `nightly` on a Prefect schedule, until stopped.

    `backfill` and `release` can then be run from Prefect's UI too. It uses the server in PREFECT_API_URL or in
    Prefect's profile, and without one starts its own on 127.0.0.1.
    """
    with working_in(workspace, False) as opened:
        opened.serve(cron, send=send, tell=lambda text: messages.print(text, soft_wrap=True))
