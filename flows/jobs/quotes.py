"""Pricing a workspace's points without issuing anything: `compare`, `compare_draft`, `verify` and `verify_all`."""

from functools import partial
from pathlib import Path

import polars as pl

from taryfa.flows.arguments import Day, FilePath, Names, listed, parse_day
from taryfa.flows.messages.holds import tell
from taryfa.flows.quotes.choice import dynamic_offer
from taryfa.flows.quotes.comparing import compare_batch
from taryfa.flows.quotes.comparison import Comparison
from taryfa.flows.quotes.drafts import Impact, try_draft
from taryfa.flows.quotes.notes import why_nothing
from taryfa.flows.quotes.overpaid import gather_invoices, judge
from taryfa.flows.quotes.page import write_page
from taryfa.flows.quotes.portfolio import open_portfolio
from taryfa.flows.quotes.terms import Number, read_terms
from taryfa.flows.quotes.verdicts import Verdict, Verdicts
from taryfa.flows.quotes.verifying import check_in, find_uninvoiced
from taryfa.tariff_tables.faults import TaryfaError

USUAL_ALTERNATIVES = 10  # of one point; it sizes the batches
FRAMES = ("ranking", "powers", "unpriced", "held", "peaks")


def compare(
    workspace: Path,
    first: Day | None = None,
    last: Day | None = None,
    *,
    points: Names = None,
    margin: Number | None = None,
    dynamic_fee: Number | None = None,
    html: FilePath | None = None,
) -> Comparison:
    """Rank each point's groups, clocks and powers, and with a `margin` a dynamic price. By default, over a year."""
    terms, parts = read_terms(margin=margin, dynamic_fee=dynamic_fee), []
    with open_portfolio(workspace) as portfolio:
        windows = portfolio.windows(portfolio.only(listed(points)), first, last)
        for inputs, batch in portfolio.batches(windows, USUAL_ALTERNATIVES):
            offer = dynamic_offer(inputs.catalog, terms)
            parts.append(compare_batch(inputs, batch, offer, None, tell, bool(html) and len(windows) == 1))
    if not any(len(part.ranking) + len(part.held) for part in parts):
        raise TaryfaError("No billing period ends in those months, so there is nothing to compare.")
    frames = {name: pl.concat(vars(part)[name] for part in parts) for name in FRAMES}
    notes = tuple(dict.fromkeys(each for part in parts for each in part.notes))
    found = Comparison(**frames, notes=notes, heat_map=parts[0].heat_map)
    if found.ranking.is_empty():
        raise TaryfaError(why_nothing(found.held))
    if html:
        write_page(Path(html), found, workspace)
    return found


def compare_draft(
    workspace: Path,
    tariff: FilePath,
    first: Day | None = None,
    last: Day | None = None,
    *,
    points: Names = None,
    replaces: str | None = None,
    rates_of: int | None = None,
    html: FilePath | None = None,
) -> Impact:
    """What a draft tariff, given by its id or its folder, would do to revenue and to each customer."""
    year = read_terms(rates_of=rates_of).rates_of
    found = try_draft(workspace, str(tariff), listed(points), first, last, replaces, year)
    if html:
        write_page(Path(html), found, workspace)
    return found


def verify(
    workspace: Path,
    file: FilePath,
    first_day: Day | None = None,
    last_day: Day | None = None,
    *,
    point: str | None = None,
    invoice: str | None = None,
) -> Verdict:
    """Set a seller's invoice against our bill. The file may give the point and the days itself."""
    return verify_all(workspace, file, first_day, last_day, point=point, invoice=invoice).sole()


def verify_all(
    workspace: Path,
    path: FilePath,
    first_day: Day | None = None,
    last_day: Day | None = None,
    *,
    point: str | None = None,
    invoice: str | None = None,
) -> Verdicts:
    """The same for every invoice and point of a file or a folder, with what was overpaid on each.

    Given days and several points, it takes them for a whole run of billing, and lists the points that are missing too.
    """
    gathered = gather_invoices(Path(path), invoice, point, first_day, last_day)
    with open_portfolio(workspace) as portfolio:
        points = {whose["point"] for whose, _ in gathered if whose.get("point")}
        if first_day and last_day and len(points) > 1:
            for missing, first, last in find_uninvoiced(portfolio, points, (parse_day(first_day), parse_day(last_day))):
                fault = TaryfaError(f"it has no invoice, and we would bill {first} to {last}")
                gathered.append(({"file": str(path), "point": missing}, fault))
        return judge(gathered, partial(check_in, portfolio))
