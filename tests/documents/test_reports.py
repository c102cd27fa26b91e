"""The reports, on bills that can be worked out in the head, and tied to the demo's ledger.

A, a firm, pays 0.50 zł a kWh in January and 0.60 in February; B, read once for both months, pays 0.50. Both pay 10 zł
a month, and VAT of 23%.

    issued       bill                      net       VAT
    2 March      A, January, 100 kWh       60.00     13.80
    2 March      A, February, 200 kWh      130.00    29.90
    2 March      B, 590 kWh in 59 days     315.00    72.45
    1 April      A, February, 40 kWh more  24.00     5.52
"""

import json
import re
import shlex
import shutil
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest
from lxml import etree

from taryfa import Workspace
from tests.documents.office import open_office, send_totals, write_table
from tests.ksef.stand_in import ksef_number

JPK = {"tax_office": "1001", "email": "biuro@example.com"}


def as_text(rows, *columns):
    def cell(value):
        return f"{value.normalize():f}" if isinstance(value, Decimal) else str(value)

    return [" ".join(map(cell, row)) for row in rows.select(columns or rows.columns).rows()]


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    buyers = {"A": ("=Firma <A> & Syn", "9991000016"), "B": ("Jan Nowak", "")}
    workspace = open_office(tmp_path_factory.mktemp("books"), buyers)
    prices = [(point, "2026-01-01", "", "sale_fixed", 10, "zł/m-c") for point in buyers]
    energy = ("A", "2026-01-01", "2026-01-31", "0.50"), ("A", "2026-02-01", "", "0.60"), ("B", "2026-01-01", "", "0.50")
    prices += [(*days, "energy", rate, "zł/kWh") for *days, rate in energy]
    write_table(workspace.path / "master/prices.csv", "point,valid_from,valid_to,component,rate,unit", prices)
    months = ("A", "2026-01-01", "2026-01-31", 100, "no"), ("A", "2026-02-01", "2026-02-28", 200, "no")
    send_totals(workspace, [*months, ("B", "2026-01-01", "2026-02-28", 590, "no")])
    workspace.bill("2026-01", "2026-02", issue_date="2026-03-02")
    send_totals(workspace, [("A", "2026-02-01", "2026-02-28", 240, "no")])
    workspace.backfill("2026-02", issue_date="2026-04-01")
    payments = [("W1", "K1", "2026-03-20", 100), ("W2", "K2", "2099-01-01", 500)]
    write_table(workspace.path / "master/payments.csv", "id,customer,date,amount", payments)
    return workspace


def test_sales_has_each_kwh_once_in_its_month_of_supply(books):
    assert as_text(books.sql("SELECT point, month, kwh, net FROM sales ORDER BY ALL")) == [
        "A 2026-01-01 100 60",
        "A 2026-02-01 240 154",
        "B 2026-01-01 310 165",
        "B 2026-02-01 280 150",
    ]


def test_the_change_in_sales_is_split(books):
    """70 kWh more were first invoiced, at January's 0.50 zł; 200 kWh cost 0.10 zł more; the correction adds 24 zł."""
    assert as_text(books.report("sales", "2026-02")) == ["G11 all 520 304 0.5846 410 225 79 35 20 24"]


def test_vat_goes_by_the_month_of_issue(books):
    columns = ("kind", "customer", "sold_on", "net", "vat", "gross")
    assert sorted(as_text(books.report("vat", "2026-03"), *columns)) == [
        "invoice K1 2026-01-31 60 13.8 73.8",
        "invoice K1 2026-02-28 130 29.9 159.9",
        "invoice K2 2026-02-28 315 72.45 387.45",
    ]
    assert as_text(books.report("vat", "2026-04", "2026-12"), *columns) == ["correction K1 2026-02-28 24 5.52 29.52"]


def test_excise_is_five_zloty_a_mwh(books):
    assert as_text(books.report("excise", "2026-01", "2026-02")) == [
        "2026-01-01 final buyer 5 2 410 2.05",
        "2026-02-01 final buyer 5 2 520 2.6",
    ]


