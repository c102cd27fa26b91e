"""The page, FA(3), JPK and the reports tell the same as the ledger, where two features meet."""

from datetime import date
from pathlib import Path

import pytest
from lxml import etree

from tests.documents.office import document, edit, open_office, read_page, send_totals, write_table
from tests.documents.test_ksef import values

JANUARY = ("2026-01-01", "2026-01-31")


@pytest.fixture(scope="module")
def mended(tmp_path_factory):
    """A German firm uses Anna's point A, and buys at B. Then both of Anna's services and B's bill are corrected."""
    office = open_office(tmp_path_factory.mktemp("mended"), dict.fromkeys("AB", ("", "")))
    master = office.path / "master"
    customers = [("K1", "Anna", "", "Długa 1", ""), ("K2", "GmbH", "DE 123456789", "Berlin", "DE")]
    write_table(master / "customers.csv", "customer,name,nip,address,country", customers)
    contracts = [(*each, "2026-01-01", "", "contract", "G11") for each in (("A", "K1", "K2"), ("B", "K2", ""))]
    write_table(master / "contracts.csv", "point,customer,recipient,valid_from,valid_to,sale_tariff,group", contracts)
    sales = [
        ("U1", "K1", "A", "2026-01-10", "Kabel", 2, "szt.", 100, 23),
        ("U2", "K1", "", "2026-01-11", "Praca", 2, "h", 100, 23),
    ]
    write_table(master / "services.csv", "id,customer,point,date,description,quantity,unit,rate,vat_pct", sales)
    send_totals(office, [(point, *JANUARY, 100, "no") for point in "AB"])
    office.bill("2026-01", issue_date="2026-02-03")
    edit(master / "services.csv", "szt.", "m")
    edit(master / "services.csv", "2026-01-11,Praca,2", "2026-01-20,Praca,3")
    edit(master / "customers.csv", "DE 123", "DE123")
    send_totals(office, [("B", *JANUARY, 110, "no")])
    office.backfill("2026-01", issue_date="2026-03-05")
    return office


def xml(office, number):
    return etree.parse(document(office, number, "ksef"))


def test_each_part_of_a_long_remark_has_its_key(tmp_path):
    points = [f"5900000000000000{place:02}" for place in range(16)]
    office = open_office(tmp_path, dict.fromkeys(points, ("Firma", "9991000016")))
    write_table(
        tmp_path / "master/contracts.csv",
        "point,customer,invoice_group,valid_from,sale_tariff,group,excise",
        (
            (point, "K1", "1", "2026-01-01", "contract", "G11", "yes" if point == points[0] else "no")
            for point in points
        ),
    )
    send_totals(office, [(point, *JANUARY, 100, "no") for point in points])
    office.bill("2026-01", issue_date="2026-02-03")
    invoice = xml(office, "FV/2026/000001")
    assert ", ".join(points[1:]) in " ".join(values(invoice, "Wartosc"))
    assert len(values(invoice, "Klucz")) == len(values(invoice, "Wartosc"))


@pytest.mark.parametrize(("first", "then", "days", "days_mended"), [("yes", "no", 10, 20), ("no", "yes", 21, 11)])
def test_excise_is_owed_for_the_days_on_which_the_contract_says_so(tmp_path, first, then, days, days_mended):
    """The point takes 1,000 kWh a day, which at 5 zł/MWh bear 5 zł. A correction moves the change by ten days."""
    office = open_office(tmp_path, {"A": ("Anna", "")})

    def change_on(day, kwh):
        terms = [("2026-01-01", f"2026-01-{day - 1}", first), (f"2026-01-{day}", "", then)]
        titles = "point,customer,valid_from,valid_to,excise,sale_tariff,group"
        write_table(tmp_path / "master/contracts.csv", titles, [("A", "K1", *row, "contract", "G11") for row in terms])
        send_totals(office, [("A", *JANUARY, kwh, "no")])

    def posted(month):
        rows = office.report("journal", month, dry_run=True).filter(account="225")
        return (rows["credit"] - rows["debit"]).sum()

    def reported():
        return dict(office.report("excise", "2026-01").select("basis", "kwh").rows())

    change_on(11, 31_000)
    office.bill("2026-01", issue_date="2026-02-03")
    office.release(issue_date="2026-02-03")
    page = read_page(document(office, "FV/2026/000001", "html"))[0]
    assert f"{days * 5},00" in page.partition("akcyz")[2][:120] and "nie zawiera" not in page
    assert (reported(), posted("2026-02")) == ({"final buyer": days * 1000, "exempt": (31 - days) * 1000}, days * 5)

    change_on(21, 62_000)
    office.backfill("2026-01", issue_date="2026-03-03")
    office.release(issue_date="2026-03-03")
    change = days_mended * 10 - days * 5
    assert f"{change},00" in read_page(document(office, "FK/2026/000001", "html"))[0].partition("akcyz")[2][:160]
    assert reported() == {"final buyer": days_mended * 2000, "exempt": (31 - days_mended) * 2000}
    assert posted("2026-03") == change


