"""`taryfa tariffs`: list, show, check, next-year and copy."""

from datetime import date, datetime
from enum import StrEnum
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from taryfa.cli.common import HERE, NEEDS_ATTENTION, WorkspaceOption, messages, results
from taryfa.cli.quote_options import Format, Output
from taryfa.tariff_tables.vocabulary import NATIONAL

if TYPE_CHECKING:
    import polars as pl

    from taryfa.tariff_tables.catalog.layers import LayeredRows
    from taryfa.tariff_tables.upkeep.overview import Listing, Week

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


class TableFormat(StrEnum):
    csv = "csv"
    xlsx = "xlsx"


def open_layers(workspace: Path, tariff: str | None = None) -> "LayeredRows":
    from taryfa.flows.readers.tariffs import own_folder, read_catalog

    layers = read_catalog(own_folder(workspace)).layers
    if tariff is not None and tariff != NATIONAL:
        layers.tariff(tariff)
    return layers


def print_listing(listing: "Listing") -> None:
    if not listing.rows:
        return
    columns = (
        Column(title, overflow="fold", justify="right" if title == "rate" else "left") for title in listing.header
    )
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for row in listing.rows:
        table.add_row(*map(Text, row))
    console = results if results.is_terminal else Console(file=results.file, width=PIPE_WIDTH)
    if listing.title:
        results.print(f"\n{listing.title}", style="bold")
    console.print(table)


def print_rows(rows: "pl.DataFrame", output: Format) -> None:
    from taryfa.cli.rows import write_frame

    results.file.writelines(write_frame(rows, output))


def print_list(title: str, items: list[str]) -> None:
    if items:
        results.print(f"\n{title}", style="bold")
        results.print("\n".join(f"- {item}" for item in items), soft_wrap=not results.is_terminal)


def print_week(week: "Week") -> None:
    results.print(f"\n{week.title}", style="bold")
    if not week.days:
        return
    used = dict.fromkeys(zone for _, zones in week.days for zone in zones)
    own = sorted(used.keys() - ZONE_MARKS.keys())
    letters = ZONE_MARKS | {zone: (mark, "green") for zone, mark in zip(own, cycle(OWN_MARKS))}
    results.print(f"  {'hour':<19}" + "".join(f"{hour:<4}" for hour in range(0, 24, 2)).rstrip(), style="dim")
    for days, zones in week.days:
        marks = ((letters[zone][0] * 2, letters[zone][1]) for zone in zones)
        results.print(Text.assemble(f"  {days:<19}", *marks))
    results.print(" " * 21 + "   ".join(f"{letters[zone][0]} {zone}" for zone in used), style="dim")


@app.command("list")
def list_tariffs(output: Output = Format.text, workspace: WorkspaceOption = HERE) -> None:
    """List the tariffs, with their dates and groups."""
    from taryfa.tariff_tables.upkeep.overview import in_force, listing, origin

    layers = open_layers(workspace)
    is_mixed = layers.texts.has_own
    rows = [
        (
            id,
            tariff.side if tariff.commodity == "electricity" else f"{tariff.commodity} {tariff.side}",
            "\n".join(in_force(layers, id)),
            " ".join(layers.group_names(id)),
            origin(layers, id) if is_mixed else "",
        )
        for id, tariff in sorted(layers.tariffs.items(), key=lambda item: item[1].side)
    ]
    header = ("tariff", "for", "in force", "groups", "from")
    if output != Format.text:
        import polars as pl

        print_rows(pl.DataFrame(rows, [title.replace(" ", "_") for title in header], orient="row"), output)
        return
    print_listing(listing("", header, rows))
    messages.print(f"`taryfa tariffs show ID` shows one; `{NATIONAL}` holds VAT, excise and the levies.", style="dim")


