"""The journal, on documents that can be worked out in the head.

January 2022 bears 5% of VAT, and a firm's MWh 4.60 zł of excise.
A, a home, pays its distributor 214.29 zł for 744 kWh, of which 7.07 + 0.67 + 3.02 + 13.25 = 24.01 zł are levies.
F, a firm, buys 1,000 kWh at 0.50 zł, and a service for 100 zł at 23%. All three are invoiced on 2 February.
"""

import shutil

import polars as pl
import pytest

from tests.ledger.office import UNREVIEWED, Office
from tests.ledger.test_audits import plant

FIRM = {"point": "F", "distribution_tariff": "", "sale_tariff": "contract", "group": "C11", "valid_to": "2022-01-31"}
STATEMENT = (
    ":20:ST1\n:25:PL61109010140000071219812874\n:28C:1/1\n:60F:C220201PLN0,00\n"
    ":61:2202200220C120,00NTRFNONREF\n:86:rachunek babci\n:62F:C220228PLN120,00\n-\n"
)
PAYMENTS = [
    {"id": "W1", "customer": "A", "date": "2022-02-10", "amount": 200, "kind": "payment"},
    {"id": "K1", "customer": "F", "date": "2022-02-11", "amount": 300, "kind": "security"},
    {"id": "U1", "customer": "A", "date": "2022-02-12", "amount": 5, "kind": "write_off"},
]


def posted(office, month, **options):
    rows = office.report("journal", month, **options)
    assert rows.group_by("date", "document").agg((pl.col("debit") - pl.col("credit")).sum())["debit"].abs().max() == 0
    told = rows.select("document", row=pl.format("{} {}", "account", pl.col("debit") - pl.col("credit")))
    return dict(told.group_by("document").agg(pl.col("row").str.join(", ")).rows())


@pytest.fixture(scope="module")
def february(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("journal") / "office")
    office.contracts({"valid_to": "2022-01-31"}, FIRM)
    office.table(
        "prices", {"point": "F", "valid_from": "2022-01-01", "component": "energy", "rate": 0.5, "unit": "zł/kWh"}
    )
    office.table(
        "services",
        {"id": 1, "customer": "F", "date": "2022-01-10", "description": "Plomba", "rate": 100, "vat_pct": 23},
    )
    office.table("payments", *PAYMENTS)
    office.totals("2022-01-01", "2022-01-31", 744)
    office.totals("2022-01-01", "2022-01-31", 1000, points="F")
    office.bill("2022-01", issue_date="2022-02-02")
    (statement := office.path.parent / "bank.sta").write_text(STATEMENT)
    office.ingest(statement)
    return office


@pytest.fixture
def books(february, tmp_path):
    return Office.existing(shutil.copytree(february.path, tmp_path / "books"))


def test_each_document_is_posted_and_the_summary_adds_them_up(february, cli):
    assert sorted(posted(february, "2022-02", dry_run=True).values()) == [
        "130 120.00, 245 -120.00",
        "130 200.00, 201 -200.00",
        "130 300.00, 246 -300.00",
        "201 123.00, 221-23 -23.00, 703 -100.00",
        "201 225.00, 221-5 -10.71, 701 -190.28, 702 -24.01",
        "201 525.00, 403 4.60, 221-5 -25.00, 225 -4.60, 700 -500.00",
        "761 5.00, 201 -5.00",
    ]
    summary = cli(f"report journal --month 2022-02 --summary --dry-run --format csv -w {february.path}").out
    assert "2022-02-28,PK/2022/02,201,873.00,205.00\n" in summary
    assert february.rows("FROM journal") == []


def test_a_service_is_in_the_reports_and_can_be_explained(february):
    sales = february.report("sales", "2022-01").filter(group="services")
    assert sales.select("kwh", "net").rows() == [(0, 100)]
    ((number, vat),) = february.report("vat", "2022-02").filter(net=100).select("number", "vat").rows()
    assert (vat, "Plomba" in february.explain(number)) == (23, True)


@pytest.mark.long
def test_what_is_learnt_after_a_month_was_handed_over_goes_into_the_open_one(books):
    handed_over = books.report("journal", "2022-02", out=books.path.parent / "journal.xlsx")
    assert pl.read_excel(books.path.parent / "journal.xlsx")["account"].to_list() == handed_over["account"].to_list()
    (key,) = books.rows("SELECT transfer FROM unmatched_payments")
    books.table("assignments", {"transfer": key, "customer": "A"})
    books.table("payments", PAYMENTS[0] | {"amount": 100}, *PAYMENTS[1:])
    books.contracts({"valid_to": "2022-01-31"}, FIRM | {"excise": "no"})
    books.totals("2022-01-01", "2022-01-31", 1100, points="F")
    books.settings(UNREVIEWED + '[journal]\nbank = "131"\n')
    books.backfill("2022-01", issue_date="2022-02-25")

    assert books.report("journal", "2022-02").equals(handed_over)
    assert posted(books, "2022-03") == {
        key: "245 120.00, 201 -120.00",
        "W1": "201 100.00, 131 -100.00",
        "FK/2022/000001": "201 52.50, 225 4.60, 221-5 -2.50, 403 -4.60, 700 -50.00",
    }
    assert books.report("journal", "2022-04").is_empty()
    assert books.rows("SELECT sum(debit - credit) FROM journal WHERE account = '201'") == ["700.50"]
    assert books.rows("SELECT sum(balance) FROM balances") == ["700.50"]
    assert books.audit().is_empty()


@pytest.mark.long
def test_the_audit_finds_a_journal_that_lacks_a_posting(books):
    books.report("journal", "2022-02")
    plant(
        books, "journal", lambda rows: rows.filter(~pl.col("account").is_in(["703", "221-23"]), pl.col("amount") != 123)
    )
    plant(books, "journal", lambda rows: rows.filter(pl.col("account") != "761"))
    assert books.audit()["finding"].to_list() == [
        "the journal has 0.00 zł of VAT at 23%, and the reports have 23.00",
        "the journal has 545.00 zł of receivables, and the reports have 668.00",
        "the journal has 714.29 zł of revenue, and the reports have 814.29",
        "the postings of U1 on 2022-02-12 are out of balance by -5.00 zł",
    ]
