"""QR codes, as SVG."""

from io import BytesIO

import segno

from taryfa.flows.outputs.pages.layout import Sheet


def draw_codes(page: Sheet) -> dict[str, str]:
    """Each under its text, by which a template finds it."""
    codes = {link: _draw(link, error="m") for _, link in page.ksef_codes}
    if page.payment_code:
        codes[page.payment_code] = _draw(page.payment_code, error="l")
    return codes


def _draw(text: str, error: str) -> str:
    # Any mask makes a valid code, and trying all eight would take longer than the rest of the page.
    code, svg = segno.make_qr(text, error=error, mask=2, encoding="utf-8"), BytesIO()
    code.save(svg, kind="svg", xmldecl=False, omitsize=True, light="#fff")
    return svg.getvalue().decode()
