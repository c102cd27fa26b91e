"""All that a tariff's adjustments can make of a printed rate, whatever the contract. The audit holds bills to this.

It shares no code with the look-up on purpose: that picks the rows for one contract, and this lists what is possible.
"""

from datetime import date
from decimal import Decimal
from itertools import combinations
from math import prod
from typing import NamedTuple

from taryfa.tariff_tables.catalog.conditions import share_a_group
from taryfa.tariff_tables.catalog.layers import LayeredRows
from taryfa.tariff_tables.catalog.rows import AdjustmentRow

SIGNS = {"plus": 1, "minus": -1, "": 0}


class Derivation(NamedTuple):
    component: str | None  # None is any
    valid_from: date
    valid_to: date
    factor: Decimal
    excises: int  # how many times the excise is added; below zero, taken off


def derivations(layers: LayeredRows, tariff: str) -> list[Derivation]:
    """One for each set of adjustments that could apply together. The first is the empty set: the rate as printed."""
    rows = [row for row in layers.rows(AdjustmentRow, tariff) if row.factor != 1 or row.excise]
    compatible = {pair for pair in combinations(rows, 2) if can_meet(*pair)}
    sets: list[tuple[AdjustmentRow, ...]] = [()]
    for row in rows:
        sets += [(*earlier, row) for earlier in sets if all((each, row) in compatible for each in earlier)]
    return list(dict.fromkeys(map(together, sets)))


def can_meet(first: AdjustmentRow, second: AdjustmentRow) -> bool:
    is_replaced = first.name == second.name and (first.tariff, first.is_built_in) != (second.tariff, second.is_built_in)
    return (
        not is_replaced
        and len({first.component, second.component} - {""}) <= 1
        and first.shares_a_day(second)
        and share_a_group(first.group, second.group)
        and first.when.meets(second.when)
    )


def together(rows: tuple[AdjustmentRow, ...]) -> Derivation:
    return Derivation(
        component=next((row.component for row in rows if row.component), None),
        valid_from=max((row.valid_from for row in rows), default=date.min),
        valid_to=min((row.valid_to for row in rows), default=date.max),
        factor=Decimal(prod(row.factor for row in rows)),
        excises=sum(SIGNS[row.excise] for row in rows),
    )
