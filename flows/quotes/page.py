"""A report as one HTML file that loads nothing and runs nothing."""

from decimal import Decimal
from itertools import cycle
from pathlib import Path

from taryfa.flows.messages import Language, language, names
from taryfa.flows.outputs.pages.markup import render_html
from taryfa.flows.quotes.comparison import CLOCKS, Comparison
from taryfa.flows.quotes.drafts import Impact
from taryfa.flows.settings import load_settings

MOST_ROWS, MOST_MONTHS = 1000, 24
# Dear zones are warm and cheap ones cool.
ZONE_COLOURS = {
    "all": "#39424e",
    **dict.fromkeys(("day", "peak", "afternoon_peak"), "#b3360b"),
    "morning_peak": "#9a7400",
    **dict.fromkeys(("night", "off_peak", "rest"), "#0b4f8a"),
}
OWN_COLOURS = ("#1d6b3a", "#8a1f5c", "#5a3d99", "#0d6b73", "#6b4a1d", "#566b0d")  # for the zones that tariffs name


def write_page(path: Path, found: Comparison | Impact, workspace: Path | None = None) -> None:
    """A page about a workspace's points is in its language."""
    words = language(load_settings(workspace).documents.language if workspace else "en")
    heat_map, peaks = (found.heat_map, _draw_peaks(found, words)) if isinstance(found, Comparison) else (None, None)
    drawn = dict.fromkeys(zone for zoning in (heat_map.zonings if heat_map else ()) for zone, *_ in zoning.zones)
    colours = ZONE_COLOURS | dict(zip((zone for zone in drawn if zone not in ZONE_COLOURS), cycle(OWN_COLOURS)))
    charts = {"map": heat_map, "peaks": peaks, "colours": colours, "zones": names.ZONES, "clocks": CLOCKS}
    report = found.report(words, MOST_ROWS)
    path.write_bytes(render_html("comparison.html", report=report, words=words, say=words.say, **charts))


def _draw_peaks(found: Comparison, words: Language) -> dict[str, object] | None:
    """Each month's peak against the contracted power and the cheapest one, as percents of the chart's height."""
    if found.peaks.is_empty() or found.ranking["point"].n_unique() > 1:
        return None
    best, now = (rows["contracted_power_kw"][0] for rows in (found.ranking, found.ranking.filter("is_current")))
    powers = {best: words.say("cheapest: {kw} kW", kw=words.notation.number(best))}
    powers[now] = words.say("contracted: {kw} kW", kw=words.notation.number(now))
    rows = found.peaks.sort("month").tail(MOST_MONTHS).select("month", "peak_kw").rows()
    top = max(*powers, *(kw for _, kw in rows), Decimal(1)) / 100
    return {
        "bars": [(f"{month:%m.%y}", words.notation.number(round(kw, 1)), kw / top) for month, kw in rows],
        "lines": [(powers[kw], kw / top) for kw in sorted(powers, reverse=True)],
    }
