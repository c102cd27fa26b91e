"""How a command runs, as a Prefect flow or in place, and how it ends."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

if TYPE_CHECKING:
    from taryfa.workspace import Workspace

NEEDS_ATTENTION = 3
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


def opened(
    path: Path, prefect: bool | None = False, *, unattended: bool = False, must_exist: bool = True
) -> "Workspace":
    """A command's workspace. `prefect` is the command's `WayOption`, if it has one."""
    from taryfa.workspace import Workspace

    return Workspace(path, prefect=uses_prefect(prefect, unattended=unattended), must_exist=must_exist)


class Command(TyperCommand):
    """It shows progress bars. A job's `WrongCall` ends it with its usage, and the status 2."""

    def invoke(self, ctx: Any) -> Any:
        from taryfa.workspace import WrongCall, tracked_by

        try:
            with tracked_by(_with_a_bar):
                return super().invoke(ctx)
        except WrongCall as error:
            raise typer.BadParameter(str(error), ctx) from None


def exit_if(needs_attention: bool) -> None:
    """With the status of a command that has finished, and left something to a person."""
    if needs_attention:
        raise typer.Exit(NEEDS_ATTENTION)


def _with_a_bar(items: Sequence[Any], what: str) -> Iterable[Any]:
    if not sys.stderr.isatty():
        return items
    from rich.console import Console
    from rich.progress import track

    return track(items, what, console=Console(stderr=True), transient=True)