def test_a_corrected_unit_is_shown_as_it_was_and_as_it_is(mended):
    assert values(xml(mended, "FK/2026/000002"), "P_8A", "P_8B", "StanPrzed") == ["szt.", "m", "2", "2", "1"]


def test_the_register_has_the_corrected_day_of_sale(mended):
    assert values(xml(mended, "FK/2026/000003"), "P_6_Do") == ["2026-01-20"]
    assert mended.report("vat", "2026-03").filter(number="FK/2026/000003")["sold_on"].item() == date(2026, 1, 20)


def test_explain_has_the_corrected_days(tmp_path):
    office = open_office(tmp_path, {"A": ("Anna", "")})
    send_totals(office, [("A", *JANUARY, 100, "no")])
    office.bill("2026-01", issue_date="2026-02-03")
    contract = ("A", "K1", "2026-01-01", "2026-01-20", "contract", "G11")
    write_table(tmp_path / "master/contracts.csv", "point,customer,valid_from,valid_to,sale_tariff,group", [contract])
    send_totals(office, [("A", "2026-01-01", "2026-01-20", 80, "no")])
    office.backfill("2026-01", issue_date="2026-02-05")
    assert "2026-01-01 to 2026-01-20, group G11" in office.explain("FK/2026/000001")


def test_a_foreign_number_that_is_only_spelled_anew_is_the_same(mended):
    assert values(xml(mended, "FK/2026/000001"), "Podmiot2//NrVatUE", "P_15") == ["123456789", "6.15"]


def test_a_foreign_recipient_keeps_its_country(mended):
    fields = ("Podmiot3//KodUE", "Podmiot3//NrVatUE", "Podmiot3//KodKraju")
    assert values(xml(mended, "FV/2026/000001"), *fields) == ["DE", "123456789", "DE"]


def test_a_points_export_has_the_services_that_name_it(mended, tmp_path):
    written = mended.export(tmp_path, "html", month="2026-01", points="A")
    assert written["number"].to_list() == ["FV/2026/000001", "FV/2026/000003", "FK/2026/000002"]


def test_jpk_marks_a_customer_who_was_entered_as_related_since_the_last_run(tmp_path):
    office = open_office(tmp_path / "office", {"A": ("Anna", "")})
    send_totals(office, [("A", *JANUARY, 100, "no")])
    office.bill("2026-01", issue_date="2026-02-03")
    write_table(office.path / "master/customers.csv", "customer,name,related", [("K1", "Anna", "yes")])
    office.report("vat", "2026-02", out=tmp_path / "vat.xml", tax_office="1471", email="a@example.com")
    assert etree.parse(tmp_path / "vat.xml").findtext(".//{*}TP") == "1"


def test_a_draft_does_not_show_the_credit_of_the_invoice_that_it_corrects(tmp_path):
    """50 kWh of export earned 40; the 100 of the proposal would earn 80."""
    office = open_office(tmp_path, {"A": ("Anna", "")})
    contract = ("A", "K1", "2026-01-01", "contract", "G11", "prosumer", "net_metering", 5)
    titles = "point,customer,valid_from,sale_tariff,group,kind,settlement,installed_kw"
    write_table(tmp_path / "master/contracts.csv", titles, [contract])
    titles = "point,period_start,period_end,import_kwh,export_kwh"
    for day, *kwh in (("2026-02-03", 100, 50), ("2026-02-10", 100_000, 100)):
        office.ingest(write_table(tmp_path / "totals.csv", titles, [("A", *JANUARY, *kwh)]))
        office.nightly(day)
    assert "Wykorzystano 40 kWh" in read_page(document(office, "FV/2026/000001", "html"))[1]
    draft = Path(office.export(tmp_path / "drafts", "html", proposals=1)["file"].item())
    assert "Wykorzystano 40 kWh" not in read_page(draft)[1]


def test_a_change_of_customer_is_to_be_read_and_a_point_with_no_meter_is_not(tmp_path):
    """A and B change hands on 16 March, and B was read then. C only gets another row, and R has no meter."""
    office = open_office(tmp_path, dict.fromkeys("ABCR", ("Anna", "")))
    rows = [(point, "K1", "2026-01-01", "2026-03-15", "G11", "") for point in "ABC"]
    rows += [(point, "K1" if point == "C" else "K2", "2026-03-16", "", "G11", "") for point in "ABC"]
    rows.append(("R", "K1", "2026-01-01", "", "R", 100))
    titles = "point,customer,valid_from,valid_to,group,hours_per_month,sale_tariff,billing_months"
    write_table(tmp_path / "master/contracts.csv", titles, ((*row, "contract", 2) for row in rows))
    read = [(point, "2026-01-01", "2026-02-28", 100, "no") for point in "ABC"]
    send_totals(office, [*read, ("B", "2026-03-01", "2026-03-15", 20, "no")])
    assert office.report("readings-due", as_of="2026-03-15").is_empty()
    assert office.report("readings-due", as_of="2026-03-25")["point", "due"].rows() == [("A", date(2026, 3, 16))]
