"""`remind`, `waive`, `refund` and `assign`."""

from typing import Annotated

import typer

from taryfa.cli.options import HERE, AsOf, DryRun, RowsFormat, WorkspaceOption
from taryfa.cli.printing.rows import print_rows
from taryfa.cli.printing.text import count, say
from taryfa.cli.running import WayOption, opened

Customer = Annotated[str, typer.Option(metavar="ID", help="Whose account it is.")]
UNCHANGED = "Nothing was changed."


def remind(
    as_of: AsOf = None,
    disconnect: Annotated[
        list[str] | None, typer.Option(metavar="CUSTOMER", help="Warn this customer of disconnection; may be repeated.")
    ] = None,
    dry_run: DryRun = False,
    format: RowsFormat = "table",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Raise the reminders and demands that are due."""
    letters = opened(workspace, prefect).remind(as_of, disconnect=disconnect, dry_run=dry_run)
    if len(letters) or format != "table":
        print_rows(letters, format)
    raised = f"Raised {count(len(letters), 'letter')}. `taryfa send` and `taryfa export --to-post` deliver letters."
    say("No letter is due." if letters.is_empty() else UNCHANGED if dry_run else raised, err=True)


def waive(
    customer: Customer,
    why: Annotated[str, typer.Option(metavar="TEXT", help="The reason, which is kept with your name.")],
    bill: Annotated[str | None, typer.Option(metavar="NUMBER", help="All interest on this bill, and no other.")] = None,
    as_of: AsOf = None,
    dry_run: DryRun = False,
    format: RowsFormat = "table",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Give up the interest that a customer owes so far."""
    print_rows(opened(workspace, prefect).waive(customer, why, bill, as_of=as_of, dry_run=dry_run), format)
    say(UNCHANGED if dry_run else "Waived.", err=True)


def refund(
    customer: Customer,
    account: Annotated[str | None, typer.Option(metavar="IBAN", help="The customer's bank account.")] = None,
    amount: Annotated[str | None, typer.Option(metavar="ZŁ", help="If it is not the whole overpayment.")] = None,
    why: Annotated[str | None, typer.Option(metavar="TEXT", help="A note, which is kept with your name.")] = None,
    cancel: Annotated[bool, typer.Option("--cancel", help="Take back what is ordered and not yet paid.")] = False,
    dry_run: DryRun = False,
    format: RowsFormat = "table",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Order the refund of an overpayment, so that it pays no invoice."""
    rows = opened(workspace, prefect).refund(customer, account, amount, why=why, cancel=cancel, dry_run=dry_run)
    print_rows(rows, format)
    ordered = "Ordered. `taryfa report refunds` lists those to pay."
    say(UNCHANGED if dry_run else "Cancelled." if cancel else ordered, err=True)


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
    format: RowsFormat = "table",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Say whose a bank transfer is. Those that wait are in the view `unmatched_payments`."""
    rows = opened(workspace, prefect).assign(
        transfer, customer, bill=bill, amount=amount, kind=kind, ignore=ignore, undo=undo, dry_run=dry_run
    )
    print_rows(rows, format)
    if dry_run:
        say(UNCHANGED, err=True)
