"""The meter's facts on the page, in the XML and in `explain`."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from lxml import etree

from taryfa import TaryfaError
from taryfa.flows.messages import language
from taryfa.flows.outputs.invoices.bill import Fact
from taryfa.flows.outputs.invoices.line_table import lay_out_lines
from taryfa.flows.outputs.invoices.loading import load_documents
from taryfa.flows.outputs.invoices.measurements import describe_measurements
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.opening import open_store
from tests.documents.office import SELLER, document, edit, open_office, read_page, send_totals, write_table
from tests.documents.test_ksef import as_xml, values

JANUARY = date(2026, 1, 1), date(2026, 1, 31)


@pytest.fixture(scope="module")
def indexed(tmp_path_factory):
    """310 kWh by a multiplier of 10, and a new price from the 11th."""
    workspace = open_office(tmp_path_factory.mktemp("indexed"), {"P": ("Anna", "9991000016")})
    master = workspace.path / "master"
    write_table(master / "meters.csv", "point,meter,multiplier", [("P", "L1", 10)])
    prices = [("P", "2026-01-01", "2026-01-10", "0.50"), ("P", "2026-01-11", "", "0.60")]
    titles = "point,valid_from,valid_to,rate,component,unit"
    write_table(master / "prices.csv", titles, [(*each, "energy", "zł/kWh") for each in prices])
    indexes = [("P", "L1", day, "1.8.0", index, "customer") for day, index in (("2026-01-01", 70), ("2026-02-01", 101))]
    workspace.ingest(write_table(workspace.path / "indexes.csv", "point,meter,read_at,register,index,read_by", indexes))
    workspace.bill("2026-01", issue_date="2026-02-02")
    return workspace


@pytest.fixture(scope="module")
def first(indexed):
    return next(load_documents(open_store(indexed.path), pl.Series([1]), Settings()))


def fact(name, value, text=None, days=JANUARY):
    return Fact(name, None, "all", *days, Decimal(value), text)


def test_indexes_and_how_use_was_shared_are_in_every_format(indexed):
    text, rows = read_page(document(indexed, "1", "html"))
    assert "Energia pobrana L1 01.01.2026 70 01.02.2026 101 10 310 kWh" in rows
    assert "Sposób odczytu podany przez odbiorcę" in text
    assert "Zużycie według dni (01–10.01.2026) 100 kWh Zużycie według dni (11–31.01.2026) 210 kWh" in text
    remarks = values(etree.parse(document(indexed, "1", "ksef")), "Wartosc")
    assert "licznik L1; wskazanie z 01.01.2026: 70; wskazanie z 01.02.2026: 101; mnożna 10; 310 kWh" in remarks
    assert {"podany przez odbiorcę", "100 kWh", "210 kWh"} <= set(remarks)
    assert "meter L1, import, 2026-02-01: 101" in indexed.explain(1)


def test_each_figure_has_its_unit(first):
    year_before = date(2025, 1, 1), date(2025, 1, 31)
    facts = [
        *(fact("year_before_m3", 70, days=year_before), fact("gas_factor", "11.463"), fact("deposit", "17.5")),
        *(fact("capacity_kwh", 600, "K2"), fact("capacity_coefficient", "0.5", "K2"), fact("loss_pct", 3)),
    ]
    told = describe_measurements(replace(first.bills[0], facts=facts), language("en"))
    assert [" ".join(f"{label}: {value}".split()) for label, value in told] == [
        "The contract's losses: 3%",
        "Conversion factor: 11.463 kWh/m³",
        "The capacity fee's hours, class K2: 600 kWh × 0.50",
        "Deposit left: PLN 17.50",
        "Use a year before (01–31/01/2025): 70 m³",
    ]


def test_reactive_energy_is_printed_as_kvarh_and_tg_phi(first):
    [bill] = first.bills
    item = bill.lines[0].item._replace(component="reactive")
    line = bill.lines[0]._replace(item=item, determinant="reactive_excess_kwh", date_to=JANUARY[1])
    bill = replace(bill, lines=[line], facts=[fact("inductive_kvarh", 500), fact("tg_phi", "0.523456")])
    name, _, quantity, unit, *_ = lay_out_lines(bill, language("pl")).rows[1].cells
    assert (name.split()[-3:], quantity, unit) == (["tg", "φ", "0,5235"], "500", "kvarh")
    assert values(as_xml(first, bills=[bill]), "P_8B", "P_8A", "P_9A", "P_11") == ["500", "kvarh", "50.00"]


def test_only_the_clerk_sees_that_a_rate_is_unconfirmed(first):
    bill = replace(first.bills[0], lines=[first.bills[0].lines[0]._replace(is_confirmed=False)])
    names = [lay_out_lines(bill, language("en"), marks_unconfirmed=each).rows[1].cells[0] for each in (False, True)]
    assert names == ["Energy", "Energy\xa0†"]


@pytest.mark.long
def test_the_older_systems_invoice_is_cited_and_never_exported_and_a_reissue_names_what_it_replaces(tmp_path):
    buyers = {"P": ("Firma", "9991000016")}
    workspace = open_office(tmp_path, buyers, f"{SELLER}\n[billing]\nstart = 2026-02-01\n")
    send_totals(workspace, [("P", *JANUARY, 100, "no"), ("P", "2026-02-01", "2026-02-28", 100, "no")])
    titles = "number,issue_date,point,period_start,period_end,net,vat,vat_pct"
    write_table(tmp_path / "master/older_invoices.csv", titles, [("E/1", "2026-02-03", "P", *JANUARY, 50, 11.5, 23)])
    correction, invoice = workspace.backfill("2026-01", "2026-02", issue_date="2026-03-02").bills.sort("kind")["number"]

    text, _ = read_page(document(workspace, correction, "html"))
    assert "Dotyczy faktury E/1 z dnia 03.02.2026" in text
    assert "Przed korektą 23% 50,00 11,50 61,50 Po korekcie 23% 60,00 13,80 73,80" in text
    assert "podatek akcyzowy według stawki 5,00 zł/MWh" in text
    assert "Korekta zmienia ilość" not in text  # the older invoice's excise is not known
    cited = values(etree.parse(document(workspace, correction, "ksef")), "NrFaKorygowanej", "P_15")
    assert cited == ["E/1", "12.30"]
    table = pl.read_parquet(workspace.export(tmp_path / "out", "parquet", month="2026-01")["file"][0])
    assert table.select("number", "corrects_number").rows() == [(correction, "E/1")]
    with pytest.raises(TaryfaError, match="E/1 was issued by the older system"):
        document(workspace, "E/1", "pdf")

    edit(tmp_path / "master/customers.csv", "9991000016", "9992000308")
    reversal, afresh = workspace.reissue(invoice, why="błędny NIP", issue_date="2026-03-03").bills.sort("kind")[
        "number"
    ]
    assert f"Wystawiona w miejsce faktury {invoice}" in read_page(document(workspace, afresh, "html"))[0]
    fields = values(etree.parse(document(workspace, reversal, "ksef")), "Podmiot2//NIP", "PrzyczynaKorekty", "P_15")
    assert fields == ["9991000016", "korekta faktury do zera; błędny NIP", "-73.80"]
