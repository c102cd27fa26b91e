"""`taryfa send`."""

from typing import TYPE_CHECKING, Annotated

import typer

from taryfa.cli.options import HERE, DryRun, RowsFormat, WorkspaceOption, month_option
from taryfa.cli.printing.rows import print_rows
from taryfa.cli.printing.text import MOST_SHOWN, say
from taryfa.cli.running import WayOption, exit_if, opened

if TYPE_CHECKING:
    import polars as pl


KEPT = {
    "failed": "Failed: {:,}. The next `taryfa send` tries again.",
    "refused": "Refused: {:,}. Mend the address in master/customers.csv; the next `taryfa send` tries again.",
    "uncertain": "May have gone: {:,}. `taryfa send --uncertain` sends them again, under the same Message-ID.",
    "waiting": "Waiting for KSeF: {:,}. They go once `taryfa ksef send` or `taryfa ksef record` has their numbers.",
    "blocked": "Cannot go: {:,}.",
}


def send(
    numbers: Annotated[
        list[str] | None, typer.Argument(metavar="NUMBER", help="Only these, even if they have gone before.")
    ] = None,
    to: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Send those to this address instead.")] = None,
    issued: Annotated[str | None, month_option(help="Only this month's, even from before the upgrade.")] = None,
    uncertain: Annotated[bool, typer.Option("--uncertain", help="Also repeat the mails that may have gone.")] = False,
    dry_run: DryRun = False,
    format: RowsFormat = "table",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """E-mail the documents and letters that have not gone yet. It is safe to stop and to repeat."""
    rows = opened(workspace, prefect).send(numbers or None, to=to, issued=issued, uncertain=uncertain, dry_run=dry_run)
    if format == "table" and not (dry_run and "due" in rows["state"]):
        say(f"Sent: {sent:,}." if (sent := len(rows.filter(state="sent"))) else "Nothing was sent.", "bold")
    show_deliveries(rows, format)


def show_deliveries(rows: "pl.DataFrame", format: str = "table") -> None:
    """What would go and what was kept, and the exit status for that."""
    if format != "table":
        print_rows(rows, format)
    else:
        if len(due := rows.filter(state="due")):
            print_rows(due.select("number", "customer", "kind", "address"), format)
            say(f"Would go: {len(due):,}.", "bold")
        for state, heading in KEPT.items():
            if len(kept := rows.filter(state=state)):
                list_numbers(heading.format(len(kept)), kept["number", "address", "why"], "red")
    exit_if(rows["needs_attention"].any())


def list_numbers(heading: str, rows: "pl.DataFrame", style: str | None = "bold") -> None:
    say(heading, style)
    for row in rows.head(MOST_SHOWN).rows():
        say("".join(f"  {cell}" for cell in row if cell))
    if len(rows) > MOST_SHOWN:
        say(f"  and {len(rows) - MOST_SHOWN:,} more; --format csv gives all")
