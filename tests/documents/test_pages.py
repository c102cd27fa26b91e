"""What a customer reads. The amounts follow from office.py: 100 kWh × 0.50 + 10 = 60.00 net, 13.80 VAT."""

import subprocess
from decimal import Decimal
from pathlib import Path

import pytest
from lxml import html

from taryfa.flows.jobs.export import export
from taryfa.flows.messages.notation import NOTATIONS
from tests.documents.office import LONG_ID, document, number_of, read_page, text_of


def page_of(workspace, point, kind="invoice", place=0):
    return read_page(document(workspace, number_of(workspace, point, kind, place), "html"))


def test_an_invoice_has_its_parties_lines_vat_and_due_date(office):
    text, rows = page_of(office, LONG_ID)
    assert rows[1:4] == [
        "Sprzedaż energii elektrycznej 60,00",
        "Energia czynna 01–31.01.2026 100 kWh 0,5000 zł/kWh 23% 50,00",
        "Opłata handlowa 01–31.01.2026 1 m-c 10,00 zł/m-c 23% 10,00",
    ]
    assert rows[-2:] == ["23% 60,00 13,80 73,80", "Razem 60,00 13,80 73,80"]
    for expected in (
        "Faktura VAT nr FV/2026/",
        "Sprzedawca Żółć Energia sp. z o.o. ul. Gęsia 1, 90-001 Łódź NIP 1234563218",
        "Nabywca Łucja Źdźbło",
        f"(PPE) {LONG_ID} Grupa taryfowa G11 Okres rozliczeniowy 01.01.2026 – 31.01.2026",
        "Do zapłaty 73,80 zł Termin płatności 16.03.2026 Rachunek 48 9990 0004 0000 0000 1234 5678",
        "Od 100 kWh energii czynnej naliczono podatek akcyzowy według stawki 5,00 zł/MWh, w kwocie 0,50 zł.",
        "Taryfa sprzedaży ceny według umowy",
    ):
        assert expected in text


def test_a_correction_shows_before_after_difference_and_reason(office):
    text, rows = page_of(office, LONG_ID, "correction")
    assert rows[2:4] == [
        "Energia czynna było 01–28.02.2026 200 kWh 0,5000 zł/kWh 23% 100,00",
        "jest 01–28.02.2026 240 kWh 0,5000 zł/kWh 23% 120,00 +20,00",
    ]
    assert (
        "Przed korektą 23% 110,00 25,30 135,30 Po korekcie 23% 130,00 29,90 159,90 Różnica 23% 20,00 4,60 24,60" in text
    )
    assert f"Dotyczy faktury {number_of(office, LONG_ID, 'invoice', 1)} z dnia 02.03.2026" in text
    assert "Przyczyna korekty korekta danych pomiarowych" in text
    assert "Opłata handlowa" not in text


def test_a_second_correction_starts_where_the_first_ended(office):
    text, rows = page_of(office, LONG_ID, "correction", 1)
    assert rows[2:4] == [
        "Energia czynna było 01–28.02.2026 240 kWh 0,5000 zł/kWh 23% 120,00",
        "jest 01–28.02.2026 240 kWh 0,4000 zł/kWh 23% 96,00 −24,00",
    ]
    assert "Przed korektą 23% 130,00 29,90 159,90 Po korekcie 23% 106,00 24,38 130,38" in text
    assert f"Wcześniejsze korekty {number_of(office, LONG_ID, 'correction')}" in text
    assert "Do zwrotu lub rozliczenia 29,52 zł" in text
    assert "Termin płatności" not in text


def test_a_reversal_goes_to_the_customer_who_was_billed(office):
    text, _ = page_of(office, "moved", "correction")
    assert "Nabywca Jan Dawny" in text
    assert "korekta faktury do zera" in text
    assert "Po korekcie 23% 0,00 0,00 0,00 Różnica 23% −60,00 −13,80 −73,80" in text


def test_a_new_name_is_a_correction_of_no_amount_and_the_invoice_keeps_the_old_one(office):
    text, _ = page_of(office, "renamed", "correction")
    assert "Nabywca przed korektą Stara Nazwa S.A." in text
    assert "Nabywca po korekcie Nowa Nazwa S.A." in text
    assert "Korekta nie zmienia kwot faktury." in text
    assert "Nabywca Stara Nazwa S.A." in page_of(office, "renamed")[0]


