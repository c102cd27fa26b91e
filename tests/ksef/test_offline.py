"""The offline mode, its deadline and its QR codes, and what JPK says of a document with no number."""

import hashlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from datetime import date

import polars as pl
import pytest
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding
from cryptography.hazmat.primitives.serialization import pkcs12
from lxml import etree

from taryfa.flows.delivery.pending import find_pending
from taryfa.flows.jobs.ksef import ksef_unsent
from taryfa.flows.outputs.invoices.loading import load_documents
from taryfa.flows.outputs.tax.ksef_duty import last_day_for
from taryfa.flows.outputs.tax.ksef_marks import with_ksef_marks
from taryfa.flows.settings import Settings, load_settings
from tests.documents.office import write_table
from tests.ksef.office import BAKERY, HOME, MILL, OF_BAKERY, OF_HOME, REAL, states, why
from tests.ksef.stand_in import certify, ksef_number, own_key, refusal


def test_a_batch_is_declared_offline_and_an_unknown_session_is_waited_out(seller, ksef, pauses, it_is):
    it_is("2027-06-15")
    ksef.mishaps = {step: [refusal(21173, "Brak sesji")] * 2 for step in ("close", "status")}
    seller.send(wait=9)
    assert [session.declared["offlineMode"] for session in ksef.sessions.values()] == [True]
    assert (sorted(seller.numbers()), pauses) == ([BAKERY, MILL], [2, 4, 2, 4])
    assert any(path.startswith("/v2/auth/rev2/") for path in ksef.paths)


def test_what_has_no_number_is_listed_with_its_last_day(corrected):
    corrected.record(f"{MILL},{ksef_number(1)}")
    assert ksef_unsent(corrected.path).select("number", pl.col("due_by").dt.day(), "state").rows() == [
        (BAKERY, 4, "due"),  # over a Sunday, which is a holiday too
        (OF_BAKERY, 5, "waiting"),
    ]


def test_a_number_from_after_the_next_working_day_is_late(seller, caplog):
    monday, tuesday = ksef_number(1, day="20260504"), ksef_number(2, day="20260505")  # both were issued on Saturday
    report = seller.record(f"{BAKERY},{monday}", f"{MILL},{tuesday}")
    assert report.select("number", "is_late").rows() == [(BAKERY, False), (MILL, True)]
    assert f"{MILL}, which was due on 2026-05-04" in caplog.text


@pytest.fixture
def key(monkeypatch, tmp_path):
    """That of an Offline certificate, which the environment names."""
    key = own_key("offline")
    keys = pkcs12.serialize_key_and_certificates(None, key, certify(key, "x"), None, serialization.NoEncryption())
    (tmp_path / "offline.p12").write_bytes(keys)
    monkeypatch.setenv("TARYFA_KSEF_OFFLINE_CERTIFICATE_FILE", str(tmp_path / "offline.p12"))
    return key


def test_an_unfit_document_gets_no_codes_and_so_does_not_go_before_ksef_has_seen_it(seller, key, tmp_path, it_is):
    seller.settings(f"{REAL}consumers = true")
    it_is("2026-05-01")  # KSeF takes no document before its date
    assert states(seller.to_post(tmp_path / "early", [HOME]))[HOME] == "waiting"
    assert states(seller.to_post(tmp_path / "early"))[HOME] == "waiting"
    it_is("2026-05-02")
    assert states(seller.to_post(tmp_path / "post", dry_run=True))[HOME] == "due"


