"""Commands that price without issuing: `quote`, `compare` and `verify`."""

from calendar import monthrange
from pathlib import Path
from typing import Annotated, Any

import typer

import taryfa
from taryfa.cli.options import HERE, First, Last, Month, Points, day_option
from taryfa.cli.quotes.options import Folder, Format, Point, RatesOf, Tariffs, option, with_terms, workspace_if_any
from taryfa.cli.quotes.output import show
from taryfa.cli.running import opened

FILES = "Meter files as they were downloaded, and any files of market prices."
Files = Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", help=FILES, show_default=False)]
OPTIONS = {"contracted_power_kw": "power", "meter_clock": "clock"}


@with_terms
def quote(
    terms: dict[str, Any],
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help=FILES)],
    tariff: Tariffs = None,
    rates_of: RatesOf = None,
    first: First = None,
    last: Last = None,
    point: Point = None,
    format: Format = "text",
    workspace: Folder = None,
) -> None:
    """Price a meter file, line by line, with no workspace.

    \b
    taryfa quote dane.csv -t tauron-dystrybucja -t tauron-sprzedaz -g G12w
    """
    terms = {"group": None, "first": first, "last": last, "point": point, "rates_of": rates_of} | terms
    found = taryfa.quote(files, tariff or [], workspace=workspace_if_any(workspace), **terms)
    show(found, format, len(found.held) > 0, lines=found.lines, bills=found.bills, held=found.held)


@with_terms
def compare(
    terms: dict[str, Any],
    files: Files = None,
    points: Points = None,
    first: First = None,
    last: Last = None,
    tariff: Tariffs = None,
    replaces: Annotated[str | None, option("ID", "The tariff that a draft would replace.")] = None,
    dynamic_fee: Annotated[str | None, option("PLN", "The dynamic offer's monthly fee, net.")] = None,
    rates_of: RatesOf = None,
    html: Annotated[Path | None, option("FILE", "Write a page too, with a heat map of the load.")] = None,
    format: Format = "text",
    workspace: Folder = None,
) -> None:
    """Rank groups, clocks, prices and powers by cost, or try a draft tariff.

    \b
    taryfa compare dane.csv -t tauron-dystrybucja -t tauron-sprzedaz -g G11
    taryfa compare --point ID       a point of the workspace; with no --point, all
    taryfa compare --tariff DRAFT   what a draft would do to revenue and to each customer
    """
    _refuse("is given twice, once with --set", dynamic_fee=dynamic_fee and "dynamic_fee" in terms)
    terms = {"dynamic_fee": dynamic_fee} | terms
    if files:
        _refuse("is for a workspace's points, not for a file", replaces=replaces)
        _refuse("names one point of a file", point=len(points or ()) > 1)
        terms |= {"first": first, "last": last, "point": points[0] if points else None, "rates_of": rates_of}
        found = taryfa.compare(files, tariff or [], workspace=workspace_if_any(workspace), html=html, **terms)
    elif tariff:
        _refuse("needs a meter FILE; a draft is tried on the contracts as they are", **terms)
        _refuse("names one draft at a time", tariff=len(tariff) > 1)
        impact = opened(workspace or HERE).compare_draft(
            tariff[0], first, last, points=points, replaces=replaces, rates_of=rates_of, html=html
        )
        frames = {"customers": impact.customers, "points": impact.points, "components": impact.components}
        return show(impact, format, len(impact.held) > 0, **frames, held=impact.held)
    else:
        offer = {name: terms.pop(name, None) for name in ("margin", "dynamic_fee")}
        _refuse("needs a meter FILE; a workspace's points are compared on their contracts", **terms, rates_of=rates_of)
        _refuse("needs a draft's --tariff", replaces=replaces)
        found = opened(workspace or HERE).compare(first, last, points=points, html=html, **offer)
    frames = {"ranking": found.ranking, "powers": found.powers, "unpriced": found.unpriced}
    return show(found, format, len(found.held) > 0, **frames, held=found.held, peaks=found.peaks)


@with_terms
def verify(
    terms: dict[str, Any],
    path: Annotated[Path, typer.Argument(metavar="INVOICE", help="KSeF's XML, a table of lines, or a folder of them.")],
    files: Files = None,
    point: Point = None,
    month: Month = None,
    first: Annotated[str | None, day_option("--from", help="Or a first day.")] = None,
    last: Annotated[str | None, day_option("--to", help="And a last.")] = None,
    invoice: Annotated[str | None, option("NUMBER", "Which, where the file has several.")] = None,
    tariff: Tariffs = None,
    format: Format = "text",
    workspace: Folder = None,
) -> None:
    """Check a seller's invoice, and name the cause of each difference.

    \b
    taryfa verify faktura.csv dane.csv --month 2026-05 -t tauron-dystrybucja -g G12w
    taryfa verify faktura.csv --month 2026-05 --point ID   against the workspace
    taryfa verify faktury/                                 each invoice and point, and what was overpaid
    """
    if month:
        _refuse("cannot go with --month", **{"from": first, "to": last})
        first, last = f"{month}-01", f"{month}-{monthrange(*map(int, month.split('-')))[1]}"
    which: dict[str, Any] = {"first_day": first, "last_day": last, "point": point, "invoice": invoice}
    if files or tariff or terms:
        found = taryfa.verify(
            path, tariff or [], files or None, workspace=workspace_if_any(workspace), **which, **terms
        )
    else:
        found = opened(workspace or HERE).verify_all(path, **which)
    if path.is_dir() or len(found.invoices) > 1:
        show(found, format, found.needs_attention, invoices=found.invoices, lines=found.lines)
    else:
        show(sole := found.sole(), format, sole.needs_attention, lines=sole.lines)


def _refuse(why: str, /, **given: object) -> None:
    """An option that would go unused is a wrong call."""
    for name, value in given.items():
        if value:
            raise typer.BadParameter(f"--{OPTIONS.get(name, name).replace('_', '-')} {why}")
