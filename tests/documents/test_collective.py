"""A commune's three points on one invoice, and its way through KSeF.

A takes 100 kWh, B 20.1 and C 30.1: 60.00, 20.05 and 25.05 net. VAT on their sum of 105.10 is 24.17.
"""

import hashlib
import shutil
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest
import segno
from lxml import etree, html

from taryfa import TaryfaError, Workspace
from taryfa.flows.warehouse.events import Event, add_events
from taryfa.flows.warehouse.run import commit, start_run
from tests.documents.office import SELLER, document, edit, open_office, read_page, send_totals, write_table
from tests.documents.test_ksef import values

INVOICE, HOUSEHOLD, CORRECTION, MOVED = "FV/2026/000001", "FV/2026/000002", "FK/2026/000001", "FK/2026/000002"
IN_KSEF = "5265877635-20250916-010040741B3E-46"
ACCOUNT = "61109010140000071219812874"


@pytest.fixture(scope="module")
def commune(tmp_path_factory):
    """Then A's use is corrected to 120 kWh, and later the commune's address."""
    settings = f'{SELLER}\n[documents]\nnote = "Węgiel 52%.\\nOZE 48%."\n[ksef]\nsince = 2026-01-01\n'
    workspace = open_office(tmp_path_factory.mktemp("commune"), dict.fromkeys("ABCH", ("", "")), settings)
    master = workspace.path / "master"
    write_table(
        master / "contracts.csv",
        "point,customer,invoice_group,recipient,address,contract_number,valid_from,sale_tariff,group",
        (
            (*each, "2026-01-01", "contract", "G11")
            for each in (
                ("A", "G", "1", "S", "Szkolna 1", "U/1"),
                ("B", "G", "1", "", "Polna 2", ""),
                ("C", "G", "1", "", "", ""),
                ("H", "H", "", "", "", ""),
            )
        ),
    )
    write_table(
        master / "customers.csv",
        "customer,name,nip,address,kind,bank_account,payment_days",
        [
            ("G", "Gmina", "9991000016", "Rynek 1", "jst", ACCOUNT, 365),
            ("S", "Szkoła", "9992000308", "", "", "", ""),
            ("H", "Hanna", "", "", "", "", ""),
        ],
    )
    write_table(master / "payments.csv", "id,customer,date,amount", [("W1", "G", "2026-01-10", 20)])
    use = {"A": 100, "B": "20.1", "C": "30.1", "H": 10}
    send_totals(workspace, [(point, "2026-01-01", "2026-01-31", kwh, "no") for point, kwh in use.items()])
    workspace.bill("2026-01", issue_date="2026-02-06")
    send_totals(workspace, [("A", "2026-01-01", "2026-01-31", 120, "no")])
    workspace.backfill("2026-01", issue_date="2026-02-09")
    edit(master / "customers.csv", "Rynek 1", "Rynek 2")
    workspace.backfill("2026-01", issue_date="2026-02-10")
    return workspace


@pytest.fixture(scope="module")
def sent(commune, tmp_path_factory):
    """The same, once KSeF has numbered the invoice."""
    workspace = Workspace(shutil.copytree(commune.path, tmp_path_factory.mktemp("sent") / "copy"))
    sha256 = hashlib.sha256(b"<as-sent/>").hexdigest()
    with start_run(workspace.path, "ksef send") as run:
        with run.changing() as store:
            add_events(store, [Event(1, "sent", None, sha256, "<as-sent/>"), Event(1, "accepted", IN_KSEF, sha256)])
        commit(run, {}, {})
    return workspace


def page(workspace, number):
    return read_page(document(workspace, number, "html"))


def xml(workspace, number):
    return etree.parse(document(workspace, number, "ksef"))


def test_the_page_has_a_summary_and_then_each_point(commune):
    text, rows = page(commune, INVOICE)
    summary = rows.index("1. A Szkoła, Szkolna 1 G11 100 60,00 13,80 73,80")
    assert rows[summary + 1 : summary + 4] == [
        "2. B Polna 2 G11 20,1 20,05 4,61 24,66",
        "3. C G11 30,1 25,05 5,76 30,81",
        "Razem 150,2 105,10 24,17 129,27",
    ]
    assert sum(row.startswith("Energia czynna") for row in rows) == 3
    for expected in (
        "Do zapłaty 109,27 zł",
        "Rachunek 61 1090 1014 0000 0712 1981 2874",
        "Adres punktu Szkolna 1 Odbiorca Szkoła, NIP 9992000308 Numer umowy U/1",
        "Od 150,2 kWh energii czynnej naliczono podatek akcyzowy według stawki 5,00 zł/MWh, w kwocie 0,75 zł.",
        "Węgiel 52%. OZE 48%.",
    ):
        assert expected in text


def test_the_xml_names_each_lines_point_and_the_communes_unit(commune):
    invoice = xml(commune, INVOICE)
    assert values(invoice, "P_13_1", "P_14_1", "P_15", "DoZaplaty") == ["105.10", "24.17", "129.27", "109.27"]
    assert [name[0] for name in values(invoice, "P_7")] == list("AABBCC")
    assert values(invoice, "JST", "Podmiot3//NIP", "Rola", "NrRB") == ["1", "9992000308", "8", ACCOUNT]
    assert values(invoice, "DodatkowyOpis[NrWiersza='3']/Wartosc")[:2] == ["B", "Polna 2"]
    assert values(invoice, "StopkaFaktury") == ["Węgiel 52%.\nOZE 48%."]


