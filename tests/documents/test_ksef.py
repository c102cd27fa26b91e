"""The fields of FA(3). `.ci/real_ksef.py` validates whole files against the schema."""

from dataclasses import replace
from datetime import UTC, date
from decimal import Decimal

import polars as pl
import pytest
from lxml import etree

from taryfa import TaryfaError
from taryfa.flows.jobs.export import export
from taryfa.flows.outputs.invoices.bill import Amounts
from taryfa.flows.outputs.invoices.loading import load_documents
from taryfa.flows.outputs.pages.layout import one_line
from taryfa.flows.outputs.pages.parties import Party
from taryfa.flows.outputs.tax.fa3 import to_fa3
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.opening import open_store
from tests.documents.office import LONG_ID, document, number_of

NAMESPACES = {None: "http://crd.gov.pl/wzor/2025/06/25/13775/"}


def invoice_of(workspace, point, kind="invoice", place=0):
    return etree.parse(document(workspace, number_of(workspace, point, kind, place), "ksef"))


def values(invoice, *paths):
    return [field.text for path in paths for field in invoice.iterfind(f".//{path}", NAMESPACES)]


@pytest.fixture(scope="module")
def first(office):
    return next(load_documents(open_store(office.path), pl.Series([1]), Settings()))


def as_xml(document, **changes):
    return etree.fromstring(to_fa3(replace(document, **changes)))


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
    assert number == number_of(office, "no-address", "correction")
    assert "buyer's address" in fault
    assert len(list(tmp_path.iterdir())) == len(written) - 1 == 5


def test_the_account_changes_the_amount_due_and_not_the_total(accounts):
    invoice = invoice_of(accounts, "P")
    fields = ("P_15", "SumaObciazen", "SumaOdliczen", "DoZaplaty")
    assert values(invoice, *fields) == ["895.44", "369.86", "469.86", "795.44"]
    assert values(invoice, "P_7")[0].startswith("Energia czynna")  # Polish, whatever the setting


def test_forecasts_do_not_go_to_ksef(accounts, tmp_path):
    with pytest.raises(TaryfaError, match="forecasts"):
        export(accounts.path, tmp_path, "ksef", month="2026-01")


def test_each_vat_rate_has_its_own_fields(first):
    by_rate = {Decimal(rate) / 100: Amounts(Decimal(100), Decimal(rate)) for rate in (0, 5, 8, 23)}
    invoice = as_xml(first, bills=[replace(first.bills[0], by_vat_rate=by_rate)])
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
        ({"buyer": Party(None, None, "Łódź")}, "needs the buyer's name: give K. one in master/customers.csv"),
        ({"buyer": Party("Firma", "1", "Wien", "AUT")}, "country AUT is not a code of two letters"),
        ({"buyer": Party("Firma", "1", "Leeds", "UK")}, "country UK is not a code of two letters from ISO 3166"),
        ({"buyer": Party("Firma", "5265877635", None)}, "needs the buyer's address"),
        ({"issue_date": date(2099, 4, 2)}, "no document before its date, which is 2099-04-02"),
    ],
)
def test_what_ksef_would_refuse_is_named(first, change, message):
    with pytest.raises(TaryfaError, match=message):
        as_xml(first, **change)


def test_what_has_no_room_in_a_file_is_named(first):
    [bill] = first.bills
    units = [replace(bill, recipient=Party(f"Szkoła {number}", None, None)) for number in range(101)]
    for bills, message in (
        ([replace(bill, by_vat_rate={Decimal("0.1250"): Amounts()})], "no field for VAT at 12.5%"),
        (units, "101 recipients, and KSeF takes 100"),
        ([replace(bill, address="ż" * 5_000)] * 100, "bytes, and KSeF takes 1,000,000: `taryfa reissue` divides"),
    ):
        with pytest.raises(TaryfaError, match=message):
            as_xml(first, bills=bills)


@pytest.mark.parametrize(
    ("country", "number", "expected"),
    [
        ("DE", "DE 123456789", {"KodUE": "DE", "NrVatUE": "123456789"}),
        ("GR", "EL123456789", {"KodUE": "EL", "NrVatUE": "123456789"}),
        ("XI", "XI123456789", {"KodUE": "XI", "NrVatUE": "123456789"}),
        ("CH", "CHE-123.456.789", {"KodKraju": "CH", "NrID": "CHE-123.456.789"}),
        ("UA", None, {"BrakID": "1"}),
    ],
)
def test_a_foreign_buyer(first, country, number, expected):
    invoice = as_xml(first, buyer=Party("Firma", number, "Hauptstraße 1", country))
    fields = invoice.find("Podmiot2/DaneIdentyfikacyjne", NAMESPACES)
    assert {etree.QName(field).localname: field.text for field in fields} == expected | {"Nazwa": "Firma"}
    assert values(invoice, "Podmiot2/Adres/KodKraju") == [country]


@pytest.mark.parametrize(
    ("kind", "has_recipient", "expected"),
    [("jst", True, "1 2 8"), ("vat_group", True, "2 1 10"), (None, True, "2 2 2"), ("jst", False, "2 2")],
)
def test_the_buyers_kind_gives_its_recipient_a_role(first, kind, has_recipient, expected):
    bill = replace(first.bills[0], recipient=Party("Szkoła", None, None) if has_recipient else None)
    assert values(as_xml(first, buyer_kind=kind, bills=[bill]), "JST", "GV", "Podmiot3/Rola") == expected.split()


def test_no_character_that_ksef_forbids_reaches_a_file():
    assert one_line("a\x7f\x86\ufdd0\U0001fffe\U0010ffffb \U0001f600") == "a b \U0001f600"


def test_a_file_is_the_same_bytes_each_time(office):
    assert document(office, "1", "ksef").read_bytes() == document(office, "1", "ksef").read_bytes()
    issued_at = office.sql("SELECT finished_at FROM runs JOIN bills USING (run_id) WHERE bill_id = 1").item()
    assert values(etree.parse(document(office, "1", "ksef")), "DataWytworzeniaFa") == [
        f"{issued_at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
    ]


def test_every_demo_bill_has_the_ledgers_gross(demo, tmp_path):
    workspace, _ = demo
    gross = dict(workspace.sql("SELECT number, gross FROM documents WHERE kind <> 'forecast'").rows())
    invoices = [etree.parse(file) for file in export(workspace.path, tmp_path, "ksef", bills=gross)["file"]]
    assert {number: Decimal(total) for number, total in (values(each, "P_2", "P_15") for each in invoices)} == gross


def test_no_correction_changes_the_buyers_nip(first):
    with pytest.raises(TaryfaError, match="lets no correction change the buyer's NIP"):
        as_xml(first, earlier=[first], buyer=replace(first.buyer, nip="5265877635"))