def test_debts_are_as_they_stood_on_the_day(books):
    def owed(day):
        return as_text(books.report("ageing", as_of=day), "customer", "days_overdue", "age", "gross")

    assert owed("2026-03-01") == []
    assert owed("2026-03-16") == ["K1 0 not due 73.8", "K1 0 not due 159.9", "K2 0 not due 387.45"]
    assert owed("2026-04-20") == ["K1 35 31-60 133.7", "K1 5 1-30 29.52", "K2 35 31-60 387.45"]


def test_a_payment_of_the_future_clears_no_debt_today(books):
    assert as_text(books.sql("SELECT paid, balance FROM balances WHERE customer = 'K2'")) == ["0 387.45"]
    assert as_text(books.sql("SELECT unpaid FROM open_items WHERE customer = 'K2'")) == ["387.45"]


def test_what_was_invoiced_later_is_accrued(books):
    assert as_text(books.report("accrual", as_of="2026-02-28"), "point", "period_end", "net", "is_estimated") == [
        "A 2026-01-31 60 False",
        "A 2026-02-28 154 False",
        "B 2026-02-28 315 False",
    ]
    assert set(map(str, books.report("accrual", as_of="2026-03-02")["period_start"])) == {"2026-03-01"}


def test_jpk_lists_each_document_by_its_ksef_number(books, tmp_path):
    books = Workspace(shutil.copytree(books.path, tmp_path / "books"))
    (books.path / "taryfa.toml").write_text(
        (books.path / "taryfa.toml").read_text(encoding="utf-8") + "[ksef]\nsince = 2026-02-01\n", encoding="utf-8"
    )
    books.report("vat", "2026-03", out=tmp_path / "early.xml", **JPK)
    assert len(etree.parse(tmp_path / "early.xml").findall(".//{*}DI")) == 2
    firm = books.report("vat", "2026-03").filter(customer="K1")["number"]
    numbers = {number: ksef_number(serial) for serial, number in enumerate(firm, 1)}
    books.ksef_record(write_table(tmp_path / "numbers.csv", "number,ksef_number", numbers.items()))
    books.report("vat", "2026-03", out=tmp_path / "jpk.xml", **JPK)

    root = etree.parse(tmp_path / "jpk.xml")
    fields = ("NrKontrahenta", "NazwaKontrahenta", "NrKSeF", "BFK", "K_19", "K_20")
    rows = {tuple(row.findtext(f"{{*}}{name}") for name in fields) for row in root.iterfind(".//{*}SprzedazWiersz")}
    assert rows == {
        ("9991000016", "=Firma <A> & Syn", ksef_number(1), None, "60.00", "13.80"),
        ("9991000016", "=Firma <A> & Syn", ksef_number(2), None, "130.00", "29.90"),
        ("BRAK", "Jan Nowak", None, "1", "315.00", "72.45"),
    }
    assert [each.text for each in root.find(".//{*}SprzedazCtrl")] == ["3", "116.15"]


def test_the_formats(books, cli, tmp_path):
    march = f"report vat --month 2026-03 -w {books.path}"
    assert "In all: net 505.00, vat 116.15, gross 621.15." in cli(march).out
    assert len(cli(f"{march} --format csv").out.splitlines()) == 4
    assert sorted(row["net"] for row in json.loads(cli(f"{march} --format json").out)) == [60, 130, 315]
    assert cli(f"{march} --format xlsx").status == 0
    assert pl.read_excel(tmp_path / "vat-2026-03.xlsx")["buyer_name"][0] == "=Firma <A> & Syn"


