"""Numbers from another system, and the link that a page makes of them."""

from dataclasses import replace
from datetime import date

import polars as pl
import pytest
from ksef_client import KsefClientOptions
from ksef_client.services.verification_link import VerificationLinkService

from taryfa import TaryfaError
from taryfa.flows.delivery.ksef.numbers import fault_of_number, parse_hash
from taryfa.flows.outputs.invoices.loading import load_documents
from taryfa.flows.outputs.tax.ksef_marks import with_ksef_marks
from taryfa.flows.settings import Settings
from tests.ksef.office import BAKERY, HOME, MILL
from tests.ksef.stand_in import ksef_number

ONE, TWO, THREE = map(ksef_number, (0xA1, 2, 3))
HASH, IN_BASE64 = "fb" * 32, "+/v7" * 10 + "+/s="
WITH_HASH = "number,ksef_number,hash"


def test_the_checksum_on_the_ministrys_sample_numbers():
    assert fault_of_number("5265877635-20250916-010040741B3E-46") is None
    assert fault_of_number("5265877635-20250916-0200A0-D6723E-C2") is None
    assert "mistyped" in fault_of_number("5265877635-20250916-010040741B3F-46")


def test_a_hash_in_each_spelling():
    assert {parse_hash(text) for text in (HASH.upper(), IN_BASE64, "-_v7" * 10 + "-_s")} == {HASH}


def test_the_link_is_the_one_that_the_client_library_makes(seller):
    theirs = VerificationLinkService(KsefClientOptions("https://api.ksef.mf.gov.pl"))
    expected = theirs.build_invoice_verification_url("1234563218", date(2026, 2, 1), IN_BASE64)
    [document] = load_documents(seller.store, pl.Series([1]), Settings())
    numbered = replace(document, ksef_number=ONE, sha256=HASH, issue_date=date(2026, 2, 1))
    assert next(with_ksef_marks(seller.store, [numbered], Settings())).ksef_links == [(ONE, expected)]


def test_a_file_may_come_again_and_add_a_hash(seller, systems):
    seller.settings('environment = "test"')
    seller.record(f" {BAKERY} ;{ONE.lower()};x", f"{HOME};{TWO};", header="Numer faktury;Numer KSeF;Uwaga")
    report = seller.record(f"{BAKERY},{ONE},{IN_BASE64}", f"{HOME},{TWO},", f"{BAKERY},{ONE},", header=WITH_HASH)
    assert report.select("number", "is_changed").rows() == [(BAKERY, True), (HOME, False)]
    assert seller.on_pages() == {BAKERY: (ONE, HASH, None), HOME: (TWO, None, None)} and not systems


def test_every_fault_is_named_by_its_line_and_nothing_is_stored(seller):
    seller.record(f"{BAKERY},{ONE},{HASH}", header=WITH_HASH)
    rows = {
        f"FV/9,{TWO},": "column number: there is no document 'FV/9'",
        f",{TWO},": "column number: it is empty",
        f"{MILL},,": "column ksef_number: it is empty",
        f"{MILL},OFFLINE,": "is no KSeF number",
        f"{MILL},{TWO.replace('02-', '20-')},": "is mistyped",
        f"{MILL},{ksef_number(2, '5265877635')},": f"of the seller 5265877635, and {MILL} was issued by 1234563218",
        f"{MILL},{TWO},abc": "column hash: 'abc' is no SHA-256",
        f"{MILL},{ONE},": f"is already the number of {BAKERY}",
        f"{BAKERY},{TWO},": f"already has the number {ONE}",
        f"{BAKERY},{ONE},{'0' * 64}": "another hash",
        f"{MILL},{THREE},": f"is already the number of {HOME}",
    }
    with pytest.raises(TaryfaError) as refused:
        seller.record(f"{HOME},{THREE},", *rows, header=WITH_HASH)
    for line, (message, cause) in enumerate(zip(str(refused.value).splitlines(), rows.values(), strict=True), 3):
        assert f"numbers.csv, line {line}, " in message and cause in message
    assert seller.numbers() == {BAKERY: ONE}


def test_a_document_on_its_way_gets_its_number_from_ksef(seller):
    seller.send()
    with pytest.raises(TaryfaError, match="awaits its answer"):
        seller.record(f"{MILL},{ONE}")


def test_a_number_older_than_its_document_is_pointed_out(seller, caplog):
    seller.record(f"{MILL},{ksef_number(1, day='20260501')}", f"{HOME},{ksef_number(2, day='20260502')}")
    assert ["line 2" in message and "dated before" in message for message in caplog.messages] == [True]
