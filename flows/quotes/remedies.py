"""Holds, told to someone who has no workspace: what a workspace keeps in files is here given as options."""

from collections.abc import Sequence
from datetime import date

from taryfa.flows.messages.holds import WORDS, Finding, Teller, tell
from taryfa.flows.quotes.terms import Terms
from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.catalog.causes import Particulars, Phrase, Words
from taryfa.tariff_tables.catalog.eligibility import periodic_rates

NEEDED = {
    "installed_kw": "the prosumer's installed power is needed: give it with --installed-kw",
    "contracted_power_kw": "the contracted power is needed: give it with --power",
}


def _give_a_price(facts: Particulars) -> str:
    return "give one with --price" if facts["takes_own_price"] else Words(WORDS["no_rate"].remedy).tell(facts)


def _give_a_measure(facts: Particulars) -> str:
    return NEEDED.get(facts["measure"]) or WORDS["measure_unknown"]._replace(remedy="say so with --set").tell(facts)


def _add_readings(facts: Particulars) -> str:
    return "add them, " + ("nothing could be estimated" if facts["is_estimation_on"] else "or use --estimate")


REMEDIES: dict[str, Phrase] = {
    "no_rate": _give_a_price,
    "no_own_price": "give it with --price, or --margin for a dynamic price",
    "no_contracted_power": "give it with --power",
    **dict.fromkeys(("unknown_price_set", "wrong_billing_months", "group_not_allowed"), "say so with --set"),
    "wrong_side": "name it under {side}_tariff",
    "night_hours_fixed": "empty night_hours",
    "night_hours_not_offered": "mend night_hours",
    "no_capacity_class": "give capacity_coefficient",
    "no_market_price": "add a file with that day's prices",
    "no_zone_signal": "add a file of start and zone",
    "readings_missing": _add_readings,
    "export_missing": "add them",
}
OPTION_WORDS = WORDS | {
    **{code: WORDS[code]._replace(remedy=remedy) for code, remedy in REMEDIES.items()},
    "measure_unknown": Words(_give_a_measure),
    "own_price_in_wrong_zone": Words("--price prices {component} in zone {zone}, but its zones are: {zones}"),
    "absurd_price": Words("the price given for {component} is not plausible in {unit}"),
    "own_price_not_sold": Words("--price prices {component}, which {tariff} does not sell"),
}


def in_options(catalog: Catalog, terms: Terms, *, any_year: bool = True) -> Teller:
    """`catalog` has the tariffs' own dates, whatever was asked for. With `any_year`, another year's rates will do."""

    def teller(findings: Sequence[Finding]) -> str:
        lacking = {facts["tariff"] for code, facts in findings if code == "tariff_not_in_force"}
        return _out_of_force(lacking, catalog, terms, any_year) if lacking else tell(findings, OPTION_WORDS)

    return teller


def _out_of_force(lacking: set[str], catalog: Catalog, terms: Terms, any_year: bool) -> str:
    named = [terms.given[side] for side in ("distribution_tariff", "sale_tariff") if side in terms.given]
    years = {id: _years_of(catalog, id) for id in named if not catalog.tariffs[id].priced_by_contract}
    shared = set.intersection(*years.values()) - {terms.rates_of}
    remedy = f"; --rates-of {max(shared)} prices this load at that year's rates" if shared and any_year else ""
    known = "; ".join(f"{id} has {', '.join(map(str, sorted(each)))}" for id, each in years.items())
    when = f"these days of {terms.rates_of}" if terms.rates_of else "these days"
    return f"there are no rates of {' and '.join(id for id in years if id in lacking)} for {when} ({known}){remedy}"


def _years_of(catalog: Catalog, tariff: str) -> set[int]:
    """An open-ended rate counts for its first year alone."""
    spans = ((row.valid_from, row.valid_to) for row in periodic_rates(catalog.layers, tariff))
    return {year for first, last in spans for year in range(first.year, (first if last == date.max else last).year + 1)}
