"""A report as one HTML file that loads nothing and runs nothing."""

from decimal import Decimal
from itertools import cycle
from pathlib import Path

from taryfa.flows.outputs.invoices.words import words_in
from taryfa.flows.outputs.pages.markup import render_html
from taryfa.flows.quotes.comparing import Comparison
from taryfa.flows.quotes.heat_map import HeatMap
from taryfa.flows.quotes.peaks_chart import draw_peaks
from taryfa.flows.quotes.reports import Report

# Dear zones are warm and cheap ones cool.
ZONE_COLOURS = {
    "all": "#39424e",
    **dict.fromkeys(("day", "peak", "afternoon_peak"), "#b3360b"),
    "morning_peak": "#9a7400",
    **dict.fromkeys(("night", "off_peak", "rest"), "#0b4f8a"),
}
OWN_COLOURS = ("#1d6b3a", "#8a1f5c", "#5a3d99", "#0d6b73", "#6b4a1d", "#566b0d")  # for the zones that tariffs name


def write_page(path: Path, report: Report, language: str, found: Comparison | None = None) -> None:
    words, heat_map = words_in(language), found.heat_map if found else None
    page = render_html(
        "comparison.html",
        report=report,
        words=words,
        say=words.topics["comparison"],
        map=heat_map,
        colours=_colours(heat_map),
        darkest=words.notation.number(round(Decimal(heat_map.darkest_kwh if heat_map else 0), 1), 1),
        peaks=draw_peaks(found.peaks, found.ranking, words) if found else None,
    )
    path.write_bytes(page)


def _colours(heat_map: HeatMap | None) -> dict[str, str]:
    drawn = dict.fromkeys(zone.name for zoning in (heat_map.zonings if heat_map else ()) for zone in zoning.zones)
    return ZONE_COLOURS | dict(zip((zone for zone in drawn if zone not in ZONE_COLOURS), cycle(OWN_COLOURS)))
