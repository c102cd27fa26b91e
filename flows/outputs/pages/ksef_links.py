"""The address in a document's QR code, at which anyone can check that KSeF holds it."""

from base64 import urlsafe_b64encode
from datetime import date

from taryfa.flows.settings import Settings
from taryfa.tariff_tables.tables.identifiers import bare_nip


def invoice_link(settings: Settings, nip: str, issue_date: date, sha256: str) -> str:
    """`sha256` is of the very bytes that were sent, in hexadecimal. Source: kody-qr.md in CIRFMF/ksef-docs.

    A page never shows what a test system has answered, so the link does not depend on `environment`.
    """
    digest = urlsafe_b64encode(bytes.fromhex(sha256)).decode().rstrip("=")
    return f"{settings.ksef.qr_address.rstrip('/')}/invoice/{bare_nip(nip)}/{issue_date:%d-%m-%Y}/{digest}"
