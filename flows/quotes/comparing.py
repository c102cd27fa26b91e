"""What a load would cost under everything that its point could contract. Nothing is issued."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path

import polars as pl

from taryfa.flows.hold_words import Teller, add_reasons, tell
from taryfa.flows.orders import Day
from taryfa.flows.quotes import notes as say
from taryfa.flows.quotes.case import Days, make_case, settle_terms
from taryfa.flows.quotes.choice import dynamic_offer
from taryfa.flows.quotes.heat_map import HeatMap, draw_heat_map
from taryfa.flows.quotes.load import Source, read_load
from taryfa.flows.quotes.portfolio import open_portfolio
from taryfa.flows.quotes.remedies import in_options
from taryfa.flows.quotes.terms import Number, Terms, read_terms
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.analysis.alternatives import list_alternatives, standing_terms
from taryfa.transforms.analysis.ranking import (
    AMOUNTS,
    margin_to_break_even,
    merge_clocks,
    name_terms,
    rank,
    sum_alternatives,
)
from taryfa.transforms.analysis.what_if import DynamicOffer, bill_alternatives, follows_market, number_copies
from taryfa.transforms.frames import NAMED_PERIOD
from taryfa.transforms.metering.basis import Inputs

USUAL_ALTERNATIVES = 10  # of one point; it sizes the batches
ONLY_TOTALS = "the meter gives only totals, which do not tell what falls in this group's zones"
TERMS = ("group", "meter_clock", "sale_tariff")
RESULT = (*AMOUNTS, "saving", "is_current", "is_confirmed")


@dataclass(frozen=True)
class Comparison:
    """Amounts are in PLN. `cost` is the gross less a prosumer's deposit, and `saving` is against the contract."""

    ranking: pl.DataFrame  # for each point, the groups, clocks and prices from the cheapest on
    powers: pl.DataFrame  # for each point that pays for excess power, the contracted powers that were tried
    unpriced: pl.DataFrame  # alternatives that the point qualifies for but that cannot be priced, and why
    held: pl.DataFrame  # periods that the contract itself cannot bill; they are left out for all
    notes: tuple[str, ...]
    heat_map: HeatMap | None = field(default=None, repr=False)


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
    frames = (pl.concat(getattr(part, name) for part in parts) for name in ("ranking", "powers", "unpriced", "held"))
    ranking, powers, unpriced, held = frames
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    return Comparison(ranking, powers, unpriced, held, notes, parts[0].heat_map)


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
    alternatives = number_copies(list_alternatives(inputs, standing, offer), inputs)
    billed = bill_alternatives(inputs, windows, alternatives.filter(~pl.col("needs_intervals")), offer)
    summed = sum_alternatives(alternatives, billed)
    named = name_terms(summed.alternatives, standing, offer.tariff if offer else None)
    priced = named.filter("is_priced")
    reasons = add_reasons(summed.failures, teller).select("reason", copy_id="point_id")
    failed = named.filter(~pl.col("is_priced"), change="group").join(
        reasons, on="copy_id", how="left", maintain_order="left"
    )
    ranked = rank(merge_clocks(priced.filter(pl.col("change") != "power")))
    powers = priced.filter(pl.col("change") != "group", (pl.col("change") == "power").any().over("point_id"))
    ranked_bills = billed.bills.join(ranked, left_on="point_id", right_on="copy_id", how="semi")
    billed = replace(billed, lines=billed.lines.join(ranked_bills, on="period", how="semi"))
    notes = [
        *(say.of_defaults(terms, billed) if terms else []),
        *say.of_bills(billed, terms),
        *_of_prices(inputs, ranked, offer),
        *_of_advice(ranked, powers, standing),
        *["A prosumer's credit that is left at the end is not counted."] * (not billed.credits.is_empty()),
    ]
    return Comparison(
        ranked.select("point", "customer", "rank", *TERMS, "date_from", "date_to", "kwh", *RESULT),
        rank(powers).select("point", "rank", "contracted_power_kw", "excess_power", *RESULT),
        failed.select("point", "group", "sale_tariff", pl.col("reason").fill_null(ONLY_TOTALS)).unique(
            maintain_order=True
        ),
        add_reasons(summed.held, teller).select(*NAMED_PERIOD, "reason"),
        tuple(notes),
        draw_heat_map(inputs, standing, ranked) if draws and len(ranked) else None,
    )


def _of_advice(ranked: pl.DataFrame, powers: pl.DataFrame, standing: pl.DataFrame) -> Iterable[str]:
    clocks = ranked.filter(rank=1).join(standing.select("point_id", set_to="meter_clock"), on="point_id")
    if (clocks["meter_clock"] != clocks["set_to"]).any():
        yield "It is the distributor who sets a meter's clock, and not every meter can follow local time."
    if not powers.is_empty():
        yield "A cheapest power fits the peaks of these months alone, with no reserve for another season or for growth."


def _of_prices(inputs: Inputs, ranked: pl.DataFrame, offer: DynamicOffer | None) -> Iterable[str]:
    own_prices = inputs.master["prices"].filter(component="energy")
    moved = ranked.filter(~pl.col("is_dynamic"), pl.col("group").n_unique().over("point_id") > 1)
    if not moved.join(own_prices, on="point_id", how="semi").is_empty():
        yield "A contract's own price is kept under every group, though its seller may price another group otherwise."
    if offer is None:
        return
    fee = f"a trade fee of {offer.trade_fee:.2f} zł a month" if offer.trade_fee else "no trade fee (--dynamic-fee)"
    yield f"The dynamic price is each interval's market price plus {offer.margin.normalize():f} zł/kWh, with {fee}."
    if ranked["point"].n_unique() == 1:
        for headroom in margin_to_break_even(ranked)["headroom"]:
            limit: Decimal = offer.margin + headroom
            yield f"It beats the best fixed price while its margin, with excise, is below {limit:.3f} zł/kWh net."
