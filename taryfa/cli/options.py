"""The options that several commands take."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

HERE = Path()


def month_option(*names: str, help: str) -> Any:
    return typer.Option(*names, callback=_check_month, metavar="YYYY-MM", help=help)


def day_option(*names: str, help: str) -> Any:
    return typer.Option(*names, callback=_check_day, metavar="DATE", help=help)


def _check_month(text: str | None) -> str | None:
    if text is not None and not re.fullmatch(r"(19|2[0-9])[0-9]{2}-(0[1-9]|1[0-2])", text):
        raise typer.BadParameter("write a month as 2022-07")
    return text


def _check_day(text: str | None) -> str | None:
    try:
        if text is not None and not 1901 <= date.fromisoformat(text).year < 2999:
            raise ValueError
    except ValueError:
        raise typer.BadParameter("write a date as 2022-07-31") from None
    return text


def _with_fresh_database(workspace: Path) -> Path:
    if (workspace / "warehouse").is_dir():
        from taryfa.workspace import Workspace

        Workspace(workspace).mend_database()
    return workspace


Month = Annotated[str | None, month_option(help="One month.")]
First = Annotated[str | None, month_option("--from", help="The first month.")]
Last = Annotated[str | None, month_option("--to", help="The last month.")]
Points = Annotated[list[str] | None, typer.Option("--point", metavar="ID", help="Only this point; may be repeated.")]
IssueDate = Annotated[str | None, day_option(help="The bills' date, if not today.")]
AsOf = Annotated[str | None, day_option(help="As on this day, if not today.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show exactly what would be done, and change nothing.")]
RowsFormat = Annotated[
    Literal["table", "csv", "json"], typer.Option(help="A table to read, or CSV or JSON for scripts.")
]
TextFormat = Annotated[Literal["text", "json"], typer.Option(help="Words, or JSON for scripts.")]
WorkspaceOption = Annotated[
    Path,
    typer.Option(
        *("--workspace", "-w"),
        envvar="TARYFA_WORKSPACE",
        metavar="DIR",
        help="The workspace's folder.",
        callback=_with_fresh_database,
    ),
]


def choose_months(month: str | None, first: str | None, last: str | None) -> tuple[str, str]:
    if month and not first and not last:
        return month, month
    if month or not first or not last:
        raise typer.BadParameter("give either --month, or both --from and --to")
    if last < first:
        raise typer.BadParameter("--to is before --from")
    return first, last