def test_an_estimate_is_marked(office):
    text, rows = page_of(office, "estimated")
    assert [row.startswith("Energia czynna (szacunek)") for row in rows if "szacunek" in row] == [True]
    assert "Zużycie 100 kWh zostało oszacowane: szacunek operatora." in text
    assert "szac" not in page_of(office, LONG_ID)[0]


def test_the_chart_shows_the_ledger_as_the_bill_found_it(office):
    def bars(point, kind, place):
        page = html.parse(document(office, number_of(office, point, kind, place), "html"))
        return [text_of(bar) for bar in page.xpath("//div[@class='bars']/div")]

    assert bars(LONG_ID, "invoice", 0) == ["100"]
    assert bars(LONG_ID, "invoice", 1) == ["100", "200"]
    assert bars(LONG_ID, "correction", 0) == ["100", "240"]
    assert bars("moved", "invoice", 1) == ["100"]  # not offset by the reversal for another customer


def test_a_forecast_says_that_it_is_no_vat_invoice(accounts):
    """8,760 kWh a year is 744 in January: 382.00 net."""
    text, rows = page_of(accounts, "P", "forecast")
    assert text.startswith("Forecast of charges")
    assert "Total 382.00 87.86 469.86" in rows
    assert "A forecast is not a VAT invoice." in text


def test_the_account_leads_from_the_gross_to_the_amount_due(accounts):
    """1,416 kWh and two months are 728.00 net and 895.44 gross. Of the forecast, 369.86 is still unpaid."""
    text, rows = page_of(accounts, "P")
    assert rows[-3:] == [
        "This invoice, gross PLN 895.44",
        "Forecasts settled PLN −469.86",
        "Balance brought forward PLN 369.86",
    ]
    assert "Amount due PLN 795.44" in text


@pytest.mark.long
def test_every_demo_page_has_the_ledgers_totals(demo, tmp_path):
    workspace, _ = demo
    bills = workspace.sql("""
        SELECT number, d.net, d.vat, d.gross, bool_or(component = 'gas')
        FROM documents d JOIN bills USING (number) JOIN bill_lines USING (bill_id) GROUP BY ALL
    """)
    files = export(workspace.path, tmp_path, "html", bills=bills["number"]).select("file", "number")
    kinds = set()
    for _, *amounts, is_gas, file in bills.join(files, on="number").iter_rows():
        text, rows = read_page(Path(file))
        assert " ".join(["Razem", *(f"{each:,}".replace(",", " ").replace(".", ",") for each in amounts)]) in rows
        assert ("Sprzedaż paliwa gazowego" in text) == is_gas
        kinds.add(is_gas)
    assert len(files) == len(bills)
    assert kinds == {True, False}


@pytest.mark.long
def test_a_prosumer_sees_the_credit_and_the_zones(demo):
    workspace, _ = demo
    point, used = workspace.sql("""
        SELECT point, amount FROM credits JOIN bills USING (point, period_end)
        WHERE credits.kind = 'used' AND amount > 0 AND "group" = 'G12w' ORDER BY period_end DESC
    """).row(0)
    text, rows = page_of(workspace, point, place=-1)
    assert f"Wykorzystano {used} zł".replace(".", ",") in rows
    assert f"Pokryto z depozytu prosumenckiego −{used} zł".replace(".", ",") in rows
    assert "nocna dzienna" in text


@pytest.mark.parametrize(("point", "kind"), [(LONG_ID, "invoice"), (LONG_ID, "correction"), ("renamed", "correction")])
def test_the_pdf_says_all_that_the_html_says(office, point, kind):
    file = document(office, number_of(office, point, kind), "pdf")
    printed = subprocess.run(["pdftotext", "-layout", file, "-"], capture_output=True, encoding="utf-8", check=True)
    assert set(page_of(office, point, kind)[0].split()) <= set(printed.stdout.split())


def test_a_pdf_is_the_same_each_time(office):
    first = document(office, "1", "pdf").read_bytes()
    assert first.startswith(b"%PDF-")
    assert document(office, "1", "pdf").read_bytes() == first


@pytest.mark.parametrize(
    ("value", "polish", "english"),
    [
        ("1234567.50", "1\xa0234\xa0567,50", "1,234,567.50"),
        ("-0.05", "−0,05", "−0.05"),
        ("-0.00", "0,00", "0.00"),
        ("0.123456789012", "0,123456789012", "0.123456789012"),
    ],
)
def test_numbers_are_written_in_full(value, polish, english):
    assert [NOTATIONS[language].money(Decimal(value)) for language in ("pl", "en")] == [polish, english]
