"""Periods that could be billed only on a guess, or against the law.

They are held where bills are to be issued; a quote may guess.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import polars as pl

from taryfa.tariff_tables.vocabulary import UNITS
from taryfa.transforms.days import DAY, count_days, overlaps, year_ending
from taryfa.transforms.exact import FINE, PER_UNIT, fine, share
from taryfa.transforms.rating.contracts.profiles import Profile, band
from taryfa.transforms.rating.contracts.supply import dated_prices
from taryfa.transforms.rating.holds import hold
from taryfa.transforms.rating.inputs import among
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.history import first_stored_days
from taryfa.transforms.rating.metering.readings import EXPORT
from taryfa.transforms.rating.metering.strays import strays_beside
from taryfa.transforms.rating.plausibility import MOST_A_YEAR
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import HOLDS, Holds, Parts

LEAST_EXPORT = PER_UNIT  # 1 kWh in a period; less is a meter's noise
SETTLEMENT_LASTS = "15y"  # from the first export (Renewables Act, art. 4(1b) and 4b(3))
# Dz.U. 2026 poz. 1182 § 39(3), for contracts from the day it came into force, and later for all (§ 56(8) and (9)).
MOST_MONTHS, LIMITED_SINCE, LONGER_UNTIL = 2, date(2026, 9, 5), date(2028, 12, 31)
MEASURED_USE = ("annual_kwh", "utilisation")
ACCEPTED = pl.Schema({"point_id": pl.Int32, "covered_from": pl.Date, "covered_to": pl.Date})
ROW = {"file": "file", "line": "line"}


@dataclass(frozen=True)
class Caution:
    """What the holds against guesses need beside the engine's inputs. Most batches read neither."""

    customers: pl.LazyFrame  # customer, nip, country
    accepted: pl.LazyFrame  # ACCEPTED: days whose guesses an issued invoice has settled


@stage
def hold_guesses(basis: Basis, parts: Parts, caution: Caution, of_deposits: Holds) -> Holds:
    holds = pl.concat(
        [
            _export_without_settlement(basis),
            _settlement_run_out(basis),
            _inherited_prices(basis),
            _band_by_part_of_a_year(basis),
            _price_above_the_cap(basis, parts),
            _foreign_dealers(basis, caution.customers),
            _periods_too_long(basis),
            of_deposits,
        ]
    )
    if holds.is_empty():
        return holds
    periods = basis.periods.join(holds, on="period", how="semi")
    invoiced = periods.join(caution.accepted.filter(among(periods["point_id"])).collect(), on="point_id")
    accepted = invoiced.filter(overlaps("period_start", "period_end", "covered_from", "covered_to"))
    return holds.join(accepted, on="period", how="anti")


def _export_without_settlement(basis: Basis) -> Holds:
    """Not where the tariffs bill the same whatever the settlement, or have terms for a prosumer who has none."""

    def depends_on_settlement(profile: Profile) -> bool:
        if profile.fault or (profile.facts["side"], profile.facts["kind"]) == ("distribution", "prosumer"):
            return False
        as_prosumer = {**profile.facts, "kind": "prosumer"}
        charges = basis.inputs.catalog.charges(profile.tariff, profile.group, profile.day, as_prosumer, profile.zones)
        return any(charge.determinant in ("balanced_kwh", "market_kwh") for charge in charges)

    is_open = pl.col("kind").is_in(["consumer", "prosumer"]) & ~pl.col("names_settlement")
    is_generator = pl.col("point_id").is_in(basis.inputs.meters.sources["source_point_id"].drop_nulls().implode())
    contracts = basis.inputs.supply.filter(is_open, ~is_generator | (pl.col("kind") == "prosumer"))
    sharers = contracts.drop_nulls(["source_point", "sale_tariff"]).select("contract", *ROW)
    of_sharers = hold(basis.segments.join(sharers, on="contract"), "no_settlement", **ROW)
    if (exporters := _find_exporters(basis, contracts["point_id"])).is_empty():
        return of_sharers
    legs = basis.legs.join(contracts.join(exporters, on="point_id"), on="contract", how="semi")
    legs = legs.filter(basis.per_profile(depends_on_settlement, pl.Boolean))
    timed = basis.reduce_intervals(
        basis.segments_of(legs, "intervals"), [EXPORT], lambda rows: rows.group_by("segment").agg(value=pl.sum(EXPORT))
    )
    read = basis.sent_totals(basis.segments_of(legs, "totals"), EXPORT).select(timed.columns)
    exported = basis.of_segments(pl.concat([timed, read]), "period", "contract")
    exported = exported.filter(pl.sum("value").over("period") >= LEAST_EXPORT)
    # A total that reaches into another contract row may be all that row's.
    strays = basis.of_contracts(strays_beside(basis, legs, EXPORT), "valid_from", "valid_to").filter(
        pl.col("stray") >= LEAST_EXPORT, pl.col("span_from", "span_to").is_between("valid_from", "valid_to")
    )
    exported = pl.concat(rows.select("period", "contract") for rows in (exported, strays))
    return pl.concat([of_sharers, hold(basis.of_contracts(exported, *ROW), "no_settlement", **ROW)])


