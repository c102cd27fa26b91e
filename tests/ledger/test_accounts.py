"""Forecasts, payments and interest. Statutory interest was 8.25% to 8 March 2022, and 9% from then to 6 April."""

import pytest

import taryfa
from tests.ledger.office import GAS, amounts

pytestmark = pytest.mark.long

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
def owing(office):
    """225.00 zł, due on 15 February."""
    office.contracts()
    office.send("2022-01-01", "2022-03-31")
    office.bill("2022-01", issue_date="2022-02-01")
    return office


def test_with_no_payments_kept_a_bill_asks_only_for_itself(owing):
    owing.bill("2022-02", issue_date="2022-03-01")
    assert owing.rows(ACCOUNT) == ["225.00 0.00 225.00", "205.45 0.00 205.45"]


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


def test_refunds_and_write_offs(owing):
    pay(owing, ("2022-02-10", 300), ("2022-02-20", 80, "refund"), ("2022-02-25", 5, "write_off"))
    assert owing.rows("SELECT billed, paid, other, balance FROM balances") == ["225.00 220.00 -5.00 0.00"]


def test_money_goes_to_the_oldest_debt_unless_it_names_a_bill(owing):
    owing.bill("2022-02", issue_date="2022-03-01")
    unpaid = "SELECT reference, unpaid FROM open_items ORDER BY ALL"
    pay(owing, ("2022-03-05", 230))
    assert owing.rows(unpaid) == ["FV/2022/000002 200.45"]
    pay(owing, ("2022-03-05", 230, "payment", "FV/2022/000002"))
    assert owing.rows(unpaid) == ["FV/2022/000001 200.45"]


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


def test_interest_is_given_back_when_a_payment_turns_up(owing):
    owing.settings(INTEREST)
    owing.bill("2022-02", issue_date="2022-03-01")  # 225 × 14 × 8.25% ÷ 365
    pay(owing, ("2022-02-15", 225), ("2022-03-15", 206.16))
    owing.bill("2022-03", issue_date="2022-04-01")
    assert owing.rows(ACCOUNT)[1:] == ["205.45 0.71 225.00 431.16", "224.73 -0.71 0.00 224.02"]


def test_money_that_names_a_later_bill_leaves_the_older_one_overdue(owing):
    owing.bill("2022-02", issue_date="2022-03-01")
    owing.settings(INTEREST)
    pay(owing, ("2022-03-02", 205.45, "payment", "FV/2022/000002"), ("2022-03-18", 225))
    owing.bill("2022-03", issue_date="2022-04-01")
    assert owing.rows(ACCOUNT)[2] == "224.73 1.62 0.00 226.35"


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


def test_a_forecast_goes_by_the_same_days_of_the_year_before(office):
    office.settings(FORECASTS)
    office.contracts({"billing_months": 2})
    office.send("2021-01-01", "2021-01-31", 2)
    assert amounts(office.bill("2022-01")) == ["forecast 405.01 20.25 425.26"]  # 406.58 - 3.15 + 1.58


def test_a_forecast_is_cancelled_with_its_contract(office):
    office.settings(FORECASTS)
    office.contracts({"billing_months": 2, "annual_kwh": 8760})
    office.nightly("2022-02-01")
    office.contracts({"point": "B", "valid_from": "2022-06-01"})
    assert office.nightly("2022-02-02").bills.is_empty()
    assert amounts(office.release()) == ["forecast -212.72 -10.64 -223.36"]
    assert office.backfill("2022-01").bills.is_empty()


def test_a_point_with_no_known_use_gets_a_warning_for_a_forecast(office):
    office.settings(FORECASTS)
    office.contracts({"billing_months": 2, "annual_kwh": ""})
    assert "fill in annual_kwh" in office.bill("2022-01").warnings["message"].item()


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
