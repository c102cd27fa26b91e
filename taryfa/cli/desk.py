"""`desk`, and `users`, who may use it."""

from enum import StrEnum
from typing import Annotated

import typer

from taryfa.cli.common import HERE, WorkspaceOption, messages, results
from taryfa.cli.options import DryRun, Format, FormatOption
from taryfa.cli.printing.rows import print_rows
from taryfa.cli.running import working_in

app = typer.Typer()
users = typer.Typer(help="Who may use the desk.", no_args_is_help=True)
app.add_typer(users, name="users")


class Role(StrEnum):
    clerk = "clerk"
    viewer = "viewer"


Name = Annotated[str, typer.Argument(help="What the user types to log in.")]


@app.command()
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

    with working_in(workspace) as opened:
        serve(opened, host, port, names or [], messages.print)


def ask_password() -> str:
    """It is never an option, which other users of the machine could read."""
    import sys

    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))


def tell(done: str, dry_run: bool) -> None:
    results.print("Dry run: nothing was changed." if dry_run else done)


@users.command()
def add(
    name: Name,
    role: Annotated[Role, typer.Option(help="A viewer can change nothing.")] = Role.clerk,
    dry_run: DryRun = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    with working_in(workspace) as opened:
        opened.add_user(name, ask_password(), role=role.value, dry_run=dry_run)
    tell(f"{name} can log in as a {role}.", dry_run)


@users.command()
def password(name: Name, dry_run: DryRun = False, workspace: WorkspaceOption = HERE) -> None:
    """Give a user a new password, and end their sessions."""
    with working_in(workspace) as opened:
        opened.set_password(name, ask_password(), dry_run=dry_run)
    tell(f"{name} has a new password.", dry_run)


@users.command()
def remove(name: Name, dry_run: DryRun = False, workspace: WorkspaceOption = HERE) -> None:
    """Remove a user, and end their sessions."""
    with working_in(workspace) as opened:
        opened.remove_user(name, dry_run=dry_run)
    tell(f"{name} is removed.", dry_run)


@users.command("list")
def list_users(format: FormatOption = Format.table, workspace: WorkspaceOption = HERE) -> None:
    """List the users and their roles."""
    with working_in(workspace) as opened:
        print_rows(opened.users(), format)