def _find_exporters(basis: Basis, points: pl.Series) -> pl.DataFrame:
    """Those of these points that have sent any export. A scan passes over the row groups that hold none."""
    meters = basis.inputs.meters
    values = (basis.inputs.totals.values, basis.inputs.totals.strays)
    totals = (rows.lazy().filter(pl.col("value") > 0, series=EXPORT) for rows in values)
    intervals = (
        layer.rows.filter(pl.col(EXPORT) > 0)
        for month in basis.segments["month"].unique()
        for layer in meters.layers.get(month, ())
        if EXPORT in layer.series
    )
    sent = (rows.filter(among(points)).select("point_id").unique() for rows in (*totals, *intervals))
    return pl.concat(sent).unique().collect()


def _settlement_run_out(basis: Basis) -> Holds:
    settled = basis.inputs.supply.filter(pl.col("settlement") != "none")
    if settled.is_empty():
        return HOLDS.empty()
    first = pl.coalesce("first_export", pl.min("valid_from").over("point_id"))
    rights = settled.select("contract", *ROW, first=first, last=first.dt.offset_by(SETTLEMENT_LASTS) - DAY)
    beyond = basis.segments.join(rights, on="contract").filter(pl.col("date_to") > pl.col("last"))
    return hold(beyond, "settlement_run_out", first_day="first", last_day="last", **ROW)


def _inherited_prices(basis: Basis) -> Holds:
    """An own price that names no customer was agreed with the first one who bought on its days."""
    prices = basis.inputs.master["prices"].filter(pl.col("customer").is_null())
    sold = basis.inputs.supply.drop_nulls("sale_tariff")
    if prices.is_empty() or not sold["follows_another"].any():
        return HOLDS.empty()
    heirs = (
        dated_prices(prices)
        .join(sold.select("point_id", "contract", "customer", "valid_from", "valid_to"), on="point_id")
        .filter(overlaps("first", "last", "valid_from", "valid_to"))
        .sort("valid_from")
        .with_columns(agreed_with=pl.first("customer").over(*ROW))
        .filter(pl.col("customer") != pl.col("agreed_with"))
    )
    paying = basis.segments.join(heirs, on="contract").filter(overlaps("date_from", "date_to", "first", "last"))
    return hold(paying, "inherited_price", customer="customer", agreed_with="agreed_with", **ROW)


def _band_by_part_of_a_year(basis: Basis) -> Holds:
    """Supply is older than the readings, and at their pace its days of the year would come into another band."""
    periods = basis.periods.filter("is_use_partial")
    if periods.is_empty():
        return HOLDS.empty()
    supplied_from = pl.max_horizontal("tenancy_from", year_ending(pl.col("period_end")))
    stored_days = count_days("stored_from", "period_end")
    periods = (
        basis.of_contracts(periods, "tenancy_from", "billable_from", *ROW)
        .join(first_stored_days(basis.inputs.meters, basis.inputs.totals.spans, periods), on="point_id", how="left")
        .with_columns(supplied_from=supplied_from)
        .filter(pl.coalesce("stored_from", "billable_from") > pl.col("supplied_from"))
        .with_columns(
            pl.when(stored_days > 0)
            .then(share(measure, count_days("supplied_from", "period_end"), stored_days))
            .otherwise(fine(MOST_A_YEAR))
            .alias(measure)
            for measure in MEASURED_USE
        )
    )
    catalog = basis.inputs.catalog

    def is_priced_otherwise(profile: Profile, annual_kwh: Decimal, utilisation: Decimal) -> bool:
        facts = {**profile.facts, "annual_kwh": annual_kwh, "utilisation": utilisation}
        return profile.charges != tuple(
            catalog.charges(profile.tariff, profile.group, profile.day, facts, profile.zones)
        )

    is_sound = basis.per_profile(lambda profile: not profile.fault, pl.Boolean)
    legs = basis.legs.filter(is_sound, pl.col("source") != "agreement").select("period", "profile")
    alike = legs.join(periods, on="period").group_by("profile", *(band(measure, catalog) for measure in MEASURED_USE))
    cases = alike.agg("period", pl.first(*MEASURED_USE)).select("period", "profile", *MEASURED_USE)
    doubtful = [
        period
        for of_case, profile, *measures in cases.iter_rows()
        if is_priced_otherwise(basis.profiles[profile], *measures)
        for period in of_case
    ]
    return hold(periods.filter(pl.col("period").is_in(doubtful)), "no_annual_use", supplied_from="tenancy_from", **ROW)