def test_a_correction_has_the_point_that_changed_and_the_whole_invoice_before_and_after(commune):
    text, rows = page(commune, CORRECTION)
    assert "Przed korektą 23% 105,10 24,17 129,27 Po korekcie 23% 115,10 26,47 141,57" in text
    assert "Razem różnica 20 10,00 2,30 12,30" in rows
    assert "akcyzą o 20 kWh, a zawarty w cenie podatek akcyzowy (5,00 zł/MWh) o 0,10 zł" in text
    assert "Polna" not in text
    assert values(xml(commune, CORRECTION), "P_15", "P_11", "NrKSeFN") == ["12.30", "50.00", "60.00", "1"]


def test_a_corrected_address_repeats_no_point(commune):
    text, _ = page(commune, MOVED)
    assert "Nabywca przed korektą Gmina Rynek 1" in text
    assert "Grupa taryfowa" not in text
    fields = ("Podmiot2K//AdresL1", "Podmiot2//AdresL1", "P_15", "FaWiersz")
    assert values(xml(commune, MOVED), *fields) == ["Rynek 1", "Rynek 2", "0.00"]


def test_the_tables_and_explain_add_up_to_the_document(commune, tmp_path):
    bills = pl.read_parquet(commune.export(tmp_path, "parquet", bills=INVOICE)["file"][0])
    assert bills.select(pl.sum("gross", "balance_before", "amount_due")).row(0) == tuple(
        map(Decimal, ("129.27", "-20.00", "109.27"))
    )
    explained = " ".join(commune.explain(INVOICE).split())
    assert "gross 129.27 zł carried over -20.00 zł to pay 109.27 zł" in explained
    assert (explained.count("to pay"), explained.count("Lines")) == (1, 3)
    assert commune.explain(2).count("Lines") == 1


def test_one_bill_or_point_chooses_its_whole_document(commune, tmp_path):
    for choice in ({"bills": 2}, {"issued": "2026-02", "points": "C"}):
        written = commune.export(tmp_path, "html", **choice)
        assert written["number"][0] == INVOICE
        assert "Liczba punktów poboru 3" in read_page(Path(written["file"][0]))[0]


def test_a_customer_alone_or_with_a_month(commune, tmp_path):
    assert commune.export(tmp_path, "ksef", customers="G")["number"].to_list() == [INVOICE, CORRECTION, MOVED]
    assert commune.export(tmp_path, "html", month="2026-01", customers=["H"])["number"].to_list() == [HOUSEHOLD]
    with pytest.raises(TaryfaError, match="No bill is for the customer 'S'"):
        commune.export(tmp_path, customers=["G", "S"])


def test_a_duplicate_says_so_and_leaves_the_original_alone(commune, tmp_path, cli, it_is):
    it_is("2026-05-04")
    assert cli(f"export --customer H --duplicate --format html --out copies -w {commune.path}").status == 0
    text, _ = read_page(tmp_path / "copies" / "FV_2026_000002.duplicate.html")
    assert "(DUPLIKAT) Data wystawienia 06.02.2026 Data sprzedaży 31.01.2026 Data duplikatu 04.05.2026" in text
    assert cli(f"export --customer H --duplicate --format ksef -w {commune.path}").status == 2


def test_a_numbered_invoice_has_its_number_and_code_and_is_the_file_that_was_sent(sent, tmp_path):
    text, _ = page(sent, INVOICE)
    assert text.startswith(f"Faktura VAT nr {INVOICE} Numer KSeF: {IN_KSEF}")
    assert f"Tytuł przelewu {INVOICE}, KSeF {IN_KSEF}" in text  # it is due in 2027
    digest = "bIUvCTD_YpNtVb_xrTpJOra_jQTTFm9zFrjoH4Nppjc"
    code = segno.make_qr(f"https://qr.ksef.mf.gov.pl/invoice/1234563218/06-02-2026/{digest}", error="m", mask=2)
    drawn = html.parse(document(sent, INVOICE, "html")).xpath("//svg/path/@d")[-1]
    assert drawn in code.svg_inline()
    assert document(sent, INVOICE, "pdf").read_bytes().startswith(b"%PDF")
    assert document(sent, INVOICE, "ksef").read_bytes() == b"<as-sent/>"
    assert set(pl.read_parquet(sent.export(tmp_path, "parquet", bills=INVOICE)["file"][0])["ksef_number"]) == {IN_KSEF}


def test_a_correction_cites_its_invoices_number(sent):
    assert values(xml(sent, CORRECTION), "NrKSeF", "NrKSeFFaKorygowanej", "NrKSeFN") == ["1", IN_KSEF]
    assert f"Numer KSeF faktury korygowanej {IN_KSEF}" in page(sent, CORRECTION)[0]


def test_a_business_gets_only_a_confirmation_until_it_has_a_number(commune, sent):
    assert page(commune, CORRECTION)[0].startswith("Potwierdzenie transakcji")
    assert page(sent, INVOICE)[0].startswith("Faktura VAT")
    assert page(sent, CORRECTION)[0].startswith("Potwierdzenie transakcji")
    assert page(sent, HOUSEHOLD)[0].startswith("Faktura VAT")


@pytest.mark.long
def test_the_night_lists_what_has_no_number_and_needs_no_attention(sent):
    outcome = sent.nightly("2026-02-11")
    _, rows = read_page(outcome.report)
    assert [row for row in rows if row.startswith("F")] == [
        f"{CORRECTION} G 09.02.2026 10.02.2026, po terminie 12,30",
        f"{MOVED} G 10.02.2026 11.02.2026 0,00",
    ]
    assert not outcome.needs_attention
