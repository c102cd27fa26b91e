"""What a load would cost under everything that its point could contract. Nothing is issued."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl

from taryfa.flows.arguments import Day, FilePath
from taryfa.flows.messages import message
from taryfa.flows.messages.holds import Teller, add_reasons
from taryfa.flows.quotes.case import days_of_months, make_case, settle_terms
from taryfa.flows.quotes.choice import dynamic_offer
from taryfa.flows.quotes.comparison import Comparison
from taryfa.flows.quotes.heat_map import draw_heat_map
from taryfa.flows.quotes.load import Sources
from taryfa.flows.quotes.notes import note, notes_on_bills, notes_on_defaults, notes_on_sides, why_nothing
from taryfa.flows.quotes.page import write_page
from taryfa.flows.quotes.remedies import in_options
from taryfa.flows.quotes.terms import Tariffs, Terms, read_terms
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.analysis.alternatives import current_terms, list_alternatives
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

ONLY_TOTALS = "the meter gives only totals, which do not tell what falls in this group's zones"
WHOSE = ("point", "customer", "rank")
TERMS = ("group", "meter_clock", "sale_tariff")
RESULT = (*AMOUNTS, "saving", "is_current", "is_confirmed")
FURTHER = ("unused_deposit", "reactive", "days")


def compare(
    readings: Sources,
    tariff: Tariffs,
    *,
    first: Day | None = None,
    last: Day | None = None,
    point: str | None = None,
    workspace: FilePath | None = None,
    html: FilePath | None = None,
    **terms: Any,
) -> Comparison:
    """Rank all that a point's load could be billed under. The arguments are `quote`'s; `html` is a page to write."""
    said = read_terms(tariff, **terms)
    setting = settle_terms(said, workspace, compares=True)
    load = setting.read(readings, point)
    case = make_case(load, setting, days_of_months(first, last))
    offer = dynamic_offer(case.inputs.catalog, case.terms)
    if offer and not load.has_market_prices:
        raise TaryfaError("A dynamic price needs the market's prices: add PSE's RCE files for the days of the load.")
    found = compare_batch(
        case.inputs, case.windows, offer, case.terms, in_options(setting.catalog, case.terms), bool(html)
    )
    if found.ranking.is_empty():
        raise TaryfaError(why_nothing(found.held))
    is_unused = load.has_market_prices and not {"margin", "settlement"} & said.given.keys()
    is_unused &= not follows_market(case.inputs.catalog, case.terms.given.get("sale_tariff", ""))
    hints = ["To see whether a dynamic price would pay, give the offer's --margin."] * is_unused
    notes = (*notes_on_sides(case.terms, setting.catalog), *case.notes, *found.notes, *hints, *load.notes)
    found = replace(found, notes=notes)
    if html:
        write_page(Path(html), found)
    return found


def compare_batch(
    inputs: Inputs, windows: pl.DataFrame, offer: DynamicOffer | None, terms: Terms | None, teller: Teller, draws: bool
) -> Comparison:
    current = current_terms(inputs, windows)
    hours = find_highest_hours(inputs, current)
    alternatives = number_copies(list_alternatives(inputs, current, offer, hours), inputs)
    billed = bill_alternatives(inputs, windows, alternatives.filter(~pl.col("needs_intervals")), offer)
    summed = sum_alternatives(alternatives, billed)
    named = name_terms(summed.alternatives, current, offer.tariff if offer else None)
    priced = named.filter("is_priced")
    reasons = add_reasons(summed.failures, teller).select("reason", copy_id="point_id")
    failed = named.filter(~pl.col("is_priced"), change="group").join(reasons, "copy_id", "left", maintain_order="left")
    unpriced = failed.select("point", "group", "sale_tariff", pl.col("reason").fill_null(ONLY_TOTALS))
    ranked = rank(merge_clocks(keep_best_powers(priced.filter(pl.col("change") != "power"))))
    is_power = pl.col("change") == "power"
    powers = priced.filter(is_power | pl.col("is_current"), is_power.any().over("point_id"))
    ranked_bills = billed.bills.join(ranked, left_on="point_id", right_on="copy_id", how="semi")
    billed = replace(billed, lines=billed.lines.join(ranked_bills, on="period", how="semi"))
    notes = [
        *(notes_on_defaults(terms, billed) if terms else []),
        *notes_on_bills(billed, terms),
        *_of_prices(inputs, ranked, offer),
        *_of_advice(ranked, powers, current),
        *_of_credit(ranked, billed.credits),
    ]
    return Comparison(
        ranked.select(*WHOSE, *TERMS, "date_from", "date_to", "kwh", *RESULT, "contracted_power_kw", *FURTHER),
        rank(powers).select("point", "rank", "contracted_power_kw", "excess_power", *RESULT, *FURTHER),
        unpriced.unique(maintain_order=True),
        add_reasons(summed.held, teller).select(*NAMED_PERIOD, "reason"),
        list_peaks(hours, current),
        tuple(notes),
        draw_heat_map(inputs, current, ranked) if draws and len(ranked) else None,
    )


def _of_credit(ranked: pl.DataFrame, credits: pl.DataFrame) -> Iterable[str]:
    if (ranked["unused_deposit"] > 0).any():
        yield note(message("The deposit that is left counts in full, though most of it lapses if unused for a year."))
    if (credits.filter(pl.col("amount").fill_null(0) == 0)["kwh"] > 0).any():
        yield note(message("A prosumer's kWh that are left at the end are not counted."))


def _of_advice(ranked: pl.DataFrame, powers: pl.DataFrame, current: pl.DataFrame) -> Iterable[str]:
    best = ranked.filter(rank=1).join(current, on="point_id", suffix="_now")
    if (best["meter_clock"] != best["meter_clock_now"]).any():
        yield note(message("The distributor sets a meter's clock, and not every meter can follow local time."))
    at_other_power = best.filter(pl.col("contracted_power_kw") != pl.col("contracted_power_kw_now"))
    if len(powers) or len(at_other_power):
        yield note(message("A cheapest power fits these months' peaks, with no reserve for other seasons or growth."))
    if len(at_other_power.filter(pl.col("group") != pl.col("group_now"), pl.col("fuse_a").is_null())):
        yield note(message("A group for a lower power may ask for a smaller fuse too. Give fuse_a to check that."))


def _of_prices(inputs: Inputs, ranked: pl.DataFrame, offer: DynamicOffer | None) -> Iterable[str]:
    own_prices = inputs.master["prices"].filter(component="energy")
    moved = ranked.filter(~pl.col("is_dynamic"), pl.col("group").n_unique().over("point_id") > 1)
    if not moved.join(own_prices, on="point_id", how="semi").is_empty():
        yield note(message("A contract's own price is kept in every group, though its seller may not keep it."))
    if offer is None:
        return
    text = message("The dynamic price is the market's plus {margin} zł/kWh, and {fee} zł a month (--dynamic-fee).")
    yield note(text, margin=offer.margin, fee=offer.trade_fee or Decimal(0))
    if ranked["point"].n_unique() == 1:
        text = message("It beats the best fixed price while its margin, with excise, is below {margin} zł/kWh net.")
        for headroom in margin_to_break_even(ranked)["headroom"]:
            yield note(text, margin=round(offer.margin + headroom, 3))
