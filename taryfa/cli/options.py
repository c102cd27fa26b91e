"""The options that several commands take."""

import re
from datetime import date
from enum import StrEnum
from typing import Annotated

import typer


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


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


Month = Annotated[str | None, typer.Option(callback=a_month, metavar="YYYY-MM", help="One month.")]
First = Annotated[str | None, typer.Option("--from", callback=a_month, metavar="YYYY-MM", help="The first month.")]
Last = Annotated[str | None, typer.Option("--to", callback=a_month, metavar="YYYY-MM", help="The last month.")]
Points = Annotated[list[str] | None, typer.Option("--point", metavar="ID", help="Only this point; may be repeated.")]
IssueDate = Annotated[str | None, typer.Option(callback=a_day, metavar="DATE", help="The bills' date, if not today.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show exactly what would be done, and change nothing.")]
AsOf = Annotated[str | None, typer.Option(callback=a_day, metavar="DATE", help="As on this day, if not today.")]
FormatOption = Annotated[Format, typer.Option(help="A table to read, or CSV or JSON for scripts.")]


def choose_months(month: str | None, first: str | None, last: str | None) -> tuple[str, str]:
    if month and not first and not last:
        return month, month
    if month or not first or not last:
        raise typer.BadParameter("give either --month, or both --from and --to")
    if last < first:
        raise typer.BadParameter("--to is before --from")
    return first, last
