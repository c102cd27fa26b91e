"""The stacked bars of a bill's chart, as proportions that any format can draw."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import cycle

from taryfa.flows.messages import Language, names
from taryfa.flows.outputs.invoices.usage import OFFSET

# From the foot of a bar up. Dear hours are warm and light, cheap ones blue and dark, so they part in grey too.
COLOURS = {
    "all": "#4a7fae",
    "night": "#17466e",
    "off_peak": "#17466e",
    "rest": "#17466e",
    "recommended_use": "#4a7fae",
    "day": "#eeb04c",
    "peak": "#eeb04c",
    "morning_peak": "#eeb04c",
    "afternoon_peak": "#c4582d",
    "recommended_restraint": "#c4582d",
    OFFSET: "#9ccaa5",
}
SPARE_COLOURS = ("#17466e", "#eeb04c", "#c4582d", "#4a7fae", "#7d5ba6", "#8c939d")  # for a tariff's own zones
MOST_KWH = 10_000  # a longer figure does not fit over a bar, when a whole year shares the width


@dataclass(frozen=True)
class Bar:
    month: str
    total: str
    parts: Sequence[tuple[str, float]]  # a colour, and a height as a share of the tallest bar


@dataclass(frozen=True)
class Chart:
    title: str
    bars: Sequence[Bar]
    legend: Sequence[tuple[str, str]]  # a colour and its zone


def draw_usage(
    usage: Mapping[date, Mapping[str, Decimal]], language: Language, name_zone: Callable[[str], str] = lambda zone: ""
) -> Chart | None:
    if not usage:
        return None
    totals = {month: sum(zones.values(), Decimal(0)) for month, zones in usage.items()}
    tallest = max(totals.values())
    unit, size = ("kWh", 1) if tallest < MOST_KWH else ("MWh", 1000)
    step = Decimal("0.1") if size > 1 and tallest < size * 100 else Decimal(1)
    colours = _colour({zone for zones in usage.values() for zone in zones})
    bars = [
        Bar(
            f"{month:%m}\n{month:%Y}",
            language.notation.number((totals[month] / size).quantize(step, ROUND_HALF_UP)),
            [(colour, round(float(zones[zone] / tallest), 4)) for zone, colour in colours.items() if zone in zones],
        )
        for month, zones in sorted(usage.items())
    ]
    legend = [(colour, name_zone(zone) or language.name(names.ZONES, zone)) for zone, colour in colours.items()]
    return Chart(language.say("Energy billed [{unit}]", unit=unit), bars, [] if set(colours) == {"all"} else legend)


def _colour(zones: set[str]) -> dict[str, str]:
    usual = {zone: colour for zone, colour in COLOURS.items() if zone in zones}
    spare = [colour for colour in SPARE_COLOURS if colour not in usual.values()]
    return usual | dict(zip(sorted(zones - set(usual)), cycle(spare)))
