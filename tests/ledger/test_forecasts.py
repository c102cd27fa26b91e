"""What a forecast goes by, and the older system's forecasts. office.py works the amounts out."""

from datetime import date
from decimal import Decimal

import pytest

from tests.ledger.office import UNREVIEWED, amounts
from tests.reference import clock
from tests.reference.forecasts import expected_kwh, hours_of

FORECASTS = "[accounts]\nforecasts = true\n"
OWN_PRICE = {"distribution_tariff": "", "sale_tariff": "contract"}


@pytest.mark.long
def test_the_older_systems_forecasts_are_settled_and_not_raised_again(quick):
    quick.settings(f"{UNREVIEWED}start = 2022-01-01\n{FORECASTS}")
    quick.contracts({"valid_from": "2021-01-01", "billing_months": 2})
    days = {"issue_date": "2021-12-20", "period_start": "2021-12-20", "period_end": "2022-01-31"}
    theirs = {"number": "P/1", "kind": "forecast", "point": "A", "net": 100, "vat": 5, "vat_pct": 5, **days}
    quick.table("older_invoices", theirs, theirs | {"number": "P/2", "point": "B"})
    quick.send("2022-01-01", "2022-02-28")
    first = quick.nightly("2022-02-01")
    assert (amounts(first), first.warnings.filter(kind="unused_row")["point"].to_list()) == ([], ["B"])
    quick.nightly("2022-03-01")
    quick.table("older_invoices", theirs | {"net": 200, "vat": 10})
    quick.nightly("2022-03-02")
    assert quick.rows("SELECT kind, reason, gross, forecasts, amount_due FROM bills ORDER BY bill_id") == [
        "invoice 427.16 105.00 322.16",  # 214.29 + 195.67, less 2 × 1.57 of subscription, with 20.34 of VAT
        "correction forecast 0.00 105.00 -105.00",
    ]


@pytest.mark.parametrize(("month", "kwh"), [(9, 720), (10, 372.5)])
def test_from_october_2026_the_declared_use_comes_before_last_months(quick, it_is, month, kwh):
    """Each took 1 kWh an hour in the month before, and B took 2 a year ago. October has 745 hours."""
    it_is("2026-12-31")
    opens = date(2026, month, 1)
    before, year_ago = clock.month_of(opens, -1), clock.month_of(opens, -12)
    quick.settings(f"{UNREVIEWED}start = {opens}\n{FORECASTS}")
    home = {"distribution_tariff": "tauron-dystrybucja", "valid_from": year_ago, "billing_months": 2}
    quick.contracts(*(home | {"point": point, "annual_kwh": 4380} for point in "AB"))
    used = {"A": {before: Decimal(hours_of(before))}}
    used["B"] = used["A"] | {year_ago: Decimal(2 * hours_of(year_ago))}
    quick.send(str(before), str(clock.days_of_month(before)[-1]), points="AB")
    quick.send(str(year_ago), str(clock.days_of_month(year_ago)[-1]), 2, points="B")
    quick.nightly(clock.month_of(opens, 1))
    expected = [expected_kwh(opens, months, Decimal(4380)) for months in used.values()]
    assert expected[0] == kwh
    assert quick.sql("SELECT kwh FROM stored.calculations ORDER BY point")["kwh"].to_list() == expected


@pytest.mark.long
def test_a_forecast_across_the_year_takes_each_months_rates_and_is_settled(quick):
    """Made-up rates of 0.20 and 0.30 zł, and nothing else, on 1 kWh an hour: 744 kWh in either month."""
    quick.settings(UNREVIEWED + FORECASTS)
    quick.contracts({"valid_from": "2025-12-01", "billing_months": 3, "annual_kwh": 8760} | OWN_PRICE)
    energy = {"point": "A", "component": "energy", "unit": "zł/kWh"}
    old, new = {"valid_from": "2025-12-01", "valid_to": "2025-12-31"}, {"valid_from": "2026-01-01"}
    quick.table("prices", energy | old | {"rate": "0.20"}, energy | new | {"rate": "0.30"})
    assert amounts(quick.nightly("2026-02-01")) == ["forecast 372.00 85.56 457.56"]
    quick.send("2025-12-01", "2026-02-28")
    quick.nightly("2026-03-01")
    assert quick.rows("SELECT net, forecasts FROM bills WHERE kind = 'invoice'") == ["573.60 457.56"]  # and 672 × 0.30


def sell_at_half_a_zloty(office, **terms):
    """January's forecast is for 744 kWh: 372.00 zł, and 85.56 of VAT."""
    office.settings(FORECASTS)
    office.contracts({"valid_from": "2026-01-01", "annual_kwh": 8760} | OWN_PRICE | terms)
    price = {"point": "A", "valid_from": "2026-01-01", "component": "energy", "rate": "0.5", "unit": "zł/kWh"}
    office.table("prices", price)


def test_bill_settles_a_forecast_of_over_a_year_before(quick, it_is):
    it_is("2027-02-05")
    sell_at_half_a_zloty(quick, billing_months=12)
    quick.ingest(quick.index_file("first", ("2026-01-01", 0)))
    assert amounts(quick.nightly("2026-02-01")) == ["forecast 372.00 85.56 457.56"]
    quick.ingest(quick.index_file("late", ("2027-02-03", 9000)))
    quick.bill("2027-02")
    assert quick.rows("SELECT gross, forecasts FROM bills WHERE kind = 'invoice'") == ["5535.00 457.56"]


def test_a_forecast_for_days_that_have_become_history_is_taken_back(quick):
    sell_at_half_a_zloty(quick, billing_months=2)
    quick.nightly("2026-02-01")
    sell_at_half_a_zloty(quick, billing_months=2, bill_from="2026-02-01")
    quick.nightly("2026-02-02")
    assert amounts(quick.release()) == ["forecast -372.00 -85.56 -457.56"]


@pytest.mark.parametrize(
    ("successor", "since", "settled"), [("L", "2021-12-16", "0.00"), ("K", "2022-01-10", "105.00")]
)
def test_an_older_forecast_is_settled_only_for_whoever_had_its_first_day(quick, successor, since, settled):
    quick.settings("[billing]\nstart = 2022-01-01\n")
    left = {"customer": "K", "valid_from": "2021-01-01", "valid_to": "2021-12-15"}
    quick.contracts(left, {"customer": successor, "valid_from": since})
    days = {"issue_date": "2021-12-01", "period_start": "2021-12-01", "period_end": "2021-12-31"}
    theirs = {"number": "P/1", "kind": "forecast", "point": "A", "net": 100, "vat": 5, "vat_pct": 5, **days}
    quick.table("older_invoices", theirs)
    quick.send("2022-01-01", "2022-01-31")
    warnings = quick.nightly("2022-02-01").warnings
    assert quick.rows("SELECT forecasts FROM bills") == [settled]
    assert ("unused_row" in warnings["kind"]) == (successor == "L")
