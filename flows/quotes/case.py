"""A load and the terms of a quote, made into the engine's inputs. Whatever has to be assumed is noted."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from taryfa.flows.arguments import Day, FilePath, parse_months
from taryfa.flows.quotes.choice import assign_sides, first_group, leading_tariff, open_tariffs
from taryfa.flows.quotes.load import Load, Sources, read_load
from taryfa.flows.quotes.notes import count, notes_on_days, notes_on_prosumer
from taryfa.flows.quotes.terms import POINT_ID, Terms, rules_under, write_master
from taryfa.flows.settings import Settings, load_settings, parse_settings
from taryfa.flows.warehouse.run import require_workspace
from taryfa.flows.warehouse.versions import rules_of
from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.catalog.schedules import zones_of
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.analysis.coverage import find_stretches, hourly_load, spread_spans, sum_days
from taryfa.transforms.analysis.rate_year import with_rates_of
from taryfa.transforms.days import DAWN_OF_TIME, OPEN_END
from taryfa.transforms.exact import PER_UNIT
from taryfa.transforms.rating.contracts.qualification import warn_of_qualification
from taryfa.transforms.rating.engine import prepare
from taryfa.transforms.rating.inputs import Rules
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.rating.metering.readings import EXPORT, GAS, IMPORT

Days = tuple[date, date]  # the first and the last

DAYS_A_YEAR = 365
ANY_DAYS = (DAWN_OF_TIME, OPEN_END)
DAYS = pl.Schema({"day": pl.Date, "taken": pl.Int64, "is_complete": pl.Boolean, "is_usable": pl.Boolean})


@dataclass(frozen=True)
class Case:
    inputs: Inputs
    windows: pl.DataFrame  # point_id, first_day, last_day
    terms: Terms
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Setting:
    """The tariffs and conventions that apply: the built-in ones, and a workspace's if there is one."""

    catalog: Catalog
    terms: Terms
    settings: Settings

    def zones_on(self, day: date) -> tuple[str, ...]:
        return zones_of(self.catalog.schedule(leading_tariff(self.terms), self.terms.given["group"], day))

    def read(self, readings: Sources, point: str | None) -> Load:
        return read_load(readings, point, self.settings.mappings, self.catalog.texts.own_zones())


def settle_terms(terms: Terms, workspace: FilePath | None, *, compares: bool = False) -> Setting:
    folder = None if workspace is None else require_workspace(Path(workspace))
    catalog, ids = open_tariffs(terms.tariffs, folder)
    terms = assign_sides(catalog, ids, terms, margin_is_offer=compares)
    if "group" in terms.given:
        catalog.layers.offered_group(leading_tariff(terms), terms.given["group"])
    elif not compares:
        tariff = leading_tariff(terms)
        raise TaryfaError(f"Name the group with --group; {tariff} has {', '.join(catalog.group_names(tariff))}.")
    return Setting(catalog, terms, load_settings(folder) if folder else parse_settings(""))


def make_case(load: Load, setting: Setting, within: Days = ANY_DAYS, *, is_all_supplied: bool = False) -> Case:
    """The point is supplied on the days `within` that its readings cover, or on all of them."""
    catalog, terms, notes = setting.catalog, setting.terms, []
    if "group" not in terms.given:
        terms = terms.assuming({"group": first_group(catalog, terms)})
        notes.append(
            f"No group was named, so savings are counted from {terms.given['group']}. Name yours with --group."
        )
    series = _series_to_bill(load, catalog, terms)
    if _exports(load) and "kind" not in terms.given:
        terms = terms.assuming({"kind": "prosumer"})
    days = _list_days(load, catalog, terms, series)
    stretches = [within]
    if not is_all_supplied:
        chosen = days.filter(pl.col("day").is_between(*within))
        stretches = _covered(chosen)
        notes += notes_on_days(chosen, stretches, terms.estimate)
    if "annual_kwh" not in terms.given and series == IMPORT and not (known := days.filter("is_complete")).is_empty():
        annual = round(int(known["taken"].sum()) * DAYS_A_YEAR / len(known) / PER_UNIT)
        terms = terms.assuming({"annual_kwh": str(annual)})
        if len(known) < DAYS_A_YEAR and _has_bands(catalog, terms):
            notes.append(
                f"Yearly use, which sets the capacity fee's band, is scaled from {count(len(known), 'day')} to "
                f"{annual:,} kWh. Give yours with --annual-kwh."
            )
    first, last = stretches[0][0], stretches[-1][1]
    if terms.rates_of:
        catalog = Catalog(with_rates_of(catalog.texts, terms.rates_of, range(first.year, last.year + 1)))
        notes.append(
            f"Priced at the rates of {terms.rates_of}. Weekdays, holidays and market prices are the load's own."
        )
    master = write_master(load.point, terms, stretches, "gas" if series == GAS else "energy")
    inputs = prepare(master, catalog, load.meters, rules_under(terms, rules_of(setting.settings)))
    notes += notes_on_prosumer(terms)
    misfits = warn_of_qualification(inputs.supply, master["pumped_water"], catalog)
    notes += [f"{each[0].upper()}{each[1:]}." for each in misfits["message"].unique(maintain_order=True)]
    return Case(inputs, window_of(first, last), terms, tuple(notes))


