"""A report as one HTML file that loads nothing and runs nothing."""

from itertools import cycle
from pathlib import Path

from taryfa.flows.documents.markup import render_html
from taryfa.flows.quotes.heat_map import HeatMap
from taryfa.flows.quotes.reports import Report

# Dear zones are warm and cheap ones cool.
ZONE_COLOURS = {
    "all": "#39424e",
    **dict.fromkeys(("day", "peak", "afternoon_peak"), "#b3360b"),
    "morning_peak": "#9a7400",
    **dict.fromkeys(("night", "off_peak", "rest"), "#0b4f8a"),
}
OWN_COLOURS = ("#1d6b3a", "#8a1f5c", "#5a3d99", "#0d6b73", "#6b4a1d", "#566b0d")  # for the zones that tariffs name


def write_page(path: Path, report: Report, heat_map: HeatMap | None = None) -> None:
    path.write_bytes(render_html("comparison.html", report=report, map=heat_map, colours=_colours(heat_map)))


def _colours(heat_map: HeatMap | None) -> dict[str, str]:
    drawn = dict.fromkeys(zone.name for zoning in (heat_map.zonings if heat_map else ()) for zone in zoning.zones)
    return ZONE_COLOURS | dict(zip((zone for zone in drawn if zone not in ZONE_COLOURS), cycle(OWN_COLOURS)))
