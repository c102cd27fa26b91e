"""What a reader must know before trusting a figure: what was assumed, left out or not confirmed."""

import re
from collections.abc import Iterable, Sequence
from datetime import date

import polars as pl

from taryfa.flows.quotes.terms import OPTIONS, Terms
from taryfa.tariff_tables.catalog import Catalog
from taryfa.tariff_tables.eligibility import periodic_rates
from taryfa.transforms.analysis.coverage import find_stretches
from taryfa.transforms.days import month_end
from taryfa.transforms.engine import Bills

MOST_LISTED = 4
# The engine's remedies name a workspace's files. Here the same things are given as options.
REMEDIES = {
    r"add its row, in \S+, to \S+, or the contract's own price to master/prices\.csv": "give one with --price",
    r"add its row to master/prices\.csv": "give it with --price, or --margin for a dynamic price",
    r"master/prices\.csv prices": "--price prices",
    r"\S+ depends on installed_kw, [^;]*": "the prosumer's installed power is needed: give it with --installed-kw",
    r"\S+ depends on contracted_power_kw, [^;]*": "the contracted power is needed: give it with --power",
    rf"fill it in {OPTIONS}, line \d+": "give it with --power",
    r"(mend the row|fill it) in master/contracts\.csv": "say so with --set",
    r" in master/contracts\.csv": "",
    r"ingest the prices of that day": "add a file with that day's prices",
    r"ingest them, or turn \[estimation\] on in taryfa\.toml": "add them, or use --estimate",
    r"ingest them": "add them",
}


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def write_days(stretches: Sequence[tuple[date, date]]) -> str:
    return write_some(str(first) if first == last else f"{first} to {last}" for first, last in stretches)


def write_some(items: Iterable[str]) -> str:
    listed = list(dict.fromkeys(items))
    return ", ".join(listed[:MOST_LISTED]) + (f" and {len(listed) - MOST_LISTED} more" * (len(listed) > MOST_LISTED))


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def of_days(days: pl.DataFrame, stretches: Sequence[tuple[date, date]], estimates: bool) -> list[str]:
    notes, first, last = [], stretches[0][0], stretches[-1][1]
    every_day = pl.date_range(days["day"][0], days["day"][-1], eager=True)
    left_out = every_day.filter(~every_day.is_in(days.filter("is_usable")["day"].implode()))
    if len(left_out):
        has_gaps = len(stretches) > 1 and not estimates
        notes.append(
            f"Left out, for missing readings: {count(len(left_out), 'day')} ({write_days(find_stretches(left_out))})."
            + " --estimate fills gaps in the energy taken." * has_gaps
        )
    if first.day != 1 or last != month_end(last):
        notes.append("A part-month bears its share of the fixed rates, but a whole subscription and trade fee.")
    return notes


def of_annual_use(annual_kwh: int, days: int) -> str:
    return (
        f"Yearly use, which sets the capacity fee's band, is scaled from {count(days, 'day')} to {annual_kwh:,} kWh. "
        "Give yours with --annual-kwh."
    )


def of_rate_year(year: int) -> str:
    return f"Priced at the rates of {year}, date for date. Weekdays, holidays and market prices are the load's own."


def of_sides(terms: Terms, catalog: Catalog) -> list[str]:
    given, notes = terms.given, []
    if "sale_tariff" not in given:
        sellers = [each.id for each in catalog.tariffs.values() if each.zones_of == given["distribution_tariff"]]
        add = f"--tariff {sellers[0]} or --price" if sellers else "a seller's --tariff or --price"
        notes.append(f"This is distribution only. For the energy itself, add {add}.")
    if "distribution_tariff" not in given:
        notes.append("This is the sale only. For the network's charges, add the distributor's --tariff.")
    return notes


def of_prosumer(terms: Terms) -> str:
    if terms.given.get("settlement", "none") == "none":
        return "Export is netted within each hour, and the rest of it earns nothing here: give --settlement."
    return "The prosumer starts with no credit, so the first months cost more than on a running account."