def days_of_months(first: Day | None, last: Day | None) -> Days:
    """Either end may be open."""
    return parse_months(DAWN_OF_TIME if first is None else first, OPEN_END if last is None else last)


def window_of(first: date, last: date) -> pl.DataFrame:
    return pl.select(point_id=pl.lit(POINT_ID, pl.Int32), first_day=first, last_day=last)


def _series_to_bill(load: Load, catalog: Catalog, terms: Terms) -> str:
    tariff = catalog.tariffs[leading_tariff(terms)]
    series, what = (GAS, "volumes of gas") if tariff.commodity == "gas" else (IMPORT, "energy taken from the grid")
    if series not in load.series:
        raise TaryfaError(f"{tariff.id} is for {tariff.commodity}, but the readings hold no {what}.")
    if series == GAS and "mj_per_m3" not in terms.given:
        raise TaryfaError(
            "Gas is billed by its heat of combustion: give it with --set mj_per_m3=39.5, as on your bill."
        )
    if terms.given.get("kind") == "prosumer" and EXPORT not in load.series:
        raise TaryfaError("A prosumer is billed on import less export, but the readings hold no export: add that file.")
    return series


def _has_bands(catalog: Catalog, terms: Terms) -> bool:
    """Whether any rate goes by yearly use, as a household's capacity fee does."""
    group = catalog.layers.offered_group(leading_tariff(terms), terms.given["group"])
    return group.above_power_kw is None and group.voltage == "nN"


def _exports(load: Load) -> bool:
    layers = (layer for each in load.meters.layers.values() for layer in each if EXPORT in layer.series)
    frames = [load.meters.totals.lazy(), *(layer.rows for layer in layers)]
    return bool(pl.concat(rows.select(pl.col(EXPORT) > 0) for rows in frames).collect().to_series().any())


def _list_days(load: Load, catalog: Catalog, terms: Terms, series: str) -> pl.DataFrame:
    """DAYS, from the first reading to the last. A day `is_usable` if it is complete or can be estimated."""
    found = [DAYS.to_frame()]
    if not (load.meters.totals.is_empty() and load.meters.indexes.is_empty()):
        spans = prepare(write_master(load.point, terms, [ANY_DAYS]), catalog, load.meters, Rules()).totals.spans
        found.append(spread_spans(spans).with_columns(is_complete=True, is_usable=True))
    if months := load.meters.layers.keys():
        needed = [series, EXPORT] if terms.given.get("kind") == "prosumer" else [series]
        every_month = pl.date_range(min(months), max(months), "1mo", eager=True)
        is_complete = pl.all_horizontal(f"has_all_{name}" for name in needed)
        whole_days = pl.col("day").filter(is_complete)
        is_inside = pl.col("day").is_between(whole_days.min(), whole_days.max()).fill_null(False)
        # The engine estimates what was taken, and never what was exported.
        can_estimate = is_inside & pl.all_horizontal(True, *(f"has_all_{name}" for name in needed[1:])) & terms.estimate
        days = sum_days(hourly_load(load.meters, POINT_ID, every_month, needed), needed)
        found.append(days.select("day", taken=series, is_complete=is_complete, is_usable=is_complete | can_estimate))
    return pl.concat(found).unique("day", keep="first").sort("day")


def _covered(days: pl.DataFrame) -> list[Days]:
    if stretches := find_stretches(days.filter("is_usable")["day"]):
        return stretches
    raise TaryfaError("There is no whole day of readings to price, and a day is the least that can be billed.")