@pytest.mark.parametrize(
    ("call", "status", "message"),
    [
        ("sale --month 2026-03", 2, "did you mean sales?"),
        ("vat", 2, "takes --month"),
        ("ageing --month 2026-03", 2, "takes --as-of"),
        ("sales --month 2026-03 --format jpk", 2, "the report vat of one --month"),
        ("vat --month 2026-03 --format jpk", 2, "needs --tax-office"),
        ("vat --month 2026-03 --email a@b.pl", 2, "are for --format jpk"),
        ("vat --month 2026-03 --out vat.doc", 2, "must end in"),
        ("vat --month 2026-03 --format jpk --tax-office Łódź --email a@b.pl", 1, "four digits"),
        ("accrual --as-of 2099-01-01", 1, "has not ended"),
    ],
)
def test_a_wrong_call_is_told_why(books, cli, call, status, message):
    ended = cli(f"report {call} -w {books.path}")
    assert (ended.status, message in " ".join(ended.err.split())) == (status, True)


def test_tables_are_exported_for_a_range_of_months(books, cli, tmp_path):
    assert cli(f"export --from 2026-01 --to 2026-02 --format csv -w {books.path}").status == 0
    assert len((tmp_path / "export/bills-2026-01-to-2026-02.csv").read_text(encoding="utf-8").splitlines()) == 5
    assert cli(f"export --issued 2026-04 --to 2026-06 --format csv -w {books.path}").status == 0
    assert len((tmp_path / "export/bills-issued-2026-04-to-2026-06.csv").read_text(encoding="utf-8").splitlines()) == 2
    assert cli(f"export --issued 2026-04 --to 2026-03 --format csv -w {books.path}").status == 2


@pytest.mark.xdist_group("demo")
@pytest.mark.long
def test_each_report_ties_to_the_ledger(demo):
    workspace, ever = demo[0], ("2019-01", "2026-12")

    def total(query):
        return workspace.sql(query).row(0)

    def sums(rows, *columns):
        return tuple(rows[column].sum() for column in columns)

    sold = "FROM bills WHERE kind <> 'forecast'"
    assert sums(workspace.report("sales", *ever), "kwh", "net") == total(f"SELECT sum(kwh), sum(net) {sold}")
    # A report leaves earlier invoices out, where the view goes through them all.
    for month, *sold_then in workspace.sql("SELECT month, sum(kwh), sum(net) FROM sales GROUP BY ALL").rows():
        assert sums(workspace.report("sales", f"{month:%Y-%m}"), "kwh", "net") == tuple(sold_then)
    register = workspace.report("vat", *ever)
    assert sums(register, "net", "vat", "gross") == total(f"SELECT sum(net), sum(vat), sum(gross) {sold}")
    levies = "component IN ('oze', 'cogeneration', 'capacity', 'quality')"
    assert sums(workspace.report("levies", *ever), "quantity", "net") == total(
        f"SELECT sum(quantity), sum(net) FROM bill_lines WHERE {levies}"
    )
    assert sums(workspace.report("excise", *ever), "kwh") == total(
        "SELECT sum(quantity) FROM bill_lines WHERE component IN ('energy', 'energy_resale', 'offset_excise')"
    )
    assert sums(workspace.report("ageing"), "gross") == total("SELECT sum(balance) FROM balances WHERE balance > 0")
    (day_before,) = total("SELECT min(issue_date) - 1 FROM documents")
    accrued = workspace.report("accrual", as_of=day_before).filter(is_estimated=False)
    read = f"SELECT kwh, net {sold} AND estimated_kwh = 0 UNION ALL SELECT kwh, net FROM proposals"
    assert sums(accrued, "kwh", "net") == total(f"SELECT sum(kwh), sum(net) FROM ({read})")


@pytest.mark.xdist_group("demo")
@pytest.mark.long
def test_the_page_that_closes_a_month_and_a_year_runs(demo, cli, tmp_path):
    page = (Path(__file__).parents[2] / "docs/reports.md").read_text(encoding="utf-8")
    commands = re.findall(r"(?m)^taryfa (.*?)(?: +#.*)?$", "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)))
    assert [cli(f"{command} -w {shlex.quote(str(demo[0].path))}").status for command in commands] == [0] * 13
    assert {path.name for path in (tmp_path / "close").iterdir()} >= {"sales-2026.xlsx", "accrual-2026-06.xlsx"}
