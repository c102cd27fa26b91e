"""`taryfa check`, `change`, `move`, `swap` and `reading`."""

from typing import TYPE_CHECKING, Annotated

import typer

from taryfa.cli.options import HERE, AsOf, DryRun, Points, RowsFormat, TextFormat, WorkspaceOption, day_option
from taryfa.cli.printing.rows import print_json, print_rows
from taryfa.cli.printing.summary import show
from taryfa.cli.printing.text import say
from taryfa.cli.running import WayOption, exit_if, opened

if TYPE_CHECKING:
    import polars as pl

    from taryfa.flows.jobs.changes import Change


Point = Annotated[str, typer.Argument(metavar="POINT")]
On = Annotated[str, day_option(help="The first day of what is new.")]
Terms = Annotated[list[str] | None, typer.Argument(metavar="COLUMN=VALUE...", help="Cells of contracts.csv.")]
Indexes = Annotated[list[str] | None, typer.Option(metavar="[REGISTER=]N", help="Once for each register, as night=12.")]
ReadBy = Annotated[str, typer.Option(metavar="WAY", help="customer, on_site, remote or estimated.")]
Correct = Annotated[bool, typer.Option("--correct", help="Change days that are invoiced; their bills get corrections.")]
Detail = Annotated[str | None, typer.Option(help="The new customer's.")]


def check(
    as_of: AsOf = None, points: Points = None, format: RowsFormat = "table", workspace: WorkspaceOption = HERE
) -> None:
    """List, by point, what would stop or distort the next bills. It needs no readings."""
    found = opened(workspace).check(as_of, points=points)
    if format != "table":
        print_rows(found, format)
    elif found.is_empty():
        say("Nothing stands in the way of the next bills.")
    else:
        _print_findings(found)
    exit_if(len(found) > 0)


def change(
    point: Point,
    terms: Terms,
    on: On,
    index: Indexes = None,
    read_by: ReadBy = "customer",
    correct: Correct = False,
    dry_run: DryRun = False,
    format: TextFormat = "text",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Give a contract other terms from a day, as group=G12."""
    done = opened(workspace, prefect).change(
        point, on, _cells(terms), index=index, read_by=read_by, correct=correct, dry_run=dry_run
    )
    _print_change(done, format, dry_run)


def move(
    point: Point,
    on: On,
    terms: Terms = None,
    to: Annotated[str | None, typer.Option(metavar="CUSTOMER", help="Without it, supply ends the day before.")] = None,
    name: Detail = None,
    address: Detail = None,
    nip: Detail = None,
    email: Detail = None,
    detail: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Any other of customers.csv.")
    ] = None,
    forward_to: Annotated[str | None, typer.Option(metavar="ADDRESS", help="The old customer's new address.")] = None,
    index: Indexes = None,
    read_by: ReadBy = "customer",
    correct: Correct = False,
    dry_run: DryRun = False,
    format: TextFormat = "text",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Give a point to a new customer from a day, or end its supply."""
    usual, others = {"name": name, "address": address, "nip": nip, "email": email}, _cells(detail)
    if twice := [column for column in others if usual.get(column) is not None]:
        raise typer.BadParameter(f"give {twice[0]} once, with --{twice[0]} or with --detail")
    done = opened(workspace, prefect).move(
        point,
        on,
        to,
        details=usual | others,
        terms=_cells(terms),
        forward_to=forward_to,
        index=index,
        read_by=read_by,
        correct=correct,
        dry_run=dry_run,
    )
    _print_change(done, format, dry_run)


def swap(
    point: Point,
    on: On,
    meter: Annotated[str, typer.Option(metavar="ID", help="The new meter's serial number.")],
    old_index: Indexes = None,
    index: Indexes = None,
    multiplier: Annotated[str | None, typer.Option(metavar="N", help="The new meter's, if not 1.")] = None,
    digits: Annotated[int | None, typer.Option(metavar="N", help="Whole digits of its registers.")] = None,
    read_by: ReadBy = "on_site",
    correct: Correct = False,
    dry_run: DryRun = False,
    format: TextFormat = "text",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Fit a new meter on a day, with the old one's last indexes and its own first."""
    done = opened(workspace, prefect).swap(
        point,
        on,
        meter,
        old_index=old_index,
        index=index,
        multiplier=multiplier,
        digits=digits,
        read_by=read_by,
        correct=correct,
        dry_run=dry_run,
    )
    _print_change(done, format, dry_run)


def reading(
    point: Point,
    on: Annotated[str, day_option(help="The day on which the meter was read.")],
    index: Annotated[
        list[str] | None, typer.Option(metavar="[REGISTER=]N", help="Once for each register, as night=1200.")
    ] = None,
    meter: Annotated[str | None, typer.Option(metavar="ID", help="If it is not the one that is fitted.")] = None,
    read_by: ReadBy = "customer",
    invoice: Annotated[bool, typer.Option(help="Whether the reading ends a billing period.")] = True,
    cancel: Annotated[bool, typer.Option("--cancel", help="Take that day's indexes back.")] = False,
    dry_run: DryRun = False,
    format: RowsFormat = "table",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Store a meter's indexes, or take a day's back."""
    rows = opened(workspace, prefect).reading(
        point, on, index, meter=meter, read_by=read_by, invoice=invoice, cancel=cancel, dry_run=dry_run
    )
    print_rows(rows, format)
    say("Nothing was changed." if dry_run else "Cancelled." if cancel else "Stored.", err=True)


def _cells(texts: list[str] | None) -> dict[str, str]:
    cells = {name: value for name, sign, value in (text.partition("=") for text in texts or ()) if sign}
    if len(cells) < len(texts or ()):
        raise typer.BadParameter("write each cell once, as COLUMN=VALUE")
    return cells


def _print_findings(found: "pl.DataFrame") -> None:
    for (point,), rows in found.group_by("point", maintain_order=True):
        say(point or "All points", "bold")
        for effect, problem, remedy in rows["effect", "problem", "remedy"].rows():
            say(f"  {effect}: {problem}" + f"; {remedy}" * bool(remedy))


def _print_change(done: "Change", format: str, dry_run: bool) -> None:
    parts = {"cells": done.cells, "indexes": done.indexes, "findings": done.findings()}
    if format == "json":
        parts |= {"bills": done.effect.bills, "proposals": done.effect.proposals} if done.effect else {}
        print_json({"dry_run": dry_run, **parts})
        return
    for rows in filter(len, (done.cells, done.indexes)):
        print_rows(rows, "table")
        say()
    _print_findings(done.findings())
    if done.effect:
        say("Billing the point up to yesterday would then come to this:")
        show(done.effect, dry_run=True)
    say("Nothing was changed." if dry_run else "Saved.", err=True)
