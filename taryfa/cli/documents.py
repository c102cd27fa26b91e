"""`taryfa export`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from taryfa.cli.delivery import show_deliveries
from taryfa.cli.options import HERE, DryRun, First, Points, WorkspaceOption, choose_months, day_option, month_option
from taryfa.cli.printing.text import MOST_SHOWN, count, say
from taryfa.cli.running import WayOption, exit_if, opened

Format = Literal["pdf", "html", "ksef", "xlsx", "csv", "parquet", "duckdb"]
ABOUT_KSEF = (
    "Nothing was sent. Send with `taryfa ksef send`, or from your accounting system and then give its numbers "
    "to `taryfa ksef record`: a correction cites its invoice's KSeF number only once that is known."
)


def export(
    month: Annotated[str | None, month_option(help="The bills whose periods end in this month.")] = None,
    issued: Annotated[str | None, month_option(help="The bills issued in this month.")] = None,
    first: First = None,
    last: Annotated[str | None, month_option("--to", help="The last, after --from or --issued.")] = None,
    bills: Annotated[
        list[str] | None, typer.Option("--bill", metavar="NUMBER", help="This bill, by number or id; may be repeated.")
    ] = None,
    points: Points = None,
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
    as_of: Annotated[str | None, day_option(help="The statement's day; by default today.")] = None,
    to_post: Annotated[
        bool, typer.Option("--to-post", help="One PDF of all that goes by post and has not gone, and its addresses.")
    ] = False,
    again: Annotated[int | None, typer.Option(metavar="N", help="With --to-post, write print run N again.")] = None,
    dry_run: DryRun = False,
    format: Annotated[Format | None, typer.Option(help="By default pdf, and for --readings csv.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write in.")] = Path("export"),
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Write invoices, statements of account, accounting tables or meter data.

    pdf, html and ksef (FA(3) XML) make one file a document, with all its points. xlsx, csv and parquet make tables of
    bills, lines and VAT. duckdb copies every view into a file that needs no workspace.
    """
    if to_post:
        others = (month, first, last, points, customers, proposals, readings, duplicate, statement, as_of)
        if any(others) or format not in (None, "pdf"):
            raise typer.BadParameter("--to-post takes only --bill, --issued, --again and --dry-run")
        rows = opened(workspace, prefect).to_post(out, bills or None, issued=issued, again=again, dry_run=dry_run)
        if len(printed := rows.filter(state="printed")):
            envelopes = count(printed["customer"].n_unique(), "envelope")
            say(f"Wrote {printed['file'][0]}: {len(printed):,} in {envelopes}. Their addresses are beside it.", "bold")
        elif rows.is_empty():
            say("Nothing is left to post. For a print run that was lost, add --again and its number.")
        show_deliveries(rows)
        return
    if again is not None or dry_run:
        raise typer.BadParameter("--again and --dry-run are for --to-post; other exports change nothing")
    if first or (last and not issued):
        month, last = choose_months(month, first, last)
    written = opened(workspace).export(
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
    if format == "ksef":
        say(ABOUT_KSEF, err=True)
    for number, fault in faults.select("number", "fault").iter_rows():
        say(f"Left out {number}: {fault}.", "red", err=True)
    exit_if(len(faults) > 0)
