"""A report as one HTML file that loads nothing and runs nothing."""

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


def write_page(path: Path, report: Report, heat_map: HeatMap | None = None) -> None:
    path.write_bytes(render_html("comparison.html", report=report, map=heat_map, colours=ZONE_COLOURS))
