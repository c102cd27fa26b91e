"""Sales that are not energy, and a commune's unit, on pages and in the tax office's files."""

import pytest
from lxml import etree

from tests.documents.office import document, edit, open_office, read_page, send_totals, write_table
from tests.documents.test_ksef import values

BASIS = "art. 43 ust. 1 pkt 37 ustawy o VAT"


@pytest.fixture(scope="module")
def sold(tmp_path_factory):
    """The office, and the number of each sale's invoice."""
    office = open_office(tmp_path_factory.mktemp("services"), {"A": ("Gmina", "")})
    master = office.path / "master"
    customers = [
        ("K1", "Gmina", "5265877635", "Rynek 1", "jst", ""),
        ("S", "Szkoła", "", "Szkolna 1", "", "5265877635-00017"),
        ("N", "Nowy Klient", "", "Polna 1", "", ""),
    ]
    write_table(master / "customers.csv", "customer,name,nip,address,kind,internal_id", customers)
    contract = ("A", "K1", "S", "2026-04-01", "contract", "G11")
    write_table(master / "contracts.csv", "point,customer,recipient,valid_from,sale_tariff,group", [contract])
    sales = [
        ("U1", "N", "2026-04-10", "Przyłączenie <b>", 2, 400, "8", ""),
        ("U2", "N", "2026-04-11", "Ubezpieczenie", 1, 50, "zw", BASIS),
        ("U3", "N", "2026-04-12", "Doradztwo", 1, 70, "np", ""),
    ]
    write_table(master / "services.csv", "id,customer,date,description,quantity,rate,vat_pct,exemption", sales)
    send_totals(office, [("A", "2026-04-01", "2026-04-30", 100, "no")])
    office.bill("2026-04", issue_date="2026-05-04")
    edit(master / "services.csv", ",2,400,", ",2,350,")
    office.backfill("2026-04", issue_date="2026-05-05")
    return office, dict(office.sql("SELECT net::INTEGER, number FROM documents").rows())


def xml(sold, net):
    return etree.parse(document(sold[0], sold[1][net], "ksef"))


def test_a_sale_to_a_customer_with_no_point_and_its_correction(sold):
    text, rows = read_page(document(sold[0], sold[1][800], "html"))
    assert any(row.startswith("Przyłączenie <b> 10.04.2026 2 ") and row.endswith("8% 800,00") for row in rows)
    assert "Do zapłaty 864,00 zł" in text and "PPE" not in text
    assert values(xml(sold, 800), "P_8B", "P_9A", "P_12", "P_13_2", "P_14_2") == ["2", "400", "8", "800.00", "64.00"]
    assert values(xml(sold, -100), "RodzajFaktury", "P_11", "P_15") == ["KOR", "800.00", "700.00", "-108.00"]
    assert document(sold[0], sold[1][-100], "pdf").read_bytes().startswith(b"%PDF")


def test_an_untaxed_sale_is_not_taken_for_one_at_nought(sold, tmp_path):
    text, rows = read_page(document(sold[0], sold[1][50], "html"))
    assert "zw 50,00 0,00 50,00" in rows and BASIS in text
    assert values(xml(sold, 50), "P_13_7", "P_13_6_1", "P_19", "P_19A", "P_12") == ["50.00", "1", BASIS, "zw"]
    assert values(xml(sold, 70), "P_13_8", "P_19N", "P_12") == ["70.00", "1", "np I"]
    sold[0].report("vat", "2026-05", out=tmp_path / "vat.xml", tax_office="1471", email="a@example.com")
    found = etree.parse(tmp_path / "vat.xml")
    assert [found.findtext(f".//{{*}}{field}") for field in ("K_10", "K_11", "K_13")] == ["50.00", "70.00", None]


def test_a_communes_unit_has_its_internal_id(sold):
    assert values(xml(sold, 60), "Podmiot3//IDWew", "Podmiot3/Rola") == ["5265877635-00017", "8"]
