"""`taryfa tariffs`: list, show, check, next-year, extend and copy."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from taryfa.cli.options import HERE, AsOf, DryRun, WorkspaceOption, day_option
from taryfa.cli.printing.rows import print_rows
from taryfa.cli.printing.text import count, say
from taryfa.cli.running import Command, exit_if, opened

if TYPE_CHECKING:
    import polars as pl

    from taryfa.tariff_tables.upkeep.overview import Week

app = typer.Typer(help="See, check, renew and copy tariffs: the built-in ones and your own.", no_args_is_help=True)

# Each zone has a letter as well as a colour, so that the drawing survives a pipe.
ZONE_MARKS = {
    "all": ("=", "none"),
    "day": ("D", "yellow"),
    "night": (".", "blue"),
    "peak": ("P", "red"),
    "off_peak": (".", "blue"),
    "morning_peak": ("M", "yellow"),
    "afternoon_peak": ("A", "red"),
    "rest": (".", "blue"),
}
OWN_MARKS = "123456789abcdefghijklmnopqrstuvwxyz"  # for the zones that a tariff names itself
PIPE_WIDTH = 200

Format = Annotated[Literal["text", "csv", "json"], typer.Option(help="Text to read, or CSV or JSON for scripts.")]

# Users' text is never read as markup.
console = Console(markup=False, highlight=False, emoji=False)


def print_listing(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """A table without its empty columns."""
    if not rows:
        return
    kept = [at for at in range(len(header)) if any(row[at] for row in rows)]
    columns = (Column(header[at], overflow="fold", justify="right" if header[at] == "rate" else "left") for at in kept)
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for row in rows:
        table.add_row(*(Text(row[at]) for at in kept))
    if title:
        say(f"\n{title}", "bold")
    (console if console.is_terminal else Console(width=PIPE_WIDTH)).print(table)


def print_written(written: "pl.DataFrame", advice: str, dry_run: bool) -> None:
    for file, rows in written.rows():
        say(f"{file}: {count(rows, 'row')}")
    say("Nothing was written." if dry_run else advice, err=True)


def print_list(title: str, items: list[str]) -> None:
    if items:
        say(f"\n{title}", "bold")
        console.print("\n".join(f"- {item}" for item in items), soft_wrap=not console.is_terminal)


def print_week(week: "Week") -> None:
    say(f"\n{week.title}", "bold")
    if not week.days:
        return
    used = dict.fromkeys(zone for _, zones in week.days for zone in zones)
    own = sorted(used.keys() - ZONE_MARKS.keys())
    letters = ZONE_MARKS | {zone: (mark, "green") for zone, mark in zip(own, cycle(OWN_MARKS))}
    say(f"  {'hour':<19}" + "".join(f"{hour:<4}" for hour in range(0, 24, 2)).rstrip(), "dim")
    for days, zones in week.days:
        marks = ((letters[zone][0] * 2, letters[zone][1]) for zone in zones)
        console.print(Text.assemble(f"  {days:<19}", *marks))
    say(" " * 21 + "   ".join(f"{letters[zone][0]} {zone}" for zone in used), "dim")


@app.command("list", cls=Command)
def list_tariffs(format: Format = "text", workspace: WorkspaceOption = HERE) -> None:
    """List the tariffs, with their dates and groups."""
    rows = opened(workspace, must_exist=False).list_tariffs()
    if format != "text":
        print_rows(rows, format)
        return
    print_listing("", [name.replace("_", " ") for name in rows.columns], rows.rows())
    say("`taryfa tariffs show ID` shows one; `national` holds VAT, excise and the levies.", "dim", err=True)


@app.command(cls=Command)
def show(
    tariff: Annotated[str, typer.Argument(help="A tariff's id, or national.")],
    group: Annotated[str | None, typer.Option("--group", "-g", help="Only this group.")] = None,
    on: Annotated[str | None, day_option(help="Only what is in force then.")] = None,
    format: Format = "text",
    workspace: WorkspaceOption = HERE,
) -> None:
    """Show a tariff: its notes, the week's zones, its rates and which of them are unconfirmed."""
    overview = opened(workspace, must_exist=False).show_tariff(tariff, group, on)
    if format != "text":
        print_rows(overview.rows(), format)
        return
    for number, line in enumerate(overview.heading()):
        say(line, None if number else "bold")
    print_list("Notes", overview.layers.notes(tariff))
    for week in overview.weeks():
        print_week(week)
    if not (rates := list(overview.rates())):
        say("\nThere are no rates to show.")
    for listing in (*rates, *overview.rules()):
        print_listing(*listing)
    print_list("Read in", overview.sources())


@app.command(cls=Command)
def check(
    tariff: Annotated[str | None, typer.Argument(help="Only this tariff and the national rates, used or not.")] = None,
    against: Annotated[Path | None, typer.Option(metavar="FILE.pdf", help="The published tariff, to search.")] = None,
    as_of: AsOf = None,
    format: Format = "text",
    workspace: WorkspaceOption = HERE,
) -> None:
    """Check your own tariffs. List the rates that are empty or missing, odd, or about to run out."""
    report = opened(workspace, must_exist=False).tariff_report(tariff, against=against, as_of=as_of)
    if format == "text":
        for finding in report.findings.rows():
            say(": ".join(finding))
        for each in report.searches:
            say(f"{each.found} of {len(each.sought)} rates of {each.tariff} for {each.year} are printed.")
        empty, missing, warnings = ((report.findings["kind"] == kind).sum() for kind in ("empty", "missing", "warning"))
        faults = f"{count(int(missing), 'rate')} missing" if missing else "No faults"
        waiting = f", {count(int(empty), 'rate')} still empty" if empty else ""
        say(f"{faults}{waiting}, {count(int(warnings), 'warning')}.")
    else:
        print_rows(report.findings, format)
    exit_if(report.needs_attention)


@app.command("next-year", cls=Command)
def next_year(
    year: Annotated[int, typer.Argument(help="The year that needs rates.")],
    format: Annotated[Literal["csv", "xlsx"], typer.Option(help="What to write.")] = "csv",
    dry_run: DryRun = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Write the rows that your contracts will need in a year, each with its last rate beside an empty cell."""
    written = opened(workspace, must_exist=False).next_year(year, format, dry_run=dry_run)
    if written.is_empty():
        say(f"Nothing to write: the rates that contracts use in {year} all have their rows.", err=True)
        return
    print_written(
        written, "Fill in `rate` and any `hours`, then run `taryfa tariffs check --against FILE.pdf`.", dry_run
    )


@app.command(cls=Command)
def extend(
    tariff: Annotated[str, typer.Argument(help="A tariff that has run out, or soon will.")],
    until: Annotated[str, day_option(help="Its last day.")],
    dry_run: DryRun = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Say that an old tariff goes on while the new one awaits approval."""
    written = opened(workspace, must_exist=False).extend_tariff(tariff, until, dry_run=dry_run)
    print_written(written, "The OZE, cogeneration and capacity rates do not go on: see `tariffs next-year`.", dry_run)


@app.command(cls=Command)
def copy(
    tariff: Annotated[str, typer.Argument(help="A built-in tariff's id, or national.")],
    new_id: Annotated[str | None, typer.Argument(help="Without a new id, the copy overrides the original.")] = None,
    dry_run: DryRun = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Copy a built-in tariff into the workspace's tariffs/ folder, to edit it."""
    say(str(opened(workspace, must_exist=False).copy_tariff(tariff, new_id, dry_run=dry_run)))
    say("Nothing was written." if dry_run else "Edit the files there, then run `taryfa tariffs check`.", err=True)
