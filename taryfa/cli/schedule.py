"""`taryfa serve`."""

from typing import Annotated

import typer

from taryfa.cli.common import HERE, WorkspaceOption, messages

app = typer.Typer()


@app.command()
def serve(
    cron: Annotated[str, typer.Option(metavar="EXPR", help="When, in Polish time.")] = "30 3 * * *",
    workspace: WorkspaceOption = HERE,
) -> None:
    """Keep `nightly` on a Prefect schedule, until stopped.

    `backfill` and `release` can then be run from Prefect's UI too. It uses the server in PREFECT_API_URL or in
    Prefect's profile, and without one starts its own on 127.0.0.1.
    """
    from taryfa.flows.server import orchestration
    from taryfa.flows.warehouse.run import require_workspace

    orchestration.serve(require_workspace(workspace), cron, lambda text: messages.print(text, soft_wrap=True))
