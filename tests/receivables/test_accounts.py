"""Forecasts, payments and interest. Statutory interest was 8.25% to 8 March 2022, and 9% from then to 6 April."""

import html
import re
from pathlib import Path

import pytest
from pypdf import PdfReader

import taryfa
from tests.ledger.office import GAS, amounts

ACCOUNT = "SELECT gross, interest, balance_before, amount_due FROM bills ORDER BY bill_id"
INTEREST = "[accounts]\ninterest = true\n"
FORECASTS = "[accounts]\nforecasts = true\n"


def pay(office, *rows):
    columns = ("date", "amount", "kind", "bill")
    payments = (
        {"id": number, "customer": "A", **dict(zip(columns, row, strict=False))} for number, row in enumerate(rows)
    )
    office.table("payments", *payments)


@pytest.fixture
def owing(quick):
    """225.00 zł, due on 15 February."""
    quick.contracts()
    quick.send("2022-01-01", "2022-03-31")
    quick.bill("2022-01", issue_date="2022-02-01")
    return quick


def test_with_no_payments_kept_a_bill_asks_only_for_itself(owing):
    owing.bill("2022-02", issue_date="2022-03-01")
    assert owing.rows(ACCOUNT) == ["225.00 0.00 225.00", "205.45 0.00 205.45"]


@pytest.mark.long
@pytest.mark.parametrize(("paid", "expected"), [(200, "25.00 230.45"), (225, "0.00 205.45"), (500, "-275.00 -69.55")])
def test_an_under_or_overpayment_goes_on_the_next_bill(owing, paid, expected):
    pay(owing, ("2022-02-10", paid))
    owing.bill("2022-02", issue_date="2022-03-01")
    assert owing.rows(ACCOUNT)[1] == f"205.45 0.00 {expected}"
    assert owing.rows("SELECT balance FROM balances") == [expected.split()[1]]


def test_a_debt_is_carried_once_and_an_overpayment_until_it_is_used(office):
    office.settings("batch_points = 1\n")
    office.contracts(
        {"customer": "A"}, {"point": "B", "customer": "A"}, {"point": "C"}, {"point": "D", "customer": "C"}
    )
    office.send("2022-01-01", "2022-01-31", points="ABCD")
    opening = {"date": "2021-12-31", "kind": "opening"}
    office.table(
        "payments",
        {"id": 1, "customer": "A", "amount": 40, **opening},
        {"id": 2, "customer": "C", "amount": -300, **opening},
    )
    office.bill("2022-01", issue_date="2022-02-01")
    assert office.rows("SELECT amount_due FROM bills ORDER BY bill_id") == ["265.00", "225.00", "-75.00", "150.00"]


@pytest.mark.long
def test_refunds_and_write_offs(owing):
    pay(owing, ("2022-02-10", 300), ("2022-02-20", 80, "refund"), ("2022-02-25", 5, "write_off"))
    assert owing.rows("SELECT billed, paid, other, balance FROM balances") == ["225.00 220.00 -5.00 0.00"]


@pytest.mark.long
def test_money_goes_to_the_oldest_debt_unless_it_names_a_bill(owing):
    owing.bill("2022-02", issue_date="2022-03-01")
    unpaid = "SELECT reference, unpaid FROM open_items ORDER BY ALL"
    pay(owing, ("2022-03-05", 230))
    assert owing.rows(unpaid) == ["FV/2022/000002 200.45"]
    pay(owing, ("2022-03-05", 230, "payment", "FV/2022/000002"))
    assert owing.rows(unpaid) == ["FV/2022/000001 200.45"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("payments", "interest"),
    [
        ([("2022-02-15", 225)], "0.00"),
        ([("2022-02-16", 225)], "0.05"),  # 225 × 8.25% ÷ 365
        ([("2022-03-18", 225)], "1.62"),  # 225 × (21 × 8.25% + 10 × 9%) ÷ 365
        ([("2022-02-25", 125), ("2022-03-18", 100)], "1.00"),  # 125 × 10 × 8.25% ÷ 365 + 100 × 2.6325 ÷ 365
        ([("2022-05-01", 225)], "2.40"),  # still unpaid on 1 April: 225 × (21 × 8.25% + 24 × 9%) ÷ 365
    ],
)
def test_interest_runs_from_the_day_after_the_due_date_through_the_payment(owing, payments, interest):
    owing.settings(INTEREST)
    pay(owing, *payments)
    owing.bill("2022-02", "2022-03", issue_date="2022-04-01")
    assert owing.rows("SELECT interest, gross FROM bills ORDER BY bill_id")[1:] == [f"{interest} 205.45", "0.00 224.73"]


@pytest.mark.long
def test_interest_is_given_back_when_a_payment_turns_up(owing):
    owing.settings(INTEREST)
    owing.bill("2022-02", issue_date="2022-03-01")  # 225 × 14 × 8.25% ÷ 365
    pay(owing, ("2022-02-15", 225), ("2022-03-15", 206.16))
    owing.bill("2022-03", issue_date="2022-04-01")
    assert owing.rows(ACCOUNT)[1:] == ["205.45 0.71 225.00 431.16", "224.73 -0.71 0.00 224.02"]


