"""From a file to its bills: `ingest`, `bill`, and the night."""

from pathlib import Path
from typing import Annotated

import typer

from taryfa.cli.options import (
    HERE,
    DryRun,
    First,
    IssueDate,
    Last,
    Month,
    Points,
    TextFormat,
    WorkspaceOption,
    choose_months,
    day_option,
)
from taryfa.cli.printing.summary import finish
from taryfa.cli.printing.text import say
from taryfa.cli.running import WayOption, opened


def ingest(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Files, folders or patterns; - is standard input.")
    ],
    point: Annotated[str | None, typer.Option(metavar="ID", help="The point, for files that name none.")] = None,
    dry_run: DryRun = False,
    format: TextFormat = "text",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Store meter readings, market prices or bank statements.

    A file that cannot be read is refused whole, and the others are stored. The same file twice changes nothing.
    """
    outcome = opened(workspace, prefect).ingest(files, point=point, dry_run=dry_run)
    finish(outcome, format, dry_run=dry_run, bills=False)


def withdraw(
    file: Annotated[str, typer.Argument(help="Its name, or its file_id in the view `files`.")],
    dry_run: DryRun = False,
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Take back a file that was ingested by mistake.

    The readings that it replaced count again.
    """
    opened(workspace, prefect).withdraw(file, dry_run=dry_run)
    say(f"{'Would withdraw' if dry_run else 'Withdrew'} {file}.")
    say("The next `taryfa nightly` or `taryfa backfill` corrects the bills that used it.")


def bill(
    month: Month = None,
    first: First = None,
    last: Last = None,
    points: Points = None,
    issue_date: IssueDate = None,
    dry_run: DryRun = False,
    format: TextFormat = "text",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Bill the periods that end in these months and have no bill yet."""
    months = choose_months(month, first, last)
    has_cluster = bool(opened(workspace).settings.run.dask_scheduler)
    outcome = opened(workspace, prefect, unattended=has_cluster).bill(
        *months, points=points, issue_date=issue_date, dry_run=dry_run
    )
    finish(outcome, format, dry_run=dry_run)


def backfill(
    month: Month = None,
    first: First = None,
    last: Last = None,
    points: Points = None,
    tariff: Annotated[str | None, typer.Option(metavar="ID", help="Only the points under this tariff.")] = None,
    beyond_limits: Annotated[
        bool, typer.Option("--beyond-limits", help="Also bill the undercharges that a tariff's limit holds back.")
    ] = False,
    why: Annotated[str | None, typer.Option(metavar="TEXT", help="The reason to print on the corrections.")] = None,
    issue_date: IssueDate = None,
    dry_run: DryRun = False,
    format: TextFormat = "text",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Bill these months afresh, and issue corrections for the differences."""
    months = choose_months(month, first, last)
    outcome = opened(workspace, prefect, unattended=True).backfill(
        *months,
        points=points,
        tariff=tariff,
        beyond_limits=beyond_limits,
        issue_date=issue_date,
        dry_run=dry_run,
        why=why,
    )
    finish(outcome, format, dry_run=dry_run)


def nightly(
    as_of: Annotated[str | None, day_option(help="Act as on this day: what ended before is due.")] = None,
    points: Points = None,
    issue_date: IssueDate = None,
    dry_run: DryRun = False,
    format: TextFormat = "text",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Ingest the inbox, bill what is due, correct what changed, and audit."""
    outcome = opened(workspace, prefect, unattended=True).nightly(
        as_of, points=points, issue_date=issue_date, dry_run=dry_run
    )
    finish(outcome, format, dry_run=dry_run)


def serve(
    cron: Annotated[str, typer.Option(metavar="EXPR", help="When, in Polish time.")] = "30 3 * * *",
    send: Annotated[str | None, typer.Option(metavar="EXPR", help="When to e-mail what has not gone.")] = None,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Keep `nightly` on a Prefect schedule, until stopped.

    `backfill` and `release` can then be run from Prefect's UI too. It uses the server in PREFECT_API_URL or in
    Prefect's profile, and without one starts its own on 127.0.0.1.
    """
    opened(workspace).serve(cron, send=send, tell=lambda text: say(text, err=True))
