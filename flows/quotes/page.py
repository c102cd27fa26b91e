"""A report as one HTML file that loads nothing and runs nothing."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from taryfa.flows.documents.markup import TEMPLATES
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
    loader = FileSystemLoader([Path(__file__).parent, TEMPLATES])
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    page = environment.get_template("comparison.html").render(report=report, map=heat_map, colours=ZONE_COLOURS)
    path.write_text(page, encoding="utf-8")
