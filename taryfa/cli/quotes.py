"""Commands that price without issuing: `quote`, `compare` and `verify`."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from taryfa.cli import quote_options as option
from taryfa.cli.common import HERE, NEEDS_ATTENTION, messages
from taryfa.cli.quote_options import Format, said_terms, workspace_if_any
from taryfa.cli.quote_output import show
from taryfa.cli.running import a_day, a_month, progress_bars

if TYPE_CHECKING:
    from collections.abc import Callable

    from taryfa.flows.quotes.comparing import Comparison
    from taryfa.flows.quotes.reports import Report

app = typer.Typer()

MOST_SHOWN, MOST_ON_A_PAGE = 20, 1000
FILES = "Meter files as they were downloaded, and any files of market prices."
Files = Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", help=FILES, show_default=False)]


@app.command()
def quote(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help=FILES)],
    tariff: option.Tariffs = None,
    group: option.Group = None,
    price: option.Prices = None,
    trade_fee: option.TradeFee = None,
    margin: option.Margin = None,
    power: option.Power = None,
    phases: option.Phases = None,
    clock: option.MeterClock = None,
    billing_months: option.BillingMonths = None,
    annual_kwh: option.AnnualKwh = None,
    settlement: option.Settlement = None,
    installed_kw: option.InstalledKw = None,
    set_: option.Settings = None,
    rates_of: option.RatesOf = None,
    estimate: option.Estimate = False,
    first: option.FirstMonth = None,
    last: option.LastMonth = None,
    point: option.Point = None,
    format: option.Output = Format.text,
    workspace: option.Workspace = None,
) -> None:
    """Price a meter file, line by line, with no workspace.

    \b
    taryfa quote dane.csv -t tauron-dystrybucja -t tauron-sprzedaz -g G12w
    """
    from taryfa.flows.quotes import quoting, reports

    terms: dict[str, Any] = {"group": None, "first": first, "last": last, "point": point} | said_terms(context)
    found = quoting.quote(files, tariff or [], workspace=workspace_if_any(workspace), **terms)
    frames = {"lines": found.lines, "bills": found.bills, "held": found.held}
    show(reports.of_quote(found, MOST_SHOWN), format, frames, found.notes)
    _finish(needs_attention=not found.held.is_empty())


@app.command()
def compare(
    context: typer.Context,
    files: Files = None,
    point: Annotated[list[str] | None, typer.Option(metavar="ID", help="Only this point; may be repeated.")] = None,
    first: option.FirstMonth = None,
    last: option.LastMonth = None,
    tariff: option.Tariffs = None,
    replaces: Annotated[str | None, typer.Option(metavar="ID", help="The tariff that a draft would replace.")] = None,
    group: option.Group = None,
    price: option.Prices = None,
    trade_fee: option.TradeFee = None,
    margin: option.Margin = None,
    dynamic_fee: Annotated[
        str | None, typer.Option(metavar="PLN", help="The dynamic offer's monthly fee, net.")
    ] = None,
    power: option.Power = None,
    phases: option.Phases = None,
    clock: option.MeterClock = None,
    billing_months: option.BillingMonths = None,
    annual_kwh: option.AnnualKwh = None,
    settlement: option.Settlement = None,
    installed_kw: option.InstalledKw = None,
    set_: option.Settings = None,
    rates_of: option.RatesOf = None,
    estimate: option.Estimate = False,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a page too, with a heat map of the load.")
    ] = None,
    format: option.Output = Format.text,
    workspace: option.Workspace = None,
) -> None:
    """Rank groups, clocks, prices and powers by cost, or try a draft tariff.

    \b
    taryfa compare dane.csv -t tauron-dystrybucja -t tauron-sprzedaz -g G11
    taryfa compare --point ID       a point of the workspace; with no --point, all
    taryfa compare --tariff DRAFT   what a draft would do to revenue and to each customer
    """
    from taryfa.flows.quotes import comparing, drafts
    from taryfa.flows.quotes.case import days_of_months
    from taryfa.flows.quotes.comparison_reports import of_comparison, of_impact
    from taryfa.flows.quotes.terms import read_terms

    terms, draws = said_terms(context), html is not None
    if files:
        _refuse("is for a workspace's points, not for a file", {"replaces": replaces})
        _refuse("names one point of a file", {"point": len(point or ()) > 1})
        chosen, folder = point[0] if point else None, workspace_if_any(workspace)
        found = comparing.compare_file(
            files, read_terms(tariff, **terms), chosen, days_of_months(first, last), folder, draws=draws
        )
    elif tariff:
        _refuse("needs a meter FILE; a draft is tried on the contracts as they are", terms | {"rates_of": None})
        _refuse("names one draft at a time", {"tariff": len(tariff) > 1})
        with progress_bars():
            impact = drafts.try_draft(
                workspace or HERE, tariff[0], point, first, last, replaces=replaces, rates_of=rates_of
            )
        frames = {name: getattr(impact, name) for name in ("customers", "points", "components", "held")}
        _write_page(html, partial(of_impact, impact), workspace or HERE)
        show(of_impact(impact, MOST_SHOWN), format, frames, impact.notes)
        return _finish(needs_attention=not impact.held.is_empty())
    else:
        offer = {name: terms.pop(name, None) for name in ("margin", "dynamic_fee")}
        _refuse("needs a meter FILE; a workspace's points are compared on their contracts", terms)
        _refuse("needs a draft's --tariff", {"replaces": replaces})
        with progress_bars():
            found = comparing.compare_points(workspace or HERE, point, first, last, draws=draws, **offer)
    frames = {name: getattr(found, name) for name in comparing.FRAMES}
    _write_page(html, partial(of_comparison, found), None if files else workspace or HERE, found)
    show(of_comparison(found, MOST_SHOWN), format, frames, found.notes)
    return _finish(needs_attention=not found.held.is_empty())


@app.command()
def verify(
    context: typer.Context,
    invoice_file: Annotated[
        Path, typer.Argument(metavar="INVOICE", help="KSeF's XML, a table of its lines, or a folder of them.")
    ],
    files: Files = None,
    point: option.Point = None,
    month: Annotated[
        str | None, typer.Option("--month", metavar="MONTH", callback=a_month, help="The invoice's month.")
    ] = None,
    first: Annotated[
        str | None, typer.Option("--from", metavar="DATE", callback=a_day, help="Or its first day.")
    ] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="DATE", callback=a_day, help="And its last.")] = None,
    invoice: Annotated[str | None, typer.Option(metavar="NUMBER", help="Which, where the file has several.")] = None,
    tariff: option.Tariffs = None,
    group: option.Group = None,
    price: option.Prices = None,
    trade_fee: option.TradeFee = None,
    margin: option.Margin = None,
    power: option.Power = None,
    phases: option.Phases = None,
    clock: option.MeterClock = None,
    billing_months: option.BillingMonths = None,
    annual_kwh: option.AnnualKwh = None,
    settlement: option.Settlement = None,
    installed_kw: option.InstalledKw = None,
    set_: option.Settings = None,
    estimate: option.Estimate = False,
    format: option.Output = Format.text,
    workspace: option.Workspace = None,
) -> None:
    """Check a seller's invoice, and name the cause of each difference.

    \b
    taryfa verify faktura.csv dane.csv --month 2026-05 -t tauron-dystrybucja -g G12w
    taryfa verify faktura.csv --month 2026-05 --point ID   against the workspace
    taryfa verify faktury/                                 each invoice and point, and what was overpaid
    """
    from taryfa.flows.arguments import parse_months
    from taryfa.flows.quotes import reports, verifying
    from taryfa.flows.quotes.invoices import read_invoice, read_invoices
    from taryfa.flows.quotes.overpaid import verify_each
    from taryfa.flows.quotes.portfolio import open_portfolio
    from taryfa.flows.quotes.terms import read_terms

    terms = said_terms(context)
    _refuse("cannot go with --month", {"from": month and first, "to": month and last})
    start, end = parse_months(month, None) if month else (first, last)
    is_folder = invoice_file.is_dir()
    is_many = is_folder or (invoice is None and len(read_invoices(invoice_file)) > 1)
    _refuse("chooses within one file, and cannot go with a folder", {"invoice": is_folder and invoice})
    if is_many:
        _refuse(
            "cannot go with several invoices, each of which names its own", {"month": month, "from": first, "to": last}
        )
    with ExitStack() as stack:
        if files or tariff or terms:
            said, folder = read_terms(tariff, **terms), workspace_if_any(workspace)
            check = partial(verifying.verify_on_terms, sources=files or [], terms=said, workspace=folder)
        else:
            check = partial(verifying.verify_in, stack.enter_context(open_portfolio(workspace or HERE)))
        if is_many:
            # Here --point is only for the invoices that name none.
            found = verify_each(
                invoice_file, lambda each: check(each, point=each.point or point, first=None, last=None)
            )
            show(reports.of_verdicts(found), format, {"invoices": found.invoices, "lines": found.lines}, found.notes)
            return _finish(needs_attention=found.needs_attention)
        verdict = check(read_invoice(invoice_file, invoice), point=point, first=start, last=end)
    show(reports.of_verdict(verdict), format, {"lines": verdict.lines}, verdict.notes)
    return _finish(needs_attention=verdict.needs_attention)


def _refuse(why: str, given: dict[str, Any]) -> None:
    """An option that would go unused is a wrong call."""
    for name, value in given.items():
        if value:
            parameter = next((key for key, term in option.TERMS.items() if term == name), name)
            raise typer.BadParameter(f"--{parameter.replace('_', '-')} {why}")


def _write_page(
    path: Path | None, report: "Callable[[int, str], Report]", workspace: Path | None, found: "Comparison | None" = None
) -> None:
    """A page about a workspace's points is in its language."""
    if path is not None:
        from taryfa.flows.quotes.page import write_page
        from taryfa.flows.settings import load_settings

        language = load_settings(workspace).documents.language if workspace else "en"
        write_page(path, report(MOST_ON_A_PAGE, language), language, found)
        messages.print(f"Wrote {path}.", soft_wrap=True)


def _finish(*, needs_attention: bool) -> None:
    if needs_attention:
        raise typer.Exit(NEEDS_ATTENTION)
