"""Each month's peak against the contracted power and the cheapest one."""

from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from taryfa.flows.outputs.invoices.words import Words

MOST_MONTHS = 24


@dataclass(frozen=True)
class Level:
    label: str
    share: float  # of the chart's height


@dataclass(frozen=True)
class PeaksChart:
    months: list[str]
    bars: list[Level]
    lines: list[Level]  # the contracted power and, if it is another, the cheapest


def draw_peaks(peaks: pl.DataFrame, ranking: pl.DataFrame, words: Words) -> PeaksChart | None:
    """For one point."""
    if peaks.is_empty() or ranking["point"].n_unique() > 1:
        return None
    say, number = words.topics["comparison"], words.notation.number
    powers = {ranking["contracted_power_kw"][0]: "advised"}
    powers[ranking.filter("is_current")["contracted_power_kw"][0]] = "contracted"
    rows = peaks.sort("month").tail(MOST_MONTHS).select("month", "peak_kw").rows()
    top = max(*powers, *(kw for _, kw in rows), Decimal(1))
    return PeaksChart(
        [f"{month:%m.%y}" for month, _ in rows],
        [Level(number(round(kw, 1)), float(kw / top)) for _, kw in rows],
        [
            Level(say[key].format(number(kw)), float(kw / top))
            for kw, key in sorted(powers.items(), key=lambda each: each[1], reverse=True)
        ],
    )
