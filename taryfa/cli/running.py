"""How the commands that are flows choose between Prefect and running in place."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from taryfa.cli.common import messages

if TYPE_CHECKING:
    from taryfa.workspace import Workspace

WayOption = Annotated[
    bool | None,
    typer.Option(
        "--prefect/--direct",
        help="Run as a Prefect flow, or in place. TARYFA_DIRECT=1 means --direct.",
        show_default=False,
    ),
]


def uses_prefect(asked: bool | None, *, unattended: bool) -> bool | None:
    """Starting an embedded server takes 20 s, which a command that people wait for does not spend unasked."""
    if asked is not None:
        return asked
    if os.environ.get("TARYFA_DIRECT", "").lower() not in ("", "0", "no", "false"):
        return False
    return unattended or None


@contextmanager
def working_in(
    path: Path, prefect: bool | None = False, *, unattended: bool = False, must_exist: bool = True
) -> Iterator["Workspace"]:
    """A command's workspace, with progress bars. `prefect` is the command's `WayOption`, if it has one."""
    from taryfa.workspace import Workspace

    with wrong_calls(), progress_bars():
        yield Workspace(path, prefect=uses_prefect(prefect, unattended=unattended), must_exist=must_exist)


@contextmanager
def wrong_calls() -> Iterator[None]:
    """Arguments that do not go together end a command with its usage, and the status 2."""
    from taryfa.workspace import WrongCall

    try:
        yield
    except WrongCall as error:
        raise typer.BadParameter(str(error)) from None


@contextmanager
def progress_bars() -> Iterator[None]:
    from taryfa.workspace import tracked_by

    def track(items: Sequence[Any], what: str) -> Iterable[Any]:
        if not messages.is_terminal:
            return items
        from rich.progress import track as with_bar

        return with_bar(items, what, console=messages, transient=True)

    with tracked_by(track):
        yield
