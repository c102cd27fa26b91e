"""The fields of FA(3). `.ci/real_ksef.py` validates whole files against the schema."""

from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from lxml import etree

from taryfa import TaryfaError
from taryfa.flows.documents.bill import Amounts, Party
from taryfa.flows.documents.export import export
from taryfa.flows.documents.ksef import to_fa3
from taryfa.flows.documents.loading import load_bills
from taryfa.flows.documents.selection import Selection, find_bills
from taryfa.flows.documents.tariff_facts import Terms
from taryfa.flows.settings import Seller
from taryfa.flows.warehouse.store import Store
from tests.documents.office import LONG_ID, document, number_of

NAMESPACES = {None: "http://crd.gov.pl/wzor/2025/06/25/13775/"}
NOW = datetime(2026, 4, 1, tzinfo=UTC)


def invoice_of(workspace, point, kind="invoice", place=0):
    return etree.parse(document(workspace, number_of(workspace, point, kind, place), "ksef"))


def values(invoice, *paths):
    return [field.text for path in paths for field in invoice.iterfind(f".//{path}", NAMESPACES)]


@pytest.fixture(scope="module")
def bill(office):
    store = Store.open(office.path)
    return next(load_bills(store, find_bills(store, Selection(bills=["1"])), Terms(store), Seller()))


def test_an_invoice(office):
    invoice = invoice_of(office, LONG_ID)
    assert values(invoice, "RodzajFaktury", "P_1", "P_6_Od", "P_6_Do") == [
        "VAT",
        "2026-03-02",
        "2026-01-01",
        "2026-01-31",
    ]
    assert values(invoice, "P_13_1", "P_14_1", "P_15") == ["60.00", "13.80", "73.80"]
    assert values(invoice, "P_8B", "P_9A", "P_11", "P_12") == ["100", "1", "0.5", "10", "50.00", "10.00", "23", "23"]
    assert values(invoice, "Podmiot1//NIP", "Podmiot2//BrakID", "Termin") == ["1234563218", "1", "2026-03-16"]
    assert not values(invoice, "StanPrzed", "Rozliczenie")


def test_a_correction_holds_differences_and_its_lines_before_and_after(office):
    invoice = invoice_of(office, LONG_ID, "correction", 1)
    assert values(invoice, "RodzajFaktury", "P_13_1", "P_14_1", "P_15") == ["KOR", "-24.00", "-5.52", "-29.52"]
    assert values(invoice, "NrFaKorygowanej") == [number_of(office, LONG_ID, "invoice", 1)]
    assert values(invoice, "P_11") == ["120.00", "96.00"]
    assert values(invoice, "FaWiersz[StanPrzed]/P_11") == ["120.00"]


def test_a_corrected_name_is_tied_to_the_old_one(office):
    invoice = invoice_of(office, "renamed", "correction")
    assert values(invoice, "Podmiot2K//Nazwa", "Podmiot2//Nazwa") == ["Stara Nazwa S.A.", "Nowa Nazwa S.A."]
    assert values(invoice, "IDNabywcy", "P_15", "FaWiersz") == ["1", "1", "0.00"]


def test_a_bill_that_ksef_has_no_place_for_stops_no_other(office, tmp_path):
    written = export(office.path, tmp_path, "ksef", issued="2026-04")
    _, number, fault = written.drop_nulls("fault").row(0)
    assert number == number_of(office, "wrong-nip", "correction")
    assert "buyer's NIP" in fault
    assert len(list(tmp_path.iterdir())) == len(written) - 1 == 5


def test_the_account_changes_the_amount_due_and_not_the_total(accounts):
    invoice = invoice_of(accounts, "P")
    fields = ("P_15", "SumaObciazen", "SumaOdliczen", "DoZaplaty")
    assert values(invoice, *fields) == ["895.44", "369.86", "469.86", "795.44"]
    assert values(invoice, "P_7")[0].startswith("Energia czynna")  # Polish, whatever the setting


def test_forecasts_do_not_go_to_ksef(accounts, tmp_path):
    with pytest.raises(TaryfaError, match="forecasts"):
        export(accounts.path, tmp_path, "ksef", month="2026-01")


def test_each_vat_rate_has_its_own_fields(bill):
    by_rate = {Decimal(rate) / 100: Amounts(Decimal(100), Decimal(rate)) for rate in (0, 5, 8, 23)}
    invoice = etree.fromstring(to_fa3(replace(bill, by_vat_rate=by_rate), NOW))
    fields = [(etree.QName(field).localname, field.text) for field in invoice.find("Fa", NAMESPACES)]
    assert [field for field in fields if field[0].startswith(("P_13", "P_14"))] == [
        *(("P_13_1", "100.00"), ("P_14_1", "23.00"), ("P_13_2", "100.00"), ("P_14_2", "8.00")),
        *(("P_13_3", "100.00"), ("P_14_3", "5.00"), ("P_13_6_1", "100.00")),
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seller": Party("Firma", None, "Łódź")}, r"seller's nip: set it under \[seller\]"),
        ({"seller": Party("Firma", "1234563219", "Łódź")}, "NIP 1234563219 is not a valid one"),
        ({"by_vat_rate": {Decimal("0.1250"): Amounts()}}, "no field for VAT at 12.5%"),
    ],
)
def test_what_the_schema_would_refuse_is_named(bill, change, message):
    with pytest.raises(TaryfaError, match=message):
        to_fa3(replace(bill, **change), NOW)


def test_every_demo_bill_has_the_ledgers_gross(demo, tmp_path):
    workspace, _ = demo
    gross = dict(workspace.sql("SELECT number, gross FROM bills WHERE kind <> 'forecast'").rows())
    invoices = [etree.parse(file) for file in export(workspace.path, tmp_path, "ksef", bills=gross)["file"]]
    assert {number: Decimal(total) for number, total in (values(each, "P_2", "P_15") for each in invoices)} == gross
