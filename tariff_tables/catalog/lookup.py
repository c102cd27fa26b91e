"""From a contract's facts to its charges: the formula, then the rate, then the adjustments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import chain, takewhile
from typing import Any

from taryfa.tariff_tables.catalog.answers import Charge, MarketTerms
from taryfa.tariff_tables.catalog.bonuses import Incident, Lacking, price_year, work_out
from taryfa.tariff_tables.catalog.causes import CannotPrice, Cause
from taryfa.tariff_tables.catalog.conditions import Facts
from taryfa.tariff_tables.catalog.layers import LayeredRows
from taryfa.tariff_tables.catalog.rows import AdjustmentRow, ChargeRow, RateRow, Row
from taryfa.tariff_tables.catalog.schedules import schedule_of, zone_rows, zones_of
from taryfa.tariff_tables.vocabulary import (
    COMPONENTS,
    DETERMINANTS,
    FIGURE_UNITS,
    GOES_ON,
    MEASURES,
    NATIONAL,
    NOT_CHARGED,
    ONE_OFFS,
    UNITS,
)

# The most that a rate may be, in zł for one of what it multiplies. Beyond it, a bill's arithmetic could overflow.
MOST_PER = {"kWh": 1000, "zł": 10}
MOST_OF_OTHERS = 10**8


def usual_unit(per: str) -> str:
    return next(name for name, unit in UNITS.items() if unit.per == per)


def _is_extra(term: ChargeRow, formula: Sequence[ChargeRow]) -> bool:
    """Whether a variant comes on top of the plain price, rather than pricing a part of the quantity in its place."""
    is_part = term.above_kwh or term.up_to_kwh or term.determinant in ("kwh_above_baseline", "resold_kwh")
    if not term.variant or is_part:
        return False
    plain = (row for row in formula if row.component == term.component and not row.variant)
    return DETERMINANTS[term.determinant].per == "month" or any(row.zone in ("all", term.zone) for row in plain)


@dataclass(frozen=True)
class Lookup:
    """One contract on one day."""

    layers: LayeredRows
    tariff: str
    group: str
    day: date
    facts: Facts
    rates_in: str | None = None  # only the rates of this very zone count, since flat ones stand beside zoned ones

    def charges(self, zones: Sequence[str]) -> list[Charge]:
        """The excise is in the price, so an extra bears none."""
        formula, adjustments = self.formula(), self.adjustments()
        untaxed = [replace(row, excise="") for row in adjustments]
        charges: list[Charge] = []
        for term in formula:
            if _is_extra(term, formula):
                charges += [replace(charge, is_extra=True) for charge in self.charges_of(term, zones, untaxed)]
            else:
                charges += self.charges_of(term, zones, adjustments)
        return charges

    def charges_of(self, term: ChargeRow, zones: Sequence[str], adjustments: list[AdjustmentRow]) -> list[Charge]:
        """One for each of the group's zones, or of the term's own."""
        applied = [row for row in adjustments if row.component in ("", term.component)]
        if not self.is_zoned(term):
            return [self.charge(term, "all", applied)]
        rows = zone_rows(self.layers, self.tariff, self.group, self.day, term.component)
        demands = {row.hours: row.valid_from for row in applied if row.hours}
        charged = [zone for zone in dict.fromkeys(zones) if term.zone in ("all", zone)]
        if not rows and not demands:
            return [self.charge(term, zone, applied) for zone in charged]
        if "flat" in demands or self.keeps_flat_rate(term, demands.get("own", date.max)):
            applied = [row for row in applied if row.hours != "own"]
            return [replace(self, rates_in="all").charge(term, zone, applied) for zone in charged]
        if not rows:
            cause = Cause("no_own_hours", component=term.component, day=self.day)
            unit = usual_unit(DETERMINANTS[term.determinant].per)
            unpriced = Charge(term.component, term.determinant, variant=term.variant, unit=unit, fault=cause)
            return [replace(unpriced, zone=zone) for zone in charged]
        hours = schedule_of(rows)
        charged = [zone for zone in zones_of(hours) if term.zone in ("all", zone)]
        return [replace(replace(self, rates_in=zone).charge(term, zone, applied), hours=hours) for zone in charged]

    def keeps_flat_rate(self, term: ChargeRow, zoned_from: date) -> bool:
        """An older tariff does while it lasts (Dz.U. 2026 poz. 1182 § 56(6)). A newer one must name the very group."""
        rows = self.layers.with_blanks.own_rates(self.tariff, term.component)
        rows = [row for row in rows if row.variant == term.variant and row.is_for(self.group, self.day)]
        rows = [row for row in rows if row.when.holds(self.facts)]
        is_meant = any(row.valid_from < zoned_from or row.clause == GOES_ON or self.group in row.group for row in rows)
        return is_meant and all(row.zone == "all" for row in rows)

    def is_unpriced(self, term: ChargeRow) -> bool:
        rows = (row for layer in self.layers.with_blanks.rate_layers(self.tariff, term.component) for row in layer)
        return term.if_priced and not any(row.valid_from <= self.day for row in rows)

    def is_zoned(self, term: ChargeRow) -> bool:
        determinant = DETERMINANTS[term.determinant]
        return determinant.is_zoned or self.facts.get(determinant.zoned_by) == "yes"

    def may_apply(self, row: Row) -> bool:
        """A row that hangs on an unknown measure is kept, to fail aloud: passing over it would bill by the next."""
        return row.is_for(self.group, self.day) and (row.when.holds(self.facts) or bool(row.when.lacks(self.facts)))

    def formula(self) -> list[ChargeRow]:
        """The terms that are due, in the order of a bill's lines."""
        firsts: dict[tuple[str, str], ChargeRow] = {}
        for row in chain(*self.layers.in_force(ChargeRow, self.tariff, self.group, self.day)):
            if (row.component, row.variant) not in firsts and self.may_apply(row):
                firsts[row.component, row.variant] = row
        due = [row for row in firsts.values() if row.determinant != NOT_CHARGED and row.component not in ONE_OFFS]
        # Excess power borrows the fixed rate per kW, so it is not due where that rate is by the month.
        charged_per = {row.component: DETERMINANTS[row.determinant].per for row in due}
        due = [row for row in due if charged_per.get(row.rate_of) in (None, DETERMINANTS[row.determinant].per)]
        return sorted(due, key=lambda row: (COMPONENTS.index(row.component), row.variant))

    def adjustments(self) -> list[AdjustmentRow]:
        found: list[AdjustmentRow] = []
        for layer in self.layers.in_force(AdjustmentRow, self.tariff, self.group, self.day):
            replaced = {row.name for row in found}
            found += [row for row in layer if row.name not in replaced and self.may_apply(row)]
        return found

    def charge(self, term: ChargeRow, zone: str, adjustments: list[AdjustmentRow]) -> Charge:
        determinant = DETERMINANTS[term.determinant]
        applied = [row for row in adjustments if not (row.unless_own and self.has_own_rate(term, zone, row.unless_own))]
        try:
            self.demand_measures(term, *applied)
            row = self.as_if(applied).rate(*term.rated_as, self.rates_in or zone, determinant.per)
            charge = self.adjust(row, term, applied)
        except CannotPrice as error:
            unit, clause = usual_unit(determinant.per), self.layers.cite(term.clause, self.day)
            charge = Charge(term.component, line_zone=zone, unit=unit, clause=clause, fault=error.cause)
            if self.is_unpriced(term):  # it stays, so that a contract's own price is charged in the same way
                charge = replace(charge, rate=Decimal(0), fault=None)
        return replace(
            charge,
            component=term.component,
            variant=term.variant,
            determinant=term.determinant,
            zone=zone,
            line_zone=zone if determinant.keeps_zones or determinant.zoned_by else charge.line_zone,
            above_kwh=term.above_kwh,
            up_to_kwh=term.up_to_kwh,
            market=MarketTerms(term.series, term.floor, term.cap, term.least_mean),
        )

    def has_own_rate(self, term: ChargeRow, zone: str, naming: str) -> bool:
        """Whether the user has priced this very case: by the group's name, or by a condition on that fact."""
        return any(
            self.group in row.group if naming == "group" else any(each.fact == naming for each in row.when.comparisons)
            for layer in self.layers.rate_layers(self.tariff, term.rate_of or term.component)
            for row in takewhile(lambda row: not row.is_built_in and row.tariff == self.tariff, layer)
            if row.is_for(self.group, self.day) and row.zone in ("all", zone) and row.when.holds(self.facts)
        )

    def check_size(self, row: RateRow, rate: Decimal) -> None:
        unit = UNITS[row.unit]
        if abs(rate) * unit.in_pln > MOST_PER.get(unit.per, MOST_OF_OTHERS):
            raise CannotPrice(Cause("absurd_rate", place=row.place, component=row.component))

    def demand_measures(self, *rows: Row) -> None:
        for row in rows:
            if measure := row.when.lacks(self.facts):
                raise CannotPrice(Cause("measure_unknown", place=row.place, measure=measure))

    def as_if(self, adjustments: list[AdjustmentRow]) -> "Lookup":
        pretended = {fact: value for row in reversed(adjustments) for fact, value in row.as_if.items()}
        if not pretended:
            return self
        return replace(self, group=str(pretended.pop("group", self.group)), facts={**self.facts, **pretended})

    def adjust(self, row: RateRow, term: ChargeRow, adjustments: list[AdjustmentRow]) -> Charge:
        rate = row.rate
        cited: list[Row] = [term, *adjustments]
        for adjustment in adjustments:
            rate *= adjustment.factor
        for adjustment in adjustments:
            if adjustment.excise:
                excise = replace(self, rates_in=None).rate("excise", "", "all", UNITS[row.unit].per)
                amount = excise.rate * UNITS[excise.unit].in_pln / UNITS[row.unit].in_pln
                rate += amount if adjustment.excise == "plus" else -amount
                cited.append(excise)
        self.check_size(row, rate)
        return self.priced(row, rate, *cited)

    def priced(self, row: RateRow, rate: Decimal, *others: Row) -> Charge:
        """A charge at a row's rate, citing the other rows that shaped it."""
        rows = (row, *others)
        return Charge(
            component=row.component,
            line_zone=row.zone,
            variant=row.variant,
            rate=rate,
            unit=row.unit,
            clause="; ".join(dict.fromkeys(self.layers.cite(each.clause, self.day) for each in rows if each.clause)),
            is_confirmed=all(each.is_confirmed for each in rows),
            source=row.place,
            is_built_in=row.is_built_in,
        )

    def rate(self, component: str, variant: str, zone: str, *pers: str) -> RateRow:
        """The one row that fits, from the highest layer that has any."""

        def is_near(row: RateRow) -> bool:
            return row.variant == variant and UNITS[row.unit].per in pers

        for layer in self.layers.in_force(RateRow, self.tariff, self.group, self.day, component):
            rows = [row for row in layer if is_near(row) and row.zone in (self.rates_in or "all", zone)]
            found = [row for row in rows if row.when.holds(self.facts)]
            if len(found) > 1:
                places = [row.place for row in found]
                raise CannotPrice(Cause("two_rates", places=places, **self.describe(component, variant, zone, rows)))
            if found:
                self.check_size(found[0], found[0].rate)
                return found[0]
            self.demand_measures(*rows)
        near = list(filter(is_near, chain(*self.layers.rate_layers(self.tariff, component))))
        raise CannotPrice(self.missing(component, variant, zone, pers[0], near))

    def describe(self, component: str, variant: str, zone: str, rows: list[RateRow]) -> dict[str, Any]:
        """The facts that name the rate that was looked for."""
        tested = dict.fromkeys(each.fact for row in rows if row.names(self.group) for each in row.when.comparisons)
        # One answer serves all points of a band, so a measure's value would be some other point's.
        stated = [fact for fact in tested if fact not in MEASURES and self.facts.get(fact) is not None]
        details = [
            *([f"variant {variant}"] if variant else []),
            *([f"group {self.group}"] if self.group else []),
            *([f"zone {zone}"] if zone != "all" else []),
            *(f"{fact}={self.facts[fact]}" for fact in stated),
            *(f"by {fact}" for fact in tested if fact in MEASURES),
        ]
        return {"tariff": self.tariff, "component": component, "terms": details, "day": self.day}

    def missing(self, component: str, variant: str, zone: str, per: str, near: list[RateRow]) -> Cause:
        wanted = self.describe(component, variant, zone, near)
        tariff = self.layers.tariffs.get(self.tariff)
        if tariff is not None and tariff.priced_by_contract and component in COMPONENTS:
            return Cause("no_own_price", **wanted)
        # A national rate is added once for all tariffs. Crk is the exception: each tariff has its own.
        owners = {row.tariff for row in near if row.when.allows({"crk_year": self.facts.get("crk_year")})}
        owner = owners.pop() if len(owners) == 1 else self.tariff
        unit = near[0].unit if near else usual_unit(per)
        is_sold = tariff is not None and tariff.side == "sale" and component in COMPONENTS
        return Cause("no_rate", **wanted, unit=unit, owner=owner, takes_own_price=is_sold)

    def figure(self, name: str) -> Charge:
        try:
            row = self.rate(name, "", "all", UNITS[FIGURE_UNITS[name]].per)
        except CannotPrice as error:
            return Charge(name, unit=FIGURE_UNITS[name], fault=error.cause)
        return self.priced(row, row.rate)

    def fee(self, name: str, amount: Decimal | None, incident: Incident) -> Charge | None:
        """A price in zł gives way to the amount in fees.csv; one in % is a share of that amount."""
        rows = (row for kind in ONE_OFFS for layer in self.layers.rate_layers(self.tariff, kind) for row in layer)
        named = sorted((row for row in rows if row.variant == name), key=lambda row: not row.is_valid(self.day))
        if not named:
            return None
        row = named[0]
        terms = [term for term in self.layers.rows(ChargeRow, self.tariff) if term.rated_as == (row.component, name)]
        term = next(filter(self.may_apply, terms), None)
        try:
            row = self.rate(row.component, name, "all", "item", "zł")
        except CannotPrice as error:
            # No amount can stand in for the share of it that is due.
            is_share = row.unit == "%" and row.rate != 100 and not terms
            if amount is None or is_share:
                more = {"unit": "%"} if is_share else {"takes_amount": True}
                cause = Cause(error.cause.code, **{**error.cause.facts, **more})
                return Charge(row.component, variant=name, unit="zł", fault=cause)
            row = replace(row, unit="zł")
        if term and term.determinant != NOT_CHARGED:
            if amount is None:
                return self.bonus_by_formula(term, row, incident)
            row = replace(row, unit="zł")
        if row.unit == "zł":
            price = row.rate if amount is None else amount
        elif amount is not None:
            price = amount * row.rate * UNITS[row.unit].in_pln
        else:
            cause = Cause("fee_needs_amount", tariff=self.tariff, fee=name, clause=row.clause)
            return Charge(row.component, variant=name, unit="zł", fault=cause)
        charge = self.priced(row, -abs(price) if row.component == "bonus" else price)
        return replace(charge, unit="zł", is_built_in=row.is_built_in and amount is None)

    def bonus_by_formula(self, term: ChargeRow, row: RateRow, incident: Incident) -> Charge:
        """The price is the one in force on the day, and not the tariff's own Crk."""
        national = replace(self, tariff=NATIONAL, facts={**self.facts, "crk_year": str(price_year(self.day))})
        try:
            crk = national.rate("crk", "", "all", "kWh")
            rate, price = (each.rate * UNITS[each.unit].in_pln for each in (row, crk))
            amount = work_out(term.determinant, incident, rate, price).quantize(Decimal("0.01"), ROUND_HALF_UP)
        except CannotPrice as error:
            cause = Cause(error.cause.code, **error.cause.facts, takes_amount=True)
        except Lacking as lacking:
            cause = Cause("bonus_needs_figures", fee=row.variant, needs=str(lacking), clause=row.clause)
        else:
            return replace(self.priced(row, -amount, crk), unit="zł")
        return Charge(row.component, variant=row.variant, unit="zł", fault=cause)
