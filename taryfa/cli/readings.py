"""`taryfa reading`."""

from typing import Annotated

import typer

from taryfa.cli.common import HERE, WorkspaceOption, messages
from taryfa.cli.options import DryRun, Format, FormatOption, a_day
from taryfa.cli.printing.rows import print_rows
from taryfa.cli.running import WayOption, working_in

app = typer.Typer()


@app.command()
def reading(
    point: Annotated[str, typer.Argument(metavar="POINT")],
    on: Annotated[str, typer.Option(callback=a_day, metavar="DATE", help="The day on which the meter was read.")],
    index: Annotated[
        list[str] | None, typer.Option(metavar="[REGISTER=]N", help="Once for each register, as night=1200.")
    ] = None,
    meter: Annotated[str | None, typer.Option(metavar="ID", help="If it is not the one that is fitted.")] = None,
    read_by: Annotated[str, typer.Option(metavar="WAY", help="customer, on_site, remote or estimated.")] = "customer",
    invoice: Annotated[bool, typer.Option(help="Whether the reading ends a billing period.")] = True,
    cancel: Annotated[bool, typer.Option("--cancel", help="Take that day's indexes back.")] = False,
    dry_run: DryRun = False,
    format: FormatOption = Format.table,
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Store a meter's indexes, or take a day's back."""
    with working_in(workspace, prefect) as opened:
        rows = opened.reading(
            point, on, index, meter=meter, read_by=read_by, invoice=invoice, cancel=cancel, dry_run=dry_run
        )
    print_rows(rows, format)
    messages.print("Nothing was changed." if dry_run else "Cancelled." if cancel else "Stored.")