@app.command()
def show(
    tariff: Annotated[str, typer.Argument(help=f"A tariff's id, or {NATIONAL}.")],
    group: Annotated[str | None, typer.Option("--group", "-g", help="Only this group.")] = None,
    on: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Only what is in force on this day.")
    ] = None,
    output: Output = Format.text,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Show a tariff: its notes, the week's zones, its rates and which of them are unconfirmed."""
    from taryfa.tariff_tables.upkeep.overview import Overview, in_force

    layers = open_layers(workspace, tariff)
    if output != Format.text:
        print_rows(_rates_of(layers, tariff, group, on.date() if on else None), output)
        return
    if tariff == NATIONAL:
        results.print("National rates and rules", style="bold")
    else:
        settings = layers.tariff(tariff)
        if group is not None:
            layers.offered_group(tariff, group)
        results.print(f"{tariff}: {settings.name}", style="bold")
        results.print(f"{settings.side.capitalize()} of {settings.commodity}, {', '.join(in_force(layers, tariff))}")
        results.print(f"Groups: {' '.join(layers.group_names(tariff))}")
        if settings.source:
            results.print(f"Source: {settings.source}", soft_wrap=True)
    print_list("Notes", layers.notes(tariff))
    overview = Overview(layers, tariff, group, on.date() if on else None)
    for week in overview.weeks():
        print_week(week)
    rates = list(overview.rates())
    if not rates:
        results.print("\nThere are no rates to show.")
    for each in (*rates, overview.formula(), overview.adjustments()):
        print_listing(each)
    print_list("Read in", overview.sources())


def _rates_of(layers: "LayeredRows", tariff: str, group: str | None, day: date | None) -> "pl.DataFrame":
    """The rows of the view `rates` that `show` lays out."""
    import polars as pl

    from taryfa.tariff_tables.catalog.catalog import RATES_SCHEMA, Catalog
    from taryfa.tariff_tables.catalog.rows import RateRow

    if group is not None and tariff != NATIONAL:
        layers.offered_group(tariff, group)
    rows = layers.own_rows(RateRow, tariff)
    shown = [(row.file, row.line) for row in rows if (not group or row.names(group)) and (not day or row.is_valid(day))]
    places = pl.DataFrame(shown, {name: RATES_SCHEMA[name] for name in ("file", "line")}, orient="row")
    rates = Catalog(layers.texts).rates.join(places, on=places.columns, how="semi")
    return rates.filter((pl.col("group") == group) | pl.col("group").str.ends_with("*")) if group else rates


@app.command()
def check(
    tariff: Annotated[str | None, typer.Argument(help="Only this tariff and the national rates, used or not.")] = None,
    against: Annotated[
        Path | None, typer.Option(metavar="FILE.pdf", help="Look for each figure in the published tariff.")
    ] = None,
    as_of: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="The day to take for today.")
    ] = None,
    output: Output = Format.text,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Check your own tariffs. List the rates still empty, and warn of odd ones and of those about to run out."""
    from taryfa.flows.upkeep.rates import check_workspace

    report = check_workspace(workspace, tariff, against=against, as_of=as_of.date() if as_of else None)
    if output == Format.text:
        for kind, place, message in report.findings.select("kind", "place", "message").rows():
            results.print(f"{kind}: {place}: {message}", soft_wrap=True)
        results.print(report.summary, soft_wrap=True)
    else:
        results.file.write(report.findings.write_csv() if output == Format.csv else f"{report.findings.write_json()}\n")
    if report.needs_attention:
        raise typer.Exit(NEEDS_ATTENTION)


@app.command("next-year")
def next_year(
    year: Annotated[int, typer.Argument(help="The year that needs rates.")],
    format: Annotated[TableFormat, typer.Option("--format", help="What to write.")] = TableFormat.csv,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Write the rows that your contracts will need in a year, each with its last rate beside an empty cell."""
    from taryfa.flows.upkeep.rates import write_next_year

    written = write_next_year(workspace, year, format.value)
    for file, rows in written.rows():
        results.print(f"{file}: {rows} row{'' if rows == 1 else 's'}", soft_wrap=True)
    if written.is_empty():
        messages.print(f"Nothing to write: the rates that contracts use in {year} all have their rows.")
    else:
        messages.print("Fill in the column `rate`, then run `taryfa tariffs check --against FILE.pdf`.")


@app.command()
def copy(
    tariff: Annotated[str, typer.Argument(help=f"A built-in tariff's id, or {NATIONAL}.")],
    new_id: Annotated[
        str | None, typer.Argument(help="The id of a new tariff. Without it, the copy overrides the original.")
    ] = None,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Copy a built-in tariff into the workspace's tariffs/ folder, to edit it."""
    from taryfa.flows.readers.tariffs import copy_tariff, own_folder

    results.print(str(copy_tariff(tariff, own_folder(workspace), new_id or tariff)), soft_wrap=True)
    messages.print("Edit the files there, then run `taryfa tariffs check`.")
