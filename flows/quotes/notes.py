"""What a reader must know before trusting a figure: what was assumed, left out or not confirmed."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

import polars as pl

from taryfa.flows.messages import ENGLISH, Language, message
from taryfa.flows.quotes.terms import Terms
from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.transforms.analysis.coverage import find_stretches
from taryfa.transforms.analysis.what_if import IS_ZONED
from taryfa.transforms.days import month_end
from taryfa.transforms.rating.engine import Bills

MOST_LISTED = 4


class Note(str):
    """An English sentence of the catalogue, which a page can tell in its own language."""

    text: str
    facts: dict[str, str | Decimal]

    def told_in(self, words: Language) -> str:
        return words.say(self.text, **{name: words.notation.fact(each) for name, each in self.facts.items()})


def note(text: str, **facts: str | Decimal) -> Note:
    told = Note(ENGLISH.say(text, **facts))
    told.text, told.facts = text, facts
    return told


def write_days(stretches: Sequence[tuple[date, date]]) -> str:
    return write_some(str(first) if first == last else f"{first} to {last}" for first, last in stretches)


def write_some(items: Iterable[str]) -> str:
    listed = list(dict.fromkeys(items))
    return ", ".join(listed[:MOST_LISTED]) + (f" and {len(listed) - MOST_LISTED} more" * (len(listed) > MOST_LISTED))


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def notes_on_days(days: pl.DataFrame, stretches: Sequence[tuple[date, date]], estimates: bool) -> list[str]:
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
        notes.append("A part-month bears its share of the fixed rates, but the whole of a charge by started months.")
    return notes


def notes_on_sides(terms: Terms, catalog: Catalog) -> list[str]:
    given, notes = terms.given, []
    if "sale_tariff" not in given:
        sellers = [each.id for each in catalog.tariffs.values() if each.zones_of == given["distribution_tariff"]]
        sellers = [seller for seller in sellers if catalog.group(seller, given["group"])]
        add = f"--tariff {sellers[0]} or --price" if sellers else "its price with --price"
        notes.append(f"This is distribution only. For the energy itself, add {add}.")
    if "distribution_tariff" not in given:
        notes.append("This is the sale only. For the network's charges, add the distributor's --tariff.")
    return notes


def notes_on_prosumer(terms: Terms) -> list[str]:
    if terms.given.get("kind") != "prosumer":
        return []
    if terms.given.get("settlement", "none") == "none":
        return ["Export is netted within each hour, and the rest of it earns nothing here: give --settlement."]
    return ["The prosumer starts with no credit, so the first months cost more than on a running account."]


def notes_on_defaults(terms: Terms, billed: Bills) -> list[str]:
    """The defaults that moved money on these bills."""
    lines = billed.lines
    assumed = {
        "phases": ("one phase (--phases)", (lines["component"] == "network_fixed") & (lines["unit"] == "month")),
        "billing_months": ("a bill every month (--billing-months)", lines["component"] == "subscription"),
        "meter_clock": ("a meter that keeps winter time all year (--clock)", lines.select(IS_ZONED).to_series()),
    }
    used = [words for name, (words, bears) in assumed.items() if name not in terms.given and bears.any()]
    return [f"Assumed: {', '.join(used)}."] if used else []


def notes_on_unconfirmed(billed: Bills) -> list[str]:
    """A note for each tariff, which names the groups and the components."""
    listed = pl.col("tariff_group", "component").cast(pl.String).unique().sort().str.join(", ")
    doubtful = billed.lines.filter(~pl.col("is_confirmed")).group_by("tariff", maintain_order=True).agg(listed)
    text = message(
        "* Unconfirmed rates: {component} in {tariff_group}. `taryfa tariffs show {tariff}` gives their sources."
    )
    return [note(text, **row) for row in doubtful.iter_rows(named=True)]


def notes_on_bills(billed: Bills, terms: Terms | None = None) -> list[str]:
    notes, lines = notes_on_unconfirmed(billed), billed.lines
    if lines["is_estimated"].any():
        months = lines.filter("is_estimated")["month"].unique().sort().dt.strftime("%Y-%m")
        notes.append(note(message("Some of the energy is an estimate, in {months}."), months=write_some(months)))
    has_baseline = (lines["determinant"] == "kwh_within_baseline").any()
    if has_baseline and (terms is None or "baseline_kwh" not in terms.given):
        group = lines.filter(determinant="kwh_within_baseline")["tariff_group"][0]
        text = message("The low night rate of {group} is for growth over the year before joining. None is assumed.")
        remedy = " Give that year's monthly use with --set baseline_kwh=KWH."
        notes.append(note(text, group=group) + remedy if terms else note(text, group=group))
    return notes


def why_nothing(held: pl.DataFrame) -> str:
    """The message where not one period could be billed."""
    first, last = held.select(pl.min("period_start"), pl.max("period_end")).row(0)
    return f"Nothing from {first} to {last} can be priced: {held['reason'][0]}."