@pytest.mark.long
def test_money_that_names_a_later_bill_leaves_the_older_one_overdue(owing):
    owing.bill("2022-02", issue_date="2022-03-01")
    owing.settings(INTEREST)
    pay(owing, ("2022-03-02", 205.45, "payment", "FV/2022/000002"), ("2022-03-18", 225))
    owing.bill("2022-03", issue_date="2022-04-01")
    assert owing.rows(ACCOUNT)[2] == "224.73 1.62 0.00 226.35"


@pytest.mark.long
@pytest.mark.parametrize(
    ("issued", "due"), [("2022-02-05", "2022-02-21"), ("2022-04-02", "2022-04-19"), ("2022-02-04", "2022-02-18")]
)
def test_a_due_date_moves_past_a_weekend_and_easter(quick, issued, due):
    quick.settings(INTEREST)
    quick.contracts()
    quick.send("2022-01-01", "2022-02-28")
    quick.bill("2022-01", issue_date=issued)
    pay(quick, (due, 225))
    quick.bill("2022-02", issue_date="2022-05-04")
    assert quick.rows("SELECT due_date, interest FROM bills ORDER BY bill_id") == [f"{due} 0.00", "2022-05-18 0.00"]


@pytest.mark.long
def test_a_day_off_that_an_issued_bill_names_is_not_charged(quick, monkeypatch):
    quick.settings(INTEREST)
    quick.contracts()
    quick.send("2022-01-01", "2022-02-28")
    with monkeypatch.context() as older:
        older.setattr("taryfa.transforms.invoicing.documents.on_a_working_day", lambda days: days)
        quick.bill("2022-01", issue_date="2022-02-05")
    pay(quick, ("2022-02-22", 225))
    quick.bill("2022-02", issue_date="2022-03-01")
    assert quick.rows("SELECT due_date, interest FROM bills ORDER BY bill_id") == ["2022-02-19 0.00", "2022-03-15 0.05"]


@pytest.mark.long
def test_a_customer_who_has_left_owes_interest_for_paying_late(owing):
    owing.settings(INTEREST)
    owing.contracts({"valid_to": "2022-01-31"})
    pay(owing, ("2022-03-18", 225))
    assert owing.rows("SELECT interest, balance FROM balances") == ["1.62 1.62"]
    assert owing.rows("SELECT reference, unpaid FROM open_items") == ["interest 1.62"]
    pay(owing, ("2022-03-18", 225), ("2022-05-02", 1.62))
    assert owing.nightly("2022-06-01").bills.is_empty()
    assert owing.rows("SELECT interest, balance FROM balances") == ["1.62 0.00"]
    owing.contracts({"valid_to": "2022-01-31"}, {"valid_from": "2022-03-01"})
    owing.bill("2022-03", issue_date="2022-06-02")
    assert owing.rows(ACCOUNT)[1] == "224.73 1.62 -1.62 224.73"
    assert owing.rows("SELECT interest, balance FROM balances") == ["1.62 224.73"]


@pytest.mark.long
def test_a_business_in_a_households_group_can_be_put_on_the_commercial_rate(owing):
    owing.settings(INTEREST)
    owing.table("customers", {"customer": "A", "interest_rate": "commercial"})
    pay(owing, ("2022-03-18", 225))
    owing.bill("2022-02", issue_date="2022-04-01")
    assert owing.rows(ACCOUNT)[1] == "205.45 2.25 0.00 207.70"  # 225 × 31 × 11.75% ÷ 365


@pytest.mark.long
def test_an_opening_balance_has_its_own_due_date(quick):
    quick.settings(INTEREST)
    quick.contracts()
    quick.send("2022-01-01", "2022-02-28")
    opening = {"id": 1, "customer": "A", "date": "2022-01-01", "amount": 1000, "due_date": "2022-02-19"}
    quick.table("payments", opening)
    with pytest.raises(taryfa.TaryfaError, match="only an opening balance has a due date"):
        quick.refresh()
    quick.table("payments", opening | {"kind": "opening"})
    quick.bill("2022-01", issue_date="2022-02-15")
    quick.bill("2022-02", issue_date="2022-03-01")  # from Monday the 21st: 1,000 × 8 × 8.25% ÷ 365
    assert quick.rows(ACCOUNT) == ["225.00 0.00 0.00 225.00", "205.45 1.81 1000.00 1207.26"]
    assert quick.rows("SELECT due_date FROM open_items WHERE reference = '1'") == ["2022-02-19"]


def words_of(written):
    (file,) = map(Path, written["file"])
    text = (
        PdfReader(file).pages[0].extract_text() if file.suffix == ".pdf" else re.sub("<[^>]*>", " ", file.read_text())
    )
    return " ".join(html.unescape(text).split())


