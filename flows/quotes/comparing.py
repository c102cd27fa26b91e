"""What a load would cost under everything that its point could contract. Nothing is issued."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from taryfa.flows.arguments import Day
from taryfa.flows.messages.holds import Teller, add_reasons, tell
from taryfa.flows.quotes import notes as say
from taryfa.flows.quotes.case import Days, make_case, settle_terms
from taryfa.flows.quotes.choice import dynamic_offer
from taryfa.flows.quotes.heat_map import HeatMap, draw_heat_map
from taryfa.flows.quotes.load import Source, read_load
from taryfa.flows.quotes.notes import Note
from taryfa.flows.quotes.portfolio import open_portfolio
from taryfa.flows.quotes.remedies import in_options
from taryfa.flows.quotes.terms import Number, Terms, read_terms
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.analysis.alternatives import list_alternatives, standing_terms
from taryfa.transforms.analysis.powers import find_highest_hours, list_peaks
from taryfa.transforms.analysis.ranking import (
    AMOUNTS,
    keep_best_powers,
    margin_to_break_even,
    merge_clocks,
    name_terms,
    rank,
    sum_alternatives,
)
from taryfa.transforms.analysis.what_if import DynamicOffer, bill_alternatives, follows_market, number_copies
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.schemas.rating import NAMED_PERIOD

USUAL_ALTERNATIVES = 10  # of one point; it sizes the batches
ONLY_TOTALS = "the meter gives only totals, which do not tell what falls in this group's zones"
TERMS = ("group", "meter_clock", "sale_tariff")
RESULT = (*AMOUNTS, "saving", "is_current", "is_confirmed")
FURTHER = ("unused_deposit", "reactive", "days")
FRAMES = ("ranking", "powers", "unpriced", "held", "peaks")


@dataclass(frozen=True)
class Comparison:
    """In PLN. `cost` is the gross less a prosumer's deposit, used or not; `saving` is against the contract."""

    ranking: pl.DataFrame  # for each point, the groups, clocks, prices and powers from the cheapest on
    powers: pl.DataFrame  # for each point that pays for excess power, the contracted powers that were tried
    unpriced: pl.DataFrame  # alternatives that the point qualifies for but that cannot be priced, and why
    held: pl.DataFrame  # periods that the contract itself cannot bill; they are left out for all
    notes: tuple[str, ...]
    heat_map: HeatMap | None = field(default=None, repr=False)
    peaks: pl.DataFrame = field(default_factory=pl.DataFrame, repr=False)  # `point, month, peak_kw`, where power counts


def compare_file(
    sources: Sequence[Source],
    terms: Terms,
    point: str | None,
    within: Days,
    workspace: Path | None,
    *,
    draws: bool = False,
) -> Comparison:
    setting = settle_terms(terms, workspace, compares=True)
    load = read_load(sources, point, setting.settings.mappings, setting.catalog.texts.own_zones())
    case = make_case(load, setting, within)
    offer = dynamic_offer(case.inputs.catalog, case.terms)
    if offer and not load.has_market_prices:
        raise TaryfaError("A dynamic price needs the market's prices: add PSE's RCE files for the days of the load.")
    found = _compare(case.inputs, case.windows, offer, case.terms, in_options(setting.catalog, case.terms), draws=draws)
    if found.ranking.is_empty():
        raise TaryfaError(say.why_nothing(found.held))
    is_unused = load.has_market_prices and "margin" not in terms.given and "settlement" not in terms.given
    is_unused &= not follows_market(case.inputs.catalog, case.terms.given.get("sale_tariff", ""))
    hints = ["To see whether a dynamic price would pay, give the offer's --margin."] * is_unused
    notes = (*say.of_sides(case.terms, setting.catalog), *case.notes, *found.notes, *hints, *load.notes)
    return replace(found, notes=notes)


def compare_points(
    workspace: Path,
    points: Sequence[str] | None = None,
    first: Day | None = None,
    last: Day | None = None,
    *,
    margin: Number | None = None,
    dynamic_fee: Number | None = None,
    draws: bool = False,
) -> Comparison:
    """Compare the periods that end in these months; without them, each point's latest year."""
    terms = read_terms(margin=margin, dynamic_fee=dynamic_fee)
    with open_portfolio(workspace) as portfolio:
        windows = portfolio.windows(portfolio.only(points), first, last)
        parts = [
            _compare(inputs, batch, dynamic_offer(inputs.catalog, terms), None, tell, draws=draws and len(windows) == 1)
            for inputs, batch in portfolio.batches(windows, USUAL_ALTERNATIVES)
        ]
    if not any(len(part.ranking) + len(part.held) for part in parts):
        raise TaryfaError("No billing period ends in those months, so there is nothing to compare.")
    found = _join(parts)
    if found.ranking.is_empty():
        raise TaryfaError(say.why_nothing(found.held))
    return found


