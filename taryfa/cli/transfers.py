"""`taryfa assign`."""

from typing import Annotated

import typer

from taryfa.cli.common import HERE, WorkspaceOption, messages
from taryfa.cli.options import DryRun, Format, FormatOption
from taryfa.cli.printing.rows import print_rows
from taryfa.cli.running import WayOption, working_in

app = typer.Typer()


@app.command()
def assign(
    transfer: Annotated[str, typer.Argument(metavar="TRANSFER", help="Any unique start of its key.")],
    customer: Annotated[str | None, typer.Option(metavar="ID", help="Whose it is.")] = None,
    bill: Annotated[str | None, typer.Option(metavar="NUMBER", help="The bill that it pays.")] = None,
    amount: Annotated[
        str | None, typer.Option(metavar="X", help="Only so many złoty of it; assign the rest next.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option("--kind", metavar="KIND", help="payment, refund, security or security_return.")
    ] = None,
    ignore: Annotated[bool, typer.Option("--ignore", help="It is no customer's.")] = False,
    undo: Annotated[bool, typer.Option("--undo", help="Take back all that was said of it.")] = False,
    dry_run: DryRun = False,
    format: FormatOption = Format.table,
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Say whose a bank transfer is. Those that wait are in the view `unmatched_payments`."""
    with working_in(workspace, prefect) as opened:
        rows = opened.assign(
            transfer, customer, bill=bill, amount=amount, kind=kind, ignore=ignore, undo=undo, dry_run=dry_run
        )
    print_rows(rows, format)
    if dry_run:
        messages.print("Nothing was changed.")