def _price_above_the_cap(basis: Basis, parts: Parts) -> Holds:
    """The law capped what households paid for energy, net of excise, except at market prices.

    A dear zone may pass the cap while the period's mean price keeps to it, as on TAURON's G12w invoices of 2025.
    """
    catalog = basis.inputs.catalog

    def in_pln(figure: str, profile: Profile) -> Decimal | None:
        found = catalog.figure(figure, profile.day, profile.facts)
        return None if found.rate is None else found.rate * UNITS[found.unit].in_pln

    def cap(profile: Profile) -> Decimal | None:
        limit = in_pln("price_cap", profile) if profile.facts.get("side") == "sale" else None
        return None if limit is None else limit + (in_pln("excise", profile) or 0)

    energy = basis.dues.charges.filter(pl.col("determinant") != "market_kwh", component="energy")
    capped = energy.select("charge", "unit_price", cap=basis.per_profile(cap, FINE)).drop_nulls()
    above = pl.col("unit_price") - pl.col("cap")
    if capped.filter(above > 0).is_empty():
        return HOLDS.empty()
    excess = parts.join(capped, on="charge").group_by("period").agg(excess=(fine("quantity") * above).sum())
    owed = basis.of_legs(basis.dues.owed.join(capped, on="charge"), "period").join(excess, on="period", how="left")
    owed = owed.filter(above > 0, (pl.col("excess") > 0) | (above > 0).all().over("period"))
    return hold(owed, "price_above_cap", rate="unit_price", most="cap")


def _foreign_dealers(basis: Basis, customers: pl.LazyFrame) -> Holds:
    """A dealer's energy and its distribution are taxed where it is established (Directive 2006/112/EC, art. 38, 44)."""
    declared = basis.inputs.master["declarations"].filter(pl.col("resold_kwh") > 0)
    is_dealer = ~pl.col("excise") | pl.col("point_id").is_in(declared["point_id"].implode())
    dealers = basis.inputs.supply.filter(is_dealer)
    if dealers.is_empty():
        return HOLDS.empty()
    country = pl.coalesce("country", pl.col("nip").str.extract("^([A-Za-z]{2})")).str.to_uppercase()
    foreign = customers.select("customer", country=country).filter(pl.col("country") != "PL").collect()
    theirs = dealers.select("contract", "customer", "excise").join(foreign, on="customer")
    resells = pl.struct("point_id", "month").is_in(declared.select("point_id", "month").to_struct().implode())
    sold = basis.segments.join(theirs, on="contract").filter(~pl.col("excise") | resells)
    return hold(sold, "foreign_dealer", customer="customer", country="country")


def _periods_too_long(basis: Basis) -> Holds:
    longer = basis.inputs.supply.filter(pl.col("billing_months") > MOST_MONTHS)
    if longer.is_empty():
        return HOLDS.empty()
    terms = longer.select("contract", "billing_months", *ROW, signed=pl.coalesce("signed_on", "tenancy_from"))
    is_limited = (pl.col("signed") >= LIMITED_SINCE) | (pl.col("date_to") > LONGER_UNTIL)
    beyond = basis.segments.join(terms, on="contract").filter(~pl.col("is_gas"), is_limited)
    law = {"since": pl.lit(LIMITED_SINCE), "until": pl.lit(LONGER_UNTIL)}
    return hold(beyond, "period_too_long", months="billing_months", **law, **ROW)