def _join(parts: Sequence[Comparison]) -> Comparison:
    ranking, powers, unpriced, held, peaks = (pl.concat(getattr(part, name) for part in parts) for name in FRAMES)
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    return Comparison(ranking, powers, unpriced, held, notes, parts[0].heat_map, peaks)


def _compare(
    inputs: Inputs,
    windows: pl.DataFrame,
    offer: DynamicOffer | None,
    terms: Terms | None,
    teller: Teller,
    *,
    draws: bool,
) -> Comparison:
    standing = standing_terms(inputs, windows)
    hours = find_highest_hours(inputs, standing)
    alternatives = number_copies(list_alternatives(inputs, standing, offer, hours), inputs)
    billed = bill_alternatives(inputs, windows, alternatives.filter(~pl.col("needs_intervals")), offer)
    summed = sum_alternatives(alternatives, billed)
    named = name_terms(summed.alternatives, standing, offer.tariff if offer else None)
    priced = named.filter("is_priced")
    reasons = add_reasons(summed.failures, teller).select("reason", copy_id="point_id")
    failed = named.filter(~pl.col("is_priced"), change="group").join(
        reasons, on="copy_id", how="left", maintain_order="left"
    )
    ranked = rank(merge_clocks(keep_best_powers(priced.filter(pl.col("change") != "power"))))
    powers = priced.filter(
        pl.col("change").is_in(["none", "power"]), (pl.col("change") == "power").any().over("point_id")
    )
    ranked_bills = billed.bills.join(ranked, left_on="point_id", right_on="copy_id", how="semi")
    billed = replace(billed, lines=billed.lines.join(ranked_bills, on="period", how="semi"))
    notes = [
        *(say.of_defaults(terms, billed) if terms else []),
        *say.of_bills(billed, terms),
        *_of_prices(inputs, ranked, offer),
        *_of_advice(ranked, powers, standing),
        *[Note("unused_deposit")] * bool((ranked["unused_deposit"] > 0).any()),
        *[Note("unused_kwh")] * bool((billed.credits.filter(pl.col("amount").fill_null(0) == 0)["kwh"] > 0).any()),
    ]
    return Comparison(
        ranked.select(
            "point", "customer", "rank", *TERMS, "date_from", "date_to", "kwh", *RESULT, "contracted_power_kw", *FURTHER
        ),
        rank(powers).select("point", "rank", "contracted_power_kw", "excess_power", *RESULT, *FURTHER),
        failed.select("point", "group", "sale_tariff", pl.col("reason").fill_null(ONLY_TOTALS)).unique(
            maintain_order=True
        ),
        add_reasons(summed.held, teller).select(*NAMED_PERIOD, "reason"),
        tuple(notes),
        draw_heat_map(inputs, standing, ranked) if draws and len(ranked) else None,
        list_peaks(hours, standing),
    )


def _of_advice(ranked: pl.DataFrame, powers: pl.DataFrame, standing: pl.DataFrame) -> Iterable[str]:
    best = ranked.filter(rank=1).join(standing, on="point_id", suffix="_now")
    if (best["meter_clock"] != best["meter_clock_now"]).any():
        yield Note("clock")
    at_other_power = best.filter(pl.col("contracted_power_kw") != pl.col("contracted_power_kw_now"))
    if len(powers) or len(at_other_power):
        yield Note("no_reserve")
    if len(at_other_power.filter(pl.col("group") != pl.col("group_now"), pl.col("fuse_a").is_null())):
        yield Note("fuse")


def _of_prices(inputs: Inputs, ranked: pl.DataFrame, offer: DynamicOffer | None) -> Iterable[str]:
    own_prices = inputs.master["prices"].filter(component="energy")
    moved = ranked.filter(~pl.col("is_dynamic"), pl.col("group").n_unique().over("point_id") > 1)
    if not moved.join(own_prices, on="point_id", how="semi").is_empty():
        yield Note("own_price")
    if offer is None:
        return
    margin = offer.margin.normalize()
    yield Note("dynamic_with_fee", margin, round(offer.trade_fee, 2)) if offer.trade_fee else Note("dynamic", margin)
    if ranked["point"].n_unique() == 1:
        for headroom in margin_to_break_even(ranked)["headroom"]:
            yield Note("break_even", round(offer.margin + headroom, 3))