@pytest.mark.parametrize("format", ["pdf", "html"])
def test_a_statement_is_a_reminder_while_a_debt_is_overdue(owing, tmp_path, format):
    owing.settings(INTEREST + '[documents]\nlanguage = "en"\n')
    owing.table("customers", {"customer": "A", "name": "#panic() <i>Żak</i>"})
    pay(owing, ("2022-02-25", 125), ("2022-04-01", 101.35))
    late = words_of(owing.export(tmp_path / "late", format, statement=True, as_of="2022-03-18"))
    # 125 × 10 × 8.25% ÷ 365 + 100 × (21 × 8.25% + 10 × 9%) ÷ 365 = 1.00
    expected = ("Payment reminder", "#panic() <i>Żak</i>", "Please pay PLN 101.00", "15/02/2022 31 225.00 100.00")
    assert [each for each in (*expected, "21 8.25% 100.00", "10 9% 100.00") if each not in late] == []
    paid = words_of(owing.export(tmp_path / "paid", format, statement=True, customers="A", as_of="2022-04-05"))
    assert all(each in paid for each in ("Statement of account", "Due now PLN 0.00", "All interest 1.35"))
    with pytest.raises(taryfa.TaryfaError, match="Nobody had an overdue debt"):
        owing.export(tmp_path / "none", format, statement=True, as_of="2022-04-05")


def test_a_statement_is_refused_where_it_would_mislead(owing, tmp_path):
    with pytest.raises(taryfa.TaryfaError, match="No payments are kept"):
        owing.export(tmp_path / "out", statement=True, customers="A")
    pay(owing, ("2022-02-25", 125))
    with pytest.raises(taryfa.TaryfaError, match="no customer Z"):
        owing.export(tmp_path / "out", statement=True, customers="Z")
    with pytest.raises(taryfa.TaryfaError, match="takes only"):
        owing.export(tmp_path / "out", statement=True, month="2022-01")


@pytest.mark.long
def test_a_forecast_is_settled_on_the_periods_invoice(office):
    """8,760 kWh a year is 1 kWh an hour. Billed every two months, the subscription is 1.58 for 3.15."""
    office.settings(FORECASTS)
    office.contracts({"billing_months": 2, "annual_kwh": 8760})
    assert office.nightly("2022-01-20").bills.is_empty()
    forecast = office.nightly("2022-02-01")
    assert amounts(forecast) == ["forecast 212.72 10.64 223.36"]
    assert office.nightly("2022-02-02").bills.is_empty()
    office.deliver("2022-01-01", "2022-02-28")
    assert amounts(office.nightly("2022-03-01")) == ["invoice 406.82 20.34 427.16"]
    assert office.rows("SELECT forecasts, amount_due FROM bills WHERE kind = 'invoice'") == ["223.36 203.80"]
    assert office.rows("SELECT balance FROM balances") == ["427.16"]
    assert office.rows("FROM bill_lines WHERE bill_id = 1") == []
    assert office.audit(replay=forecast.run_id).is_empty()
    assert office.audit().is_empty()


@pytest.mark.long
def test_a_forecast_goes_by_the_same_days_of_the_year_before(office):
    office.settings(FORECASTS)
    office.contracts({"billing_months": 2})
    office.send("2021-01-01", "2021-01-31", 2)
    assert amounts(office.bill("2022-01")) == ["forecast 405.01 20.25 425.26"]  # 406.58 - 3.15 + 1.58


@pytest.mark.long
def test_a_forecast_is_cancelled_with_its_contract(office):
    office.settings(FORECASTS)
    office.contracts({"billing_months": 2, "annual_kwh": 8760})
    office.nightly("2022-02-01")
    office.contracts({"point": "B", "valid_from": "2022-06-01"})
    assert office.nightly("2022-02-02").bills.is_empty()
    assert amounts(office.release()) == ["forecast -212.72 -10.64 -223.36"]
    assert office.backfill("2022-01").bills.is_empty()


@pytest.mark.long
def test_a_point_with_no_known_use_gets_a_warning_for_a_forecast(office):
    office.settings(FORECASTS)
    office.contracts({"billing_months": 2, "annual_kwh": ""})
    assert "fill in declared_kwh" in office.bill("2022-01").warnings["message"].item()


@pytest.mark.long
def test_gas_forecasts_are_at_least_a_week_apart(office):
    """168 m³ a week are 1,680 kWh, or 177.74 zł. The month's subscription of 53.61 zł goes on the first."""
    office.settings(FORECASTS + "gas_forecast_days = 7\n")
    office.contracts(GAS | {"valid_from": "2022-06-01", "annual_kwh": ""})
    office.table("heat_values", {"month": "2022-04", "mj_per_m3": 36})
    office.send("2022-06-01", "2022-06-21", column="m3")
    nights = {day: amounts(office.nightly(f"2022-06-{day}")) for day in (10, 15, 17)}
    assert nights == {10: ["forecast 231.35 0.00 231.35"], 15: [], 17: ["forecast 177.74 0.00 177.74"]}
    office.settings(FORECASTS + "gas_forecast_days = 6\n")
    with pytest.raises(taryfa.TaryfaError, match="gas_forecast_days"):
        office.nightly("2022-06-30")