def test_the_list_of_what_has_not_gone_tells_why_an_unfit_document_is_kept_back(seller, key, tmp_path, it_is):
    seller.settings(f"{REAL}consumers = true")
    it_is("2026-05-01")
    cause = "KSeF takes no document before its date, which is 2026-05-02"
    for rows in (seller.undelivered(), seller.to_post(tmp_path / "post", dry_run=True)):
        assert states(rows) == {BAKERY: "due", MILL: "due", HOME: "waiting"}
        assert why(rows, HOME) == f"it is kept back, since its file is unfit for KSeF: {cause}"
    assert why(seller.undelivered("pl"), HOME) == f"wstrzymano go, bo jego plik nie nadaje się do KSeF: {cause}"
    it_is("2026-05-02")
    assert seller.undelivered().filter(number=HOME).select("state", "why").rows() == [("due", None)]


def test_a_page_with_no_number_gets_both_codes(corrected, ksef, key):
    corrected.settings(f"{REAL}consumers = true")
    store, settings = corrected.store, load_settings(corrected.path)
    loaded = load_documents(store, pl.Series([1, 3, 4]), settings, for_pages=False)
    pages = {each.number: each for each in with_ksef_marks(store, loaded, settings)}
    assert {number: (each.awaits_ksef, len(each.ksef_links)) for number, each in pages.items()} == {
        BAKERY: (True, 2),
        HOME: (False, 2),
        OF_BAKERY: (True, 0),  # its file is not known until its invoice has a number
    }
    assert find_pending(store, settings).filter(state="waiting")["kind"].to_list() == ["correction"] * 2

    corrected.send(HOME)
    digest = urlsafe_b64encode(hashlib.sha256(ksef.file(HOME)).digest()).decode().rstrip("=")
    links = dict(pages[HOME].ksef_links)
    assert links["OFFLINE"] == f"https://qr.ksef.mf.gov.pl/invoice/1234563218/02-05-2026/{digest}"
    signed, _, signature = links["CERTYFIKAT"].removeprefix("https://").rpartition("/")
    assert signed == f"qr.ksef.mf.gov.pl/certificate/Nip/1234563218/1234563218/0000000000000001/{digest}"
    scheme = padding.PSS(padding.MGF1(hashes.SHA256()), 32)
    key.public_key().verify(urlsafe_b64decode(f"{signature}=="), signed.encode(), scheme, hashes.SHA256())


@pytest.mark.parametrize(
    ("issued", "last_day"),
    [(7, 8), (8, 21), (12, 21), (13, 14), (19, 20)],  # 8 January is a Friday
)
def test_a_failure_of_ksef_gives_seven_working_days_from_its_end(issued, last_day):
    settings = Settings(ksef={"failures": [("2027-01-11", "2027-01-12")]})
    assert last_day_for(date(2027, 1, issued), settings) == date(2027, 1, last_day)


def test_a_consumers_correction_awaits_a_number_once_its_invoice_has_one(corrected):
    corrected.record(f"{HOME},{ksef_number(1)}")
    assert states(corrected.undelivered())[OF_HOME] == "waiting"


@pytest.mark.parametrize(
    ("since", "mark"),
    [("2026-05-02", "DI"), ("2026-05-03", "BFK"), ("2026-05-02\nfailures = [[2026-05-01, 2026-05-02]]", "OFF")],
)
def test_jpk_tells_how_it_marks_a_business_with_no_number(seller, tmp_path, caplog, since, mark):
    seller.settings(f"since = {since}")
    write_table(seller.path / "master/customers.csv", "customer,related", [("K1", "no"), ("K2", "yes"), ("K3", "")])
    seller.refresh()
    seller.record(f"{BAKERY},{ksef_number(1)}")
    seller.report("vat", "2026-05", out=tmp_path / "vat.xml", tax_office="1471", email="a@example.com")
    rows = etree.parse(tmp_path / "vat.xml").iterfind(".//{*}SprzedazWiersz")
    marks = [
        [name for name in ("NrKSeF", "DI", "OFF", "BFK", "TP") if row.find(f"{{*}}{name}") is not None] for row in rows
    ]
    assert marks == [["NrKSeF"], [mark, "TP"], ["BFK"]]
    assert f"Marked {mark}" in caplog.text and f"such as {MILL}" in caplog.text
