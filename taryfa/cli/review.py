"""What a person decides: `review`, `release` and `reissue`."""

from pathlib import Path
from typing import Annotated

import typer

from taryfa.cli.options import HERE, DryRun, IssueDate, Points, RowsFormat, TextFormat, WorkspaceOption
from taryfa.cli.printing.preview import show_details
from taryfa.cli.printing.rows import print_rows
from taryfa.cli.printing.summary import finish
from taryfa.cli.printing.text import count, say
from taryfa.cli.running import WayOption, opened


def review(
    points: Points = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write one page for a clerk instead.")] = None,
    format: RowsFormat = "table",
    workspace: WorkspaceOption = HERE,
) -> None:
    """Show the proposals that wait for a person, and why."""
    proposals = opened(workspace).review(points=points, html=html)
    if format != "table":
        print_rows(proposals.drop("lines") if format == "csv" else proposals, format)
    elif html is None:
        show_details(proposals)
    waiting = f"{count(len(proposals), 'proposal')} waiting" if len(proposals) else "Nothing waits"
    if html is not None:
        say(f"{waiting}. Wrote {html}.", err=True)
    elif format == "table":
        advice = " Undo a slip, or issue them with `taryfa release`; --proposal ID chooses." * bool(len(proposals))
        say(f"{waiting}.{advice}", "bold")


def release(
    points: Points = None,
    proposals: Annotated[
        list[str] | None, typer.Option("--proposal", metavar="ID", help="Only this one, or these, as 1-4,7.")
    ] = None,
    why: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The reason to print on the corrections, or for --dismiss.")
    ] = None,
    dismiss: Annotated[bool, typer.Option("--dismiss", help="Set them aside until their inputs change.")] = False,
    issue_date: IssueDate = None,
    dry_run: DryRun = False,
    format: TextFormat = "text",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Issue the proposals that wait, exactly as `review` shows them.

    One whose inputs have changed since is not issued.
    """
    if dismiss and not why:
        raise typer.BadParameter("--dismiss needs --why TEXT")
    outcome = opened(workspace, prefect).release(
        points=points, proposals=proposals, why=why, dismiss=dismiss, issue_date=issue_date, dry_run=dry_run
    )
    if dismiss and format == "text":
        verb = "Would dismiss" if dry_run else "Dismissed"
        say(f"{verb} {count(len(outcome.unbilled), 'proposal')}. The view `unbilled` keeps them.", "bold")
    else:
        finish(outcome, format, dry_run=dry_run)


def reissue(
    number: Annotated[str, typer.Argument(metavar="NUMBER", help="The invoice's number.")],
    why: Annotated[str, typer.Option(metavar="TEXT", help="The reason to print on the reversal.")],
    issue_date: IssueDate = None,
    dry_run: DryRun = False,
    format: TextFormat = "text",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Reverse an invoice under its old parties, and issue its periods afresh.

    That is the way to mend a wrong NIP, which no correction may change.
    """
    outcome = opened(workspace, prefect).reissue(number, why=why, issue_date=issue_date, dry_run=dry_run)
    finish(outcome, format, dry_run=dry_run)
