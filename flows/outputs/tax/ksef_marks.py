"""What a page must show of KSeF: its QR codes, and whether it is an invoice yet (kody-qr.md in CIRFMF/ksef-docs)."""

import hashlib
from base64 import urlsafe_b64encode
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from taryfa.flows.credentials import OFFLINE, read_key_pair
from taryfa.flows.outputs.invoices.document import Document
from taryfa.flows.outputs.tax.fa3 import to_fa3
from taryfa.flows.outputs.tax.fa3_faults import UnfitForKsef
from taryfa.flows.outputs.tax.ksef_duty import find_awaited
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.storage.store import Store

if TYPE_CHECKING:
    from ksef_client.services.xades import XadesKeyPair


def with_ksef_marks(store: Store, documents: Iterable[Document], settings: Settings) -> Iterator[Document]:
    """A page never shows what a test system has answered, so the links do not depend on `environment`."""
    awaited = dict(find_awaited(store, settings).select("document_id", "state").rows())
    keys = read_key_pair(OFFLINE)
    for document in documents:
        links, state = [], awaited.get(document.document_id)
        if document.ksef_number and document.sha256 and document.seller.nip:
            links = [(document.ksef_number, _to_invoice(document, _digest(bytes.fromhex(document.sha256)), settings))]
        elif keys and state not in (None, "waiting", "void"):  # a waiting one's file changes with its invoice's number
            with suppress(UnfitForKsef):
                digest = _digest(hashlib.sha256(to_fa3(document)).digest())
                links = [("OFFLINE", _to_invoice(document, digest, settings))]
                links.append(("CERTYFIKAT", _to_certificate(str(document.seller.nip), digest, keys, settings)))
        # A Polish business gets its invoice from KSeF alone, whatever the codes: VAT act art. 106gb.
        awaits_ksef = state is not None and (document.is_for_polish_business or not links)
        yield replace(document, ksef_links=links, awaits_ksef=awaits_ksef)


def _digest(sha256: bytes) -> str:
    return urlsafe_b64encode(sha256).decode().rstrip("=")


def _to_invoice(document: Document, digest: str, settings: Settings) -> str:
    address = settings.ksef.qr_address.rstrip("/")
    return f"{address}/invoice/{document.seller.nip}/{document.issue_date:%d-%m-%Y}/{digest}"


def _to_certificate(nip: str, digest: str, keys: "XadesKeyPair", settings: Settings) -> str:
    from cryptography.x509 import load_pem_x509_certificate
    from ksef_client import KsefClientOptions
    from ksef_client.services.verification_link import VerificationLinkService

    address = settings.ksef.qr_address
    return VerificationLinkService(KsefClientOptions(address, base_qr_url=address)).build_certificate_verification_url(
        seller_nip=nip,
        context_identifier_type="Nip",
        context_identifier_value=nip,
        certificate_serial=f"{load_pem_x509_certificate(keys.certificate_pem.encode()).serial_number:016X}",
        invoice_hash=digest,
        private_key_pem=keys.private_key_pem,
    )
