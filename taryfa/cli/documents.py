"""`taryfa export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from taryfa.cli.billing import First, choose_months
from taryfa.cli.common import HERE, NEEDS_ATTENTION, WorkspaceOption, messages
from taryfa.cli.running import a_day, a_month, progress_bars, wrong_calls
from taryfa.cli.text import MOST_SHOWN, count, say

app = typer.Typer()

ABOUT_KSEF = (
    "Nothing was sent. Send with `taryfa ksef send`, or from your accounting system and then give its numbers "
    "to `taryfa ksef record`: a correction cites its invoice's KSeF number only once that is known."
)


class Format(StrEnum):
    pdf = "pdf"
    html = "html"
    ksef = "ksef"
    xlsx = "xlsx"
    csv = "csv"
    parquet = "parquet"
    duckdb = "duckdb"


@app.command()
def export(
    month: Annotated[
        str | None, typer.Option(callback=a_month, metavar="YYYY-MM", help="The bills whose periods end in this month.")
    ] = None,
    issued: Annotated[
        str | None, typer.Option(callback=a_month, metavar="YYYY-MM", help="The bills issued in this month.")
    ] = None,
    first: First = None,
    last: Annotated[
        str | None,
        typer.Option("--to", callback=a_month, metavar="YYYY-MM", help="The last, after --from or --issued."),
    ] = None,
    bills: Annotated[
        list[str] | None, typer.Option("--bill", metavar="NUMBER", help="This bill, by number or id; may be repeated.")
    ] = None,
    points: Annotated[
        list[str] | None, typer.Option("--point", metavar="ID", help="Only this point; may be repeated.")
    ] = None,
    customers: Annotated[
        list[str] | None,
        typer.Option("--customer", metavar="ID", help="Only this customer; alone, all its bills. May be repeated."),
    ] = None,
    proposals: Annotated[
        list[str] | None, typer.Option("--proposal", metavar="ID", help="This proposal, marked as a draft.")
    ] = None,
    readings: Annotated[bool, typer.Option("--readings", help="The meter data of --month, in place of bills.")] = False,
    duplicate: Annotated[bool, typer.Option("--duplicate", help="Mark each page as a duplicate of today.")] = False,
    statement: Annotated[
        bool, typer.Option("--statement", help="The account of each --customer, or of all who are overdue.")
    ] = False,
    as_of: Annotated[
        str | None, typer.Option(callback=a_day, metavar="YYYY-MM-DD", help="The statement's day; by default today.")
    ] = None,
    format: Annotated[Format | None, typer.Option(help="By default pdf, and for --readings csv.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write in.")] = Path("export"),
    workspace: WorkspaceOption = HERE,
) -> None:
    """Write invoices, statements of account, accounting tables or meter data.

    pdf, html and ksef (FA(3) XML) make one file a document, with all its points. xlsx, csv and parquet make tables of
    bills, lines and VAT. duckdb copies every view into a file that needs no workspace.
    """
    from taryfa.workspace import Workspace

    if first or (last and not issued):
        month, last = choose_months(month, first, last)
    with wrong_calls(), progress_bars():
        written = Workspace(workspace).export(
            out,
            format,
            month=month,
            issued=issued,
            last=last,
            bills=bills,
            points=points,
            readings=readings,
            proposals=proposals,
            customers=customers,
            duplicate=duplicate,
            statement=statement,
            as_of=as_of,
        )
    files, faults = written["file"].drop_nulls(), written.drop_nulls("fault")
    for file in files if len(files) <= MOST_SHOWN else ():
        say(file)
    say(f"Wrote {count(len(files), 'file')} to {out}.", "bold")
    if format == Format.ksef:
        messages.print(ABOUT_KSEF, soft_wrap=True)
    for number, fault in faults.select("number", "fault").iter_rows():
        messages.print(f"Left out {number}: {fault}.", style="red", soft_wrap=True)
    if len(faults):
        raise typer.Exit(NEEDS_ATTENTION)
