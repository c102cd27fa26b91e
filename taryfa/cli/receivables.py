"""`remind`, `waive` and `refund`."""

from typing import Annotated

import typer

from taryfa.cli.common import HERE, WorkspaceOption, messages
from taryfa.cli.options import AsOf, DryRun, Format, FormatOption
from taryfa.cli.printing.rows import print_rows
from taryfa.cli.printing.text import count
from taryfa.cli.running import WayOption, working_in

app = typer.Typer()
Customer = Annotated[str, typer.Option(metavar="ID", help="Whose account it is.")]
UNCHANGED = "Nothing was changed."


@app.command()
def remind(
    as_of: AsOf = None,
    disconnect: Annotated[
        list[str] | None, typer.Option(metavar="CUSTOMER", help="Warn this customer of disconnection; may be repeated.")
    ] = None,
    dry_run: DryRun = False,
    format: FormatOption = Format.table,
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Raise the reminders and demands that are due."""
    with working_in(workspace, prefect) as opened:
        letters = opened.remind(as_of, disconnect=disconnect, dry_run=dry_run)
    if len(letters) or format != Format.table:
        print_rows(letters, format)
    raised = f"Raised {count(len(letters), 'letter')}. `taryfa send` and `taryfa export --to-post` deliver letters."
    messages.print("No letter is due." if letters.is_empty() else UNCHANGED if dry_run else raised, soft_wrap=True)


@app.command()
def waive(
    customer: Customer,
    why: Annotated[str, typer.Option(metavar="TEXT", help="The reason, which is kept with your name.")],
    bill: Annotated[str | None, typer.Option(metavar="NUMBER", help="All interest on this bill, and no other.")] = None,
    as_of: AsOf = None,
    dry_run: DryRun = False,
    format: FormatOption = Format.table,
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Give up the interest that a customer owes so far."""
    with working_in(workspace, prefect) as opened:
        print_rows(opened.waive(customer, why, bill, as_of=as_of, dry_run=dry_run), format)
    messages.print(UNCHANGED if dry_run else "Waived.")


@app.command()
def refund(
    customer: Customer,
    account: Annotated[str | None, typer.Option(metavar="IBAN", help="The customer's bank account.")] = None,
    amount: Annotated[str | None, typer.Option(metavar="ZŁ", help="If it is not the whole overpayment.")] = None,
    why: Annotated[str | None, typer.Option(metavar="TEXT", help="A note, which is kept with your name.")] = None,
    cancel: Annotated[bool, typer.Option("--cancel", help="Take back what is ordered and not yet paid.")] = False,
    dry_run: DryRun = False,
    format: FormatOption = Format.table,
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Order the refund of an overpayment, so that it pays no invoice."""
    with working_in(workspace, prefect) as opened:
        print_rows(opened.refund(customer, account, amount, why=why, cancel=cancel, dry_run=dry_run), format)
    ordered = "Ordered. `taryfa report refunds` lists those to pay."
    messages.print(UNCHANGED if dry_run else "Cancelled." if cancel else ordered)