def of_defaults(terms: Terms, billed: Bills) -> list[str]:
    """The defaults that moved money on these bills."""
    lines = billed.lines
    assumed = {
        "phases": ("one phase (--phases)", (lines["component"] == "network_fixed") & (lines["unit"] == "month")),
        "billing_months": ("a bill every month (--billing-months)", lines["component"] == "subscription"),
        "meter_clock": ("a meter that keeps winter time all year (--clock)", lines["zone"] != "all"),
    }
    used = [words for name, (words, bears) in assumed.items() if name not in terms.given and bears.any()]
    return [f"Assumed: {', '.join(used)}."] if used else []


def of_unconfirmed(billed: Bills) -> list[str]:
    """A note for each tariff, which names the groups and the components."""
    listed = pl.col("tariff_group", "component").cast(pl.String).unique().sort().str.join(", ")
    doubtful = billed.lines.filter(~pl.col("is_confirmed")).group_by("tariff", maintain_order=True).agg(listed)
    return [
        f"* Unconfirmed rates: {components} in {groups}. `taryfa tariffs show {tariff}` gives their sources."
        for tariff, groups, components in doubtful.iter_rows()
    ]


def of_bills(billed: Bills, terms: Terms | None = None) -> list[str]:
    notes, lines = of_unconfirmed(billed), billed.lines
    if lines["is_estimated"].any():
        months = lines.filter("is_estimated")["month"].unique().sort().dt.strftime("%Y-%m")
        notes.append(f"Some of the energy is an estimate, in {write_some(months)}.")
    has_baseline = (lines["determinant"] == "kwh_within_baseline").any()
    if has_baseline and (terms is None or "baseline_kwh" not in terms.given):
        group = lines.filter(determinant="kwh_within_baseline")["tariff_group"][0]
        notes.append(
            f"The low night rate of {group} is for growth over the year before joining. None is assumed"
            + (": give that year's monthly use with --set baseline_kwh=KWH." if terms else " for a point that joins.")
        )
    return notes


def for_options(reasons: pl.DataFrame, catalog: Catalog, terms: Terms, *, any_year: bool = True) -> pl.DataFrame:
    """Reword the engine's `reason`s for someone who has no workspace. With `any_year`, another year's rates will do."""
    reworded = {text: _reword(text, catalog, terms, any_year) for text in reasons["reason"].drop_nulls().unique()}
    return reasons.with_columns(pl.col("reason").replace(reworded)) if reworded else reasons


def _reword(reason: str, catalog: Catalog, terms: Terms, any_year: bool) -> str:
    if "is not in force on" in reason:
        return _out_of_force(reason, catalog, terms, any_year)
    for remedy, option in REMEDIES.items():
        reason = re.sub(remedy, option, reason)
    return "; and ".join(dict.fromkeys(reason.split("; and ")))


def _out_of_force(reason: str, catalog: Catalog, terms: Terms, any_year: bool) -> str:
    """`catalog` has the tariffs' own dates, whatever year's rates were asked for."""
    named = [terms.given[side] for side in ("distribution_tariff", "sale_tariff") if side in terms.given]
    years = {id: _years_of(catalog, id) for id in named if not catalog.tariffs[id].priced_by_contract}
    lacking = " and ".join(id for id in years if re.search(rf"(^|and ){re.escape(id)} is not in force", reason))
    shared = set.intersection(*years.values()) - {terms.rates_of}
    remedy = f"; --rates-of {max(shared)} prices this load at that year's rates" if shared and any_year else ""
    known = "; ".join(f"{id} has {', '.join(map(str, sorted(each)))}" for id, each in years.items())
    when = f"these days of {terms.rates_of}" if terms.rates_of else "these days"
    return f"there are no rates of {lacking} for {when} ({known}){remedy}"


def _years_of(catalog: Catalog, tariff: str) -> set[int]:
    """An open-ended rate counts for its first year alone."""
    spans = ((row.valid_from, row.valid_to) for row in periodic_rates(catalog.layers, tariff))
    return {year for first, last in spans for year in range(first.year, (first if last == date.max else last).year + 1)}


def why_nothing(held: pl.DataFrame) -> str:
    """The message where not one period could be billed."""
    first, last = held.select(pl.min("period_start"), pl.max("period_end")).row(0)
    return f"Nothing from {first} to {last} can be priced: {held['reason'][0]}."
