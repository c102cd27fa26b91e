"""What a workspace's contracts use of the tariffs, and which rates that reaches."""

from dataclasses import dataclass
from datetime import date
from itertools import chain

import polars as pl

from taryfa.tariff_tables.catalog.conditions import Facts
from taryfa.tariff_tables.catalog.layers import LayeredRows, remembered
from taryfa.tariff_tables.catalog.rows import AdjustmentRow, ChargeRow, RateRow
from taryfa.tariff_tables.vocabulary import DETERMINANTS, ONE_OFFS, UNITS


@dataclass(frozen=True)
class Use:
    """Contracts under one group of one tariff, from the first day of any to the last."""

    tariff: str
    group: str
    voltage: str | None = None
    settlement: str = "none"
    valid_from: date = date.min
    valid_to: date = date.max
    special_customer: bool = False

    def meets(self, first: date, last: date) -> bool:
        return self.valid_from <= last and first <= self.valid_to


def uses_of(layers: LayeredRows, contracts: pl.DataFrame | pl.LazyFrame) -> list[Use]:
    """From the typed table of contracts. One that names no known tariff or group is left to its hold."""
    sides = [("distribution_tariff", pl.col("group")), ("sale_tariff", pl.coalesce("sale_group", "group"))]
    rows = contracts.lazy().with_columns(pl.col("settlement").fill_null("none"))
    named = pl.concat(
        rows.select("voltage", "settlement", "special_customer", "valid_from", "valid_to", tariff=tariff, group=group)
        for tariff, group in sides
    )
    spans = (
        named.filter(pl.col("tariff").is_in(list(layers.tariffs)))
        .group_by("tariff", "group", "voltage", "settlement", "special_customer", maintain_order=True)
        .agg(pl.min("valid_from"), pl.col("valid_to").fill_null(date.max).max())
        .collect()
    )
    return [Use(**row) for row in spans.iter_rows(named=True) if layers.group(row["tariff"], row["group"])]


@remembered
def facts_of(layers: LayeredRows, use: Use) -> Facts:
    """Only what seldom changes. A contract may move to other phases, periods or bands, so their rates all count."""
    voltage = use.voltage or layers.offered_group(use.tariff, use.group).voltage
    special = "yes" if use.special_customer else "no"
    own = {"voltage": voltage, "settlement": use.settlement, "special_customer": special}
    return {**layers.fixed_facts(use.tariff, use.group), **own}


@remembered
def terms_of(layers: LayeredRows, use: Use, day: date) -> list[ChargeRow]:
    """The rows of the formula that can be due on a day."""
    facts, settled, terms = facts_of(layers, use), set(), []
    for term in chain(*layers.in_force(ChargeRow, use.tariff, use.group, day)):
        if (term.component, term.variant) not in settled and term.when.allows(facts):
            if term.determinant in DETERMINANTS:
                terms.append(term)
            if all(each.fact in facts for each in term.when.comparisons):
                settled.add((term.component, term.variant))
    return terms


def groups_priced(layers: LayeredRows, use: Use, rate: RateRow, day: date) -> list[str]:
    """The groups under which these contracts can look such a rate up on a day, whatever the row's own dates are.

    That is their own group, and any that an adjustment lends them. There is none if no charge of theirs takes the rate.
    """
    if rate.component == "rcem":
        return [use.group] if use.settlement == "net_billing_monthly" else []
    if rate.component == "interest":
        return [use.group]
    charged = {term.component for term in terms_of(layers, use, day) if takes(term, rate)}
    if not charged and rate.component not in ONE_OFFS:
        return []
    facts = facts_of(layers, use)
    adjustments = chain(*layers.in_force(AdjustmentRow, use.tariff, use.group, day))
    pretences = [{}, *(row.as_if for row in adjustments if row.component in ("", *charged) and row.when.allows(facts))]
    groups = (str(as_if.get("group", use.group)) for as_if in pretences if rate.when.allows({**facts, **as_if}))
    return [group for group in dict.fromkeys(groups) if rate.names(group)]


def takes(term: ChargeRow, rate: RateRow) -> bool:
    return (rate.component, rate.variant) == term.rated_as and DETERMINANTS[term.determinant].per == UNITS[
        rate.unit
    ].per
