"""Stacked bars of kWh, as the places of an SVG's shapes."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

WIDTH, HEIGHT, MARGIN = 1000, 190, 20  # the margins hold each bar's sum above it, and its name below
FEWEST_SLOTS = 12


@dataclass(frozen=True)
class Bar:
    name: str
    kwh: Decimal
    middle: float
    parts: Sequence[tuple[int, float, float]]  # the zone's place in the legend, the part's top and its height


@dataclass(frozen=True)
class Chart:
    zones: Sequence[str]
    bars: Sequence[Bar]
    bar_width: float


def draw(usage: pl.DataFrame, name_format: str) -> Chart | None:
    """`usage` has `when, zone, kwh`, all above zero."""
    if usage.is_empty():
        return None
    zones = usage["zone"].unique().sort().to_list()
    stacked = usage.sort("when", "zone").with_columns(reached=pl.col("kwh").cum_sum().over("when"))
    scale = (HEIGHT - 2 * MARGIN) / float(stacked.select(pl.max("reached")).item())
    slot = WIDTH / max(len(stacks := stacked.partition_by("when")), FEWEST_SLOTS)
    bars = [
        Bar(
            stack["when"][0].strftime(name_format),
            round(stack["reached"][-1], 0 if stack["reached"][-1] >= 100 else 1),
            slot * (place + 0.5),
            [
                (zones.index(zone), HEIGHT - MARGIN - float(reached) * scale, float(kwh) * scale)
                for zone, kwh, reached in stack.select("zone", "kwh", "reached").rows()
            ],
        )
        for place, stack in enumerate(stacks)
    ]
    return Chart(zones, bars, slot * 0.72)
