"""`taryfa desk`, and `taryfa users`: who may use it."""

import sys
from typing import Annotated, Literal

import typer

from taryfa.cli.options import HERE, DryRun, RowsFormat, WorkspaceOption
from taryfa.cli.printing.rows import print_rows
from taryfa.cli.printing.text import say
from taryfa.cli.running import Command, opened

app = typer.Typer(help="Who may use the desk.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(help="What the user types to log in.")]


def desk(
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any that is free.")] = 8027,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    names: Annotated[
        list[str] | None, typer.Option("--name", metavar="HOST", help="Another name by which browsers reach it.")
    ] = None,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Serve the clerks' pages, until stopped."""
    from taryfa.desk.server import serve

    serve(opened(workspace), host, port, names or [], lambda text: say(text, err=True))


def ask_password() -> str:
    """It is never an option, which other users of the machine could read."""
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))


def tell(done: str, dry_run: bool) -> None:
    say("Dry run: nothing was changed." if dry_run else done)


@app.command(cls=Command)
def add(
    name: Name,
    role: Annotated[Literal["clerk", "viewer"], typer.Option(help="A viewer can change nothing.")] = "clerk",
    dry_run: DryRun = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    opened(workspace).add_user(name, ask_password(), role=role, dry_run=dry_run)
    tell(f"{name} can log in as a {role}.", dry_run)


@app.command(cls=Command)
def password(name: Name, dry_run: DryRun = False, workspace: WorkspaceOption = HERE) -> None:
    """Give a user a new password, and end their sessions."""
    opened(workspace).set_password(name, ask_password(), dry_run=dry_run)
    tell(f"{name} has a new password.", dry_run)


@app.command(cls=Command)
def remove(name: Name, dry_run: DryRun = False, workspace: WorkspaceOption = HERE) -> None:
    """Remove a user, and end their sessions."""
    opened(workspace).remove_user(name, dry_run=dry_run)
    tell(f"{name} is removed.", dry_run)


@app.command("list", cls=Command)
def list_users(format: RowsFormat = "table", workspace: WorkspaceOption = HERE) -> None:
    """List the users and their roles."""
    print_rows(opened(workspace).users(), format)
