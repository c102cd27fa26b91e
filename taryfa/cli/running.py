"""How the commands that are flows choose between Prefect and running in place."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Annotated, Any

import typer

from taryfa.cli.common import messages

WayOption = Annotated[
    bool | None,
    typer.Option(
        "--prefect/--direct",
        help="Run as a Prefect flow, or in place. TARYFA_DIRECT=1 means --direct.",
        show_default=False,
    ),
]


def uses_prefect(asked: bool | None, *, unattended: bool) -> bool:
    """Starting an embedded server takes 20 s, which a command that people wait for does not spend unasked."""
    if asked is not None:
        return asked
    if os.environ.get("TARYFA_DIRECT", "").lower() not in ("", "0", "no", "false"):
        return False
    from taryfa.flows.server.names import configured_url

    return unattended or bool(configured_url())


def a_month(text: str | None) -> str | None:
    if text is not None and not re.fullmatch(r"(19|2\d)\d\d-(0[1-9]|1[0-2])", text):
        raise typer.BadParameter("write a month as 2022-07")
    return text


def a_day(text: str | None) -> str | None:
    try:
        if text is not None and not 1901 <= date.fromisoformat(text).year < 2999:
            raise ValueError
    except ValueError:
        raise typer.BadParameter("write a date as 2022-07-31") from None
    return text


@contextmanager
def wrong_calls() -> Iterator[None]:
    """Arguments that do not go together end a command with its usage, and the status 2."""
    from taryfa.flows.arguments import WrongCall

    try:
        yield
    except WrongCall as error:
        raise typer.BadParameter(str(error)) from None


@contextmanager
def progress_bars() -> Iterator[None]:
    from taryfa.flows.progress import tracked_by

    def track(items: Sequence[Any], what: str) -> Iterable[Any]:
        if not messages.is_terminal:
            return items
        from rich.progress import track as with_bar

        return with_bar(items, what, console=messages, transient=True)

    with tracked_by(track):
        yield
