"""Making a workspace: an empty one, the demo, or one from a copy."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from taryfa.cli.options import HERE, DryRun, WorkspaceOption
from taryfa.cli.printing.summary import show
from taryfa.cli.printing.text import say
from taryfa.cli.running import WayOption, opened, uses_prefect


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to make it.")] = Path("demo"),
    prefect: WayOption = None,
) -> None:
    """Bill a made-up portfolio that uses every kind of tariff."""
    workspace = opened(folder, prefect, unattended=True, must_exist=False)
    is_a_flow = uses_prefect(prefect, unattended=True)
    say(f"Billing the demo{'; Prefect takes a moment to start' if is_a_flow else ''}.", err=True)
    show(workspace.demo())

    latest = "SELECT number, point FROM bills WHERE \"group\" = 'G12w' ORDER BY bill_id DESC"
    number, point = workspace.sql(latest).row(0)
    say("\nA point is held, and a transfer and some invoices wait for a person, on purpose.", "bold")
    say(f"Try next, in {shlex.quote(str(folder))}:", "bold")
    for command in (
        "users add anna --role clerk && taryfa desk",
        f"explain {number}",
        f"export --bill {number} --format pdf --out invoices",
        'sql "SELECT component, sum(net) AS net FROM charges GROUP BY ALL ORDER BY net DESC"',
        "remind --as-of 2026-08-31",
        "send --dry-run",
        "report journal --month 2026-07",
        f"compare --point {point}",
    ):
        say(f"  taryfa {command}")


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to make it.")] = Path()) -> None:
    """Make a workspace, with commented templates.

    Files that are there already are left as they are.
    """
    from taryfa.workspace import Workspace

    Workspace.init(folder)
    say(f"{folder} is a workspace. Next, in that folder:")
    say("  1. Fill in [seller] in taryfa.toml, and master/contracts.csv.")
    say("  2. taryfa ingest FILE...\n  3. taryfa bill --month YYYY-MM --dry-run")


def resume(
    trial: Annotated[bool, typer.Option("--trial", help="It is a copy, which bills but sends nothing.")] = False,
    dry_run: DryRun = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Go on in a folder that was restored or copied.

    Numbers that are known to have been given since the back-up are skipped.
    """
    skipped = opened(workspace).resume(trial=trial, dry_run=dry_run)
    for series, first, last in skipped.iter_rows():
        say(f"{'Would skip' if dry_run else 'Skipped'} the numbers {first} to {last} of {series}.")
    if len(skipped):
        say("Those documents are lost here, and their periods will be billed again: cancel them in your books.")
    what = "a copy for trials, which sends nothing" if trial else "the workspace itself"
    say(f"This folder {'would be' if dry_run else 'is now'} {what}.", "bold")
