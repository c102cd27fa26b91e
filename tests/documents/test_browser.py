"""The pages in a real browser."""

import os
import shutil
import subprocess

import pytest
from lxml import html

from tests.documents.office import LONG_ID, document, number_of

CHROMIUM = shutil.which("chromium") or "chromium-browser"
# The pages forbid scripts, so a page of the test's own frames them and measures what the browser has laid out.
MEASURE = """
onload = () => document.body.replaceChildren(...[...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, item = document.createElement("p");
    const heights = [...page.querySelectorAll(".bars i")].map(bar => bar.getBoundingClientRect().height);
    item.textContent = [
        page.querySelector("h1").innerText,
        page.documentElement.scrollWidth <= frame.clientWidth ? "fits" : "overflows",
        frame.contentWindow.performance.getEntriesByType("resource").length + " loaded",
        heights.map(height => (height / Math.max(...heights)).toFixed(1)).join(" "),
    ].join("; ");
    return item;
}));
"""


@pytest.mark.long
def test_pages_fit_a_desk_and_a_phone_draw_their_bars_and_load_nothing(office, demo, tmp_path):
    by_month = (
        "SELECT sum(kwh) FROM bills WHERE kind = 'invoice' AND year(period_end) = 2026 GROUP BY month(period_end)"
    )
    used = demo[0].sql(f"{by_month} ORDER BY month(period_end)").to_series()
    pages = {
        document(office, number_of(office, LONG_ID, "invoice", 1), "html"): "Faktura VAT; fits; 0 loaded; 0.5 1.0",
        document(
            office, number_of(office, LONG_ID, "correction"), "html"
        ): "Faktura korygująca; fits; 0 loaded; 0.4 1.0",
        demo[1].report: "Raport z przebiegu; fits; 0 loaded; " + " ".join(f"{kwh / max(used):.1f}" for kwh in used),
    }
    widths = (1200, 380)
    frames = "".join(f'<iframe width="{width}" src="{page.as_uri()}"></iframe>' for page in pages for width in widths)
    (harness := tmp_path / "harness.html").write_text(f'<meta charset="utf-8"><script>{MEASURE}</script>{frames}')
    options = (
        *("--headless", "--disable-gpu", "--allow-file-access-from-files", "--dump-dom"),
        *("--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"),
        *(["--no-sandbox"] if os.geteuid() == 0 else []),  # as root it does not start otherwise
        f"--user-data-dir={tmp_path / 'profile'}",
    )
    shown = subprocess.run([CHROMIUM, *options, harness.as_uri()], capture_output=True, encoding="utf-8", timeout=120)
    measured = [item.text for item in html.fromstring(shown.stdout).iter("p")]
    assert measured == [expected for expected in pages.values() for _ in widths]
