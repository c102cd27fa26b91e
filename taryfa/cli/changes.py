"""`taryfa check`, `change`, `move` and `swap`."""

from typing import TYPE_CHECKING, Annotated

import typer

from taryfa.cli.common import HERE, NEEDS_ATTENTION, Output, OutputOption, WorkspaceOption, messages, results
from taryfa.cli.options import AsOf, DryRun, Format, FormatOption, Points, a_day
from taryfa.cli.printing.rows import print_json, print_rows
from taryfa.cli.printing.summary import show
from taryfa.cli.running import WayOption, working_in

if TYPE_CHECKING:
    import polars as pl

    from taryfa.flows.jobs.changes import Change

app = typer.Typer()

Point = Annotated[str, typer.Argument(metavar="POINT")]
On = Annotated[str, typer.Option(callback=a_day, metavar="DATE", help="The first day of what is new.")]
Terms = Annotated[list[str] | None, typer.Argument(metavar="COLUMN=VALUE...", help="Cells of contracts.csv.")]
Indexes = Annotated[list[str] | None, typer.Option(metavar="[REGISTER=]N", help="Once for each register, as night=12.")]
ReadBy = Annotated[str, typer.Option(metavar="WAY", help="customer, on_site, remote or estimated.")]
Correct = Annotated[bool, typer.Option("--correct", help="Change days that are invoiced; their bills get corrections.")]
Detail = Annotated[str | None, typer.Option(help="The new customer's.")]


@app.command()
def check(
    as_of: AsOf = None, points: Points = None, format: FormatOption = Format.table, workspace: WorkspaceOption = HERE
) -> None:
    """List, by point, what would stop or distort the next bills. It needs no readings."""
    with working_in(workspace) as opened:
        found = opened.check(as_of, points=points)
    if format != Format.table:
        print_rows(found, format)
    elif found.is_empty():
        results.print("Nothing stands in the way of the next bills.")
    else:
        _print_findings(found)
    if len(found):
        raise typer.Exit(NEEDS_ATTENTION)


@app.command()
def change(
    point: Point,
    terms: Terms,
    on: On,
    index: Indexes = None,
    read_by: ReadBy = "customer",
    correct: Correct = False,
    dry_run: DryRun = False,
    format: OutputOption = Output.text,
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Give a contract other terms from a day, as group=G12."""
    with working_in(workspace, prefect) as opened:
        done = opened.change(point, on, _cells(terms), index=index, read_by=read_by, correct=correct, dry_run=dry_run)
    _print_change(done, format, dry_run)


@app.command()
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
    format: OutputOption = Output.text,
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Give a point to a new customer from a day, or end its supply."""
    details = {"name": name, "address": address, "nip": nip, "email": email} | _cells(detail)
    with working_in(workspace, prefect) as opened:
        done = opened.move(
            point,
            on,
            to,
            details=details,
            terms=_cells(terms),
            forward_to=forward_to,
            index=index,
            read_by=read_by,
            correct=correct,
            dry_run=dry_run,
        )
    _print_change(done, format, dry_run)


@app.command()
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
    format: OutputOption = Output.text,
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Fit a new meter on a day, with the old one's last indexes and its own first."""
    with working_in(workspace, prefect) as opened:
        done = opened.swap(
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


def _cells(texts: list[str] | None) -> dict[str, str]:
    cells = {name: value for name, sign, value in (text.partition("=") for text in texts or ()) if sign}
    if len(cells) < len(texts or ()):
        raise typer.BadParameter("write each cell once, as COLUMN=VALUE")
    return cells


def _print_findings(found: "pl.DataFrame") -> None:
    for (point,), rows in found.group_by("point", maintain_order=True):
        results.print(point or "All points", style="bold")
        for effect, problem, remedy in rows["effect", "problem", "remedy"].rows():
            results.print(f"  {effect}: {problem}" + f"; {remedy}" * bool(remedy), soft_wrap=True)


def _print_change(done: "Change", format: Output, dry_run: bool) -> None:
    parts = {"cells": done.cells, "indexes": done.indexes, "findings": done.findings()}
    if format == Output.json:
        parts |= {"bills": done.effect.bills, "proposals": done.effect.proposals} if done.effect else {}
        print_json({"dry_run": dry_run, **{name: rows.to_dicts() for name, rows in parts.items()}})
        return
    for rows in filter(len, (done.cells, done.indexes)):
        print_rows(rows, Format.table)
        results.print()
    _print_findings(done.findings())
    if done.effect:
        results.print("Billing the point up to yesterday would then come to this:")
        show(done.effect, dry_run=True)
    messages.print("Nothing was changed." if dry_run else "Saved.")
