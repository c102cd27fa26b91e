"""The one door to the tariffs: what is charged, at which rate and in which hours, for a contract on a day.

It takes tables that `check_tariffs` has passed. Nothing here knows a tariff's or a group's name.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Self

import polars as pl

from taryfa.tariff_tables.catalog import eligibility, schedules
from taryfa.tariff_tables.catalog.answers import CapacityClasses, Charge, ClassStep, Group, Tariff
from taryfa.tariff_tables.catalog.bonuses import Incident
from taryfa.tariff_tables.catalog.causes import CannotPrice, Cause
from taryfa.tariff_tables.catalog.conditions import Facts, Value, parse_when
from taryfa.tariff_tables.catalog.layers import LayeredRows
from taryfa.tariff_tables.catalog.lookup import Lookup
from taryfa.tariff_tables.catalog.rows import (
    ALL_RATES,
    TABLES,
    AdjustmentRow,
    ChargeRow,
    ClassRow,
    GroupRow,
    RateRow,
    Row,
    WindowRow,
    ZoneNameRow,
    ZoneRow,
)
from taryfa.tariff_tables.catalog.schedules import Schedule
from taryfa.tariff_tables.catalog.texts import TariffTexts
from taryfa.tariff_tables.tables.master import CONTRACTS
from taryfa.tariff_tables.vocabulary import BONUS_FORMULAS, NATIONAL

__all__ = ["CapacityClasses", "Catalog", "Charge", "Facts", "Group", "Tariff", "TariffTexts"]

DEFAULT_FACTS: dict[str, Value] = {
    **{column.name: column.default for column in CONTRACTS.columns if column.is_fact},
    "commodity": "electricity",
    "settlement": "none",
    "utilisation": Decimal(0),  # a point with less than a year of supply counts as little used
}
BY_GROUP = ("power_control", "reactive_by_zone")  # where the contract does not say
FIGURES_ON_BILLS = ("vat", "credit_share", "deposit_factor", "refund_cap", "price_cap")
RATES_SCHEMA = ALL_RATES.schema


def known(facts: Facts) -> dict[str, Value]:
    return {fact: value for fact, value in facts.items() if value is not None}


class Catalog:
    def __init__(self, texts: TariffTexts) -> None:
        self.texts = texts
        self.layers = LayeredRows(texts)
        self.tariffs: Mapping[str, Tariff] = self.layers.tariffs

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        return cls(TariffTexts.from_bytes(stored))

    def group(self, tariff: str, name: str) -> Group | None:
        return self.layers.group(tariff, name) if tariff in self.tariffs else None

    def group_names(self, tariff: str) -> list[str]:
        """The groups on offer. A family stands as `C2*`."""
        return self.layers.group_names(tariff)

    def facts(self, tariff: str, group: str, facts: Facts, day: date | None = None) -> Facts:
        """A contract's facts, with the defaults and with what its tariff and group say of it, also for a day."""
        usual = {
            "voltage": self.layers.offered_group(tariff, group).voltage,
            "price_set": self.tariffs[tariff].price_set,
        }
        facts = {**DEFAULT_FACTS, **usual, **known(facts), **self.layers.fixed_facts(tariff, group)}
        if day is None:
            return facts
        terms = self.layers.group_on(tariff, group, day, facts)
        return {**facts, **{name: facts[name] or ("yes" if getattr(terms, name) else "no") for name in BY_GROUP}}

    def contract_fault(self, tariff: str, group: str, day: date, facts: Facts) -> Cause | None:
        """Why this contract cannot be billed on this day, and what to do about it."""
        try:
            facts = self.facts(tariff, group, facts, day)
        except CannotPrice as unknown:  # the tariff or the group
            return unknown.cause
        terms = self.layers.group_on(tariff, group, day, facts)
        return eligibility.contract_fault(self.layers, self.tariffs[tariff], terms, day, facts)

    def qualification_warnings(self, tariff: str, group: str, facts: Facts, fuse_a: Decimal | None) -> list[str]:
        """Why the point does not belong in its group. It is billed all the same."""
        if (terms := self.group(tariff, group)) is None:
            return []
        facts = self.facts(tariff, group, facts)
        return list(eligibility.qualification_warnings(self.layers, self.tariffs[tariff], terms, facts, fuse_a))

    def schedule(
        self,
        tariff: str,
        group: str,
        day: date,
        *,
        free_days: bool = True,
        night_hours: str | None = None,
        distribution: tuple[str, str] | None = None,
    ) -> Schedule:
        """The zone at `(month - 1) * 192 + day_type * 24 + hour`; day types are Monday to Sunday, then a holiday."""
        settings, terms = self.layers.tariff(tariff), self.layers.group_on(tariff, group, day, {})
        rows = schedules.zone_rows(self.layers, tariff, group, day)
        leader = distribution if settings.side == "sale" else None
        if not rows and leader is None and settings.zones_of and self.group(settings.zones_of, group):
            leader = (settings.zones_of, group)
        if not rows and leader is not None:
            return self.schedule(*leader, day, free_days=free_days, night_hours=night_hours)
        if night_hours and (terms.night_hours or leader is None):
            return schedules.chosen_night(tariff, terms, night_hours)
        if rows:
            return schedules.schedule_of(rows, free_days or not terms.free_days_by_meter)
        if schedules.has_zoned_rates(self.layers, tariff, group, day):
            raise CannotPrice(Cause("no_zone_hours", tariff=tariff, group=group, day=day, side=settings.side))
        return schedules.ONE_ZONE

    def zone_labels(self, tariff: str) -> Mapping[str, Mapping[str, str]]:
        """The labels, by zone and language, of the zones that tariffs name themselves and this one can bill in.

        A seller may follow any distributor's zones, so it has their labels too, below its own.
        """
        is_seller = tariff in self.tariffs and self.tariffs[tariff].side == "sale"
        labels: dict[str, Mapping[str, str]] = {}
        for each in (tariff, NATIONAL, *(self.tariffs if is_seller else ())):
            for row in self.layers.own_rows(ZoneNameRow, each):
                labels.setdefault(row.zone, {"pl": row.pl, "en": row.en or row.pl})
        return labels

    def own_hours(self, tariff: str, group: str, day: date, component: str) -> Schedule:
        """The hours that a charge has apart from the group's zones, if any."""
        rows = schedules.zone_rows(self.layers, tariff, group, day, component)
        return schedules.schedule_of(rows) if rows else ()

    def cite(self, clause: str, day: date) -> str:
        return self.layers.cite(clause, day)

    def peak_hours(self, day: date) -> tuple[bool, ...]:
        """The capacity fee's hours, laid out as a schedule. There are none before the fee began."""
        return schedules.peak_hours(schedules.zone_rows(self.layers, NATIONAL, "", day))

    def charges(self, tariff: str, group: str, day: date, facts: Facts, zones: Sequence[str]) -> list[Charge]:
        """Every periodic charge. One that finds no rate, or two, is kept and carries a fault."""
        return Lookup(self.layers, tariff, group, day, self.facts(tariff, group, facts, day)).charges(zones)

    def determinants(self, tariff: str, group: str) -> set[str]:
        """All that a group can be charged by, on any day and under any contract. An unknown group has none."""
        if self.group(tariff, group) is None:
            return set()
        facts = self.layers.fixed_facts(tariff, group)
        return {
            row.determinant
            for row in self.layers.rows(ChargeRow, tariff)
            if row.names(group) and row.when.allows(facts)
        }

    @cached_property
    def bonus_names(self) -> frozenset[str]:
        """Those of all tariffs, in lower case."""
        rows = self.texts.rows(RateRow.table)
        return frozenset(cells.get("variant", "").lower() for cells in rows if cells.get("component") == "bonus")

    @cached_property
    def formula_bonuses(self) -> frozenset[str]:
        """The names of the bonuses that any tariff works out by a formula."""
        rows = self.texts.rows(ChargeRow.table)
        return frozenset(cells["variant"] for cells in rows if cells.get("determinant") in BONUS_FORMULAS)

    def fee(
        self,
        tariff: str,
        group: str,
        name: str,
        day: date,
        facts: Facts,
        amount: Decimal | None,
        incident: Incident | None = None,
    ) -> Charge | None:
        """A one-off fee, or a bonus with its minus sign; None if the tariff has none of that name."""
        facts = self.facts(tariff, group, facts) if self.group(tariff, group) else {**DEFAULT_FACTS, **known(facts)}
        return Lookup(self.layers, tariff, group, day, facts).fee(name, amount, incident or Incident())

    def figure(self, name: str, day: date, facts: Facts) -> Charge:
        """A national figure. Excise and interest go by `household`, which `facts()` supplies."""
        return Lookup(self.layers, NATIONAL, "", day, {**DEFAULT_FACTS, **known(facts)}).figure(name)

    def capacity_classes(self, day: date, facts: Facts) -> CapacityClasses | None:
        """The classes, for a point that has them. They go by `voltage`, which `facts()` supplies."""
        if facts.get("voltage") is None:
            raise ValueError("the capacity fee's classes need the point's voltage")
        windows = (row for row in self.layers.rows(WindowRow, NATIONAL) if row.is_valid(day) and row.when.holds(facts))
        layers = (
            [row for row in layer if row.is_valid(day)] for layer in self.layers.by_precedence(ClassRow, NATIONAL)
        )
        window, classes = next(windows, None), next(filter(None, layers), None)
        if window is None or classes is None:
            return None
        classes.sort(key=lambda row: (row.delta_below is None, row.delta_below))
        steps = tuple(ClassStep(row.delta_below, row.coefficient) for row in classes)
        return CapacityClasses(window.window, steps, tuple(row.name for row in classes))

    def change_days(self, tariff: str) -> list[date]:
        """Every day on which an answer about this tariff can differ from the day before's."""
        return [day for day in eligibility.turning_days(list(self.rows_in_use(tariff))) if day > date.min]

    def rows_in_use(self, tariff: str) -> Iterator[Row]:
        """The tariff's own dated rows, and the national ones that can reach its bills."""
        settings = self.layers.tariff(tariff)
        facts = settings.facts
        terms = [row for row in self.layers.rows(ChargeRow, tariff) if row.when.allows(facts)]
        adjustments = [row for row in self.layers.rows(AdjustmentRow, tariff) if row.when.allows(facts)]
        rated = {*FIGURES_ON_BILLS, *(row.rate_of or row.component for row in terms)}
        rated |= {"excise" for row in adjustments if row.excise}
        yield from (*terms, *adjustments, *self.layers.own_rows(ZoneRow, tariff))
        yield from (row for row in self.layers.rows(GroupRow, tariff) if row.is_passing and row.when.allows(facts))
        for rate in self.layers.rows(RateRow, tariff):
            if rate.tariff == tariff or (rate.component in rated and rate.when.allows(facts)):
                yield rate
        yield from (row for row in self.layers.rows(ZoneRow, NATIONAL) if row.component in rated)
        if settings.zones_of:
            yield from self.layers.own_rows(ZoneRow, settings.zones_of)
        if any(row.determinant == "peak_hour_kwh" for row in terms):
            for kind in (ZoneRow, ClassRow, WindowRow):
                yield from self.layers.rows(kind, NATIONAL)

    def thresholds(self, measure: str) -> list[Decimal]:
        """Every limit that a condition compares this measure with."""
        return sorted(self._thresholds.get(measure, ()))

    @cached_property
    def _thresholds(self) -> dict[str, set[Decimal]]:
        limits: dict[str, set[Decimal]] = {}
        for text in {cells.get(column, "") for cells in self.texts.rows(*TABLES) for column in ("when", "requires")}:
            for each in parse_when(text).comparisons:
                limits.setdefault(each.fact, set()).update(v for v in each.values if isinstance(v, Decimal))
        return limits

    @cached_property
    def rates(self) -> pl.DataFrame:
        """The rate rows of all tariffs and the national ones, once for each group that a row lists."""
        rows = [
            {
                **{name: getattr(row, name) for name in RATES_SCHEMA},
                "valid_to": None if row.valid_to == date.max else row.valid_to,
                "group": group,
                "when": str(row.when),
            }
            for tariff in (*self.tariffs, NATIONAL)
            for row in self.layers.own_rows(RateRow, tariff)
            for group in row.group
        ]
        return pl.DataFrame({name: [row[name] for row in rows] for name in RATES_SCHEMA}, schema=RATES_SCHEMA)
