"""QR codes, as SVG."""

import io
import re
from decimal import Decimal

import segno

from taryfa.flows.outputs.pages.parties import Party
from taryfa.tariff_tables.tables.identifiers import as_iban, bare_nip

MOST_GROSZE, LONGEST_PAYEE, LONGEST_TITLE = 999_999, 20, 32


def draw_code(text: str, error: str = "m") -> str:
    # Any mask makes a valid code, and trying all eight would take longer than the rest of the page.
    code, svg = segno.make_qr(text, error=error, mask=2, encoding="utf-8"), io.BytesIO()
    code.save(svg, kind="svg", xmldecl=False, omitsize=True, light="#fff")
    return svg.getvalue().decode()


def payment_text(seller: Party, account: str | None, amount: Decimal, title: str | None) -> str | None:
    """The nine fields of the Polish Bank Association (ZBP). None where they cannot hold the transfer as it is asked."""
    iban, grosze = as_iban(account or ""), int(amount * 100)
    if not (seller.name and title and re.fullmatch(r"PL\d{26}", iban) and 0 < grosze <= MOST_GROSZE):
        return None
    if len(title) > LONGEST_TITLE or "|" in title:
        return None
    payee = seller.name.replace("|", " ")[:LONGEST_PAYEE].strip()
    return "|".join([bare_nip(seller.nip or ""), "PL", iban[2:], f"{grosze:06}", payee, title, "", "", ""])


def payment_code(seller: Party, account: str | None, amount: Decimal, title: str | None) -> str | None:
    text = payment_text(seller, account, amount, title)
    return text and draw_code(text, error="l")
