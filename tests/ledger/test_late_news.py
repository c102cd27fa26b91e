"""What is typed in or mended after its days were invoiced. office.py gives the rates."""

import pytest

from taryfa.flows.warehouse.opening import open_store
from tests.ledger.office import UNREVIEWED, amounts

pytestmark = pytest.mark.long


def test_a_control_readings_highest_power_is_charged(quick):
    """10 kW too many cost ten times energa-operator's 34.84 zł/kW each."""
    firm = {"group": "C21", "contracted_power_kw": 45, "capacity_coefficient": 1}
    quick.contracts(firm | {"valid_from": "2026-03-01"})
    quick.reading("A", "2026-03-01", {"all": 0, "peak_hours": 0}, meter="M")
    quick.reading("A", "2026-04-01", {"all": 9000, "peak_hours": 5000, "max_kw": 40})
    quick.bill("2026-03")
    quick.reading("A", "2026-03-15", {"all": 4000, "peak_hours": 2000, "max_kw": 55})
    assert amounts(quick.backfill("2026-03")) == ["correction 3484.00 801.32 4285.32"]


def test_a_late_reading_on_the_day_of_a_new_multiplier_is_no_control_reading(quick):
    quick.settings(UNREVIEWED)
    quick.contracts()
    quick.ingest(quick.index_file("regular", ("2022-01-01", 1000), ("2022-02-01", 1744)))
    quick.nightly("2022-02-02")
    meter = {"point": "A", "meter": "M"}
    quick.table("meters", meter | {"valid_to": "2022-01-14"}, meter | {"valid_from": "2022-01-15", "multiplier": 2})
    quick.nightly("2022-02-03")
    assert quick.rows("SELECT code FROM held") == ["multiplier_not_read"]
    quick.ingest(quick.index_file("asked-for", ("2022-01-15", 1300)))
    assert quick.nightly("2022-02-04").held.is_empty()
    assert quick.rows("SELECT sum(kwh)::INT FROM bills") == [str(300 + 2 * 444)]


@pytest.mark.parametrize("slip", ["customer", "nip"])
def test_an_older_invoice_follows_its_mended_buyer(quick, slip):
    quick.settings('[billing]\nreview = "corrections"\nstart = 2022-03-01\n')
    quick.send("2022-01-01", "2022-01-31")
    days = {"issue_date": "2022-02-05", "period_start": "2022-01-01", "period_end": "2022-01-31"}
    quick.table("older_invoices", {"number": "E/1", "point": "A", "net": 200, "vat": 10, "vat_pct": 5} | days)
    right = {"customer": "K", "name": "Młyn", "nip": "1234563218"}
    for buyer in (right | {slip: {"customer": "L", "nip": "5260250274"}[slip]}, right):
        quick.table("customers", buyer)
        quick.contracts({"customer": buyer["customer"]})
        quick.reviewed.backfill("2022-01")
    quick.release()
    assert quick.rows("SELECT customer, buyer_nip, gross FROM documents WHERE kind = 'correction'") == [
        "K 1234563218 15.00"
    ]
    quick.contracts({"customer": "L"})  # once it is corrected it stands, and stops nothing else
    assert "was not checked" in quick.backfill("2022-01").warnings.filter(kind="older_invoice")["message"].item()


def test_a_backfill_corrects_a_recipients_name(quick):
    quick.contracts({"customer": "K", "recipient": "S"})
    quick.totals("2022-01-01", "2022-01-31", 744)
    commune, school = {"customer": "K", "name": "Gmina"}, {"customer": "S", "name": "Szkoła nr 1"}
    quick.table("customers", commune, school | {"name": "Szkoła nr 11"})
    quick.nightly("2022-02-01")
    quick.table("customers", commune)
    assert quick.backfill("2022-01").bills.is_empty()
    quick.table("customers", commune, school)
    assert quick.nightly("2022-02-02").bills.is_empty()
    assert quick.reviewed.backfill("2022-01").proposals["code"].to_list() == ["buyer"]
    assert amounts(quick.release()) == ["correction 0.00 0.00 0.00"]
    assert open_store(quick.path).scan("bills").select("reason", "recipient_name").collect().row(-1) == (
        "buyer",
        "Szkoła nr 1",
    )
    assert quick.backfill("2022-01").bills.is_empty()


@pytest.mark.parametrize("between", ["swap", "kept reading"])
def test_a_sub_meters_index_reaches_back_past_readings_that_end_no_period(quick, between):
    """At 10 kWh a day, January is left 434 kWh: 105.90 + 4.12 + 0.39 + 1.76. At 11, 403: 98.33 + 3.83 + 0.36 + 1.64."""
    quick.settings(UNREVIEWED)
    quick.contracts({}, {"point": "S", "parent_point": "A", "billing_months": 2})
    quick.send("2022-01-01", "2022-02-28")
    quick.reading("S", "2022-01-01", 0, meter="M")
    if between == "swap":
        quick.swap("S", "2022-02-10", "N", old_index=400, index=400)
    else:
        quick.reading("S", "2022-02-10", 400, invoice=False)
    for day, index, net in (("2022-03-02", 590, "134.16"), ("2022-03-03", 649, "126.15")):
        quick.reading("S", "2022-03-01", index)
        quick.nightly(day)
        assert quick.rows("SELECT sum(net) FROM bills WHERE point = 'A' AND period_end = '2022-01-31'") == [net]


@pytest.mark.parametrize("day", ["2022-02-20", "2022-02-28", "2022-03-01"])
def test_the_older_systems_last_index_counts_though_it_comes_late(quick, day):
    """March's 21.99, and for 310 kWh 75.64 + 2.95 + 0.28 + 1.26."""
    quick.settings(UNREVIEWED + "start = 2022-03-01\n")
    quick.contracts()
    quick.ingest(quick.index_file("read", ("2022-01-12", 0), ("2022-04-01", 790)))
    quick.nightly("2022-04-02")
    quick.ingest(quick.index_file("billed-elsewhere", (day, 480)))
    quick.nightly("2022-04-03")
    assert quick.rows("SELECT sum(kwh)::INT, sum(net) FROM bills") == ["310 102.12"]


def test_a_late_fee_in_a_pause_is_the_reason_on_the_invoice_after_it(quick):
    quick.contracts({"valid_to": "2022-01-31"}, {"valid_from": "2022-03-01"})
    quick.totals("2022-01-01", "2022-01-31", 744)
    quick.totals("2022-03-01", "2022-03-31", 743)
    quick.nightly("2022-04-02")
    quick.table("fees", {"point": "A", "date": "2022-02-10", "fee": "visit", "amount": 50})
    night = quick.nightly("2022-04-03")
    assert (amounts(night), night.bills["reason"].to_list()) == (["correction 50.00 2.50 52.50"], ["fee"])


def test_a_swap_that_is_a_points_latest_reading_does_not_run_on_into_the_next_point(quick):
    quick.contracts({}, {"point": "B", "valid_from": "2022-02-21"})
    quick.reading("A", "2022-01-01", 0, meter="M")
    quick.reading("A", "2022-02-01", 300)
    quick.swap("A", "2022-02-10", "N", old_index=400, index=0)
    quick.reading("B", "2022-02-21", 0, meter="X")
    quick.reading("B", "2022-03-01", 80)
    quick.nightly("2022-03-02")
    billed = quick.rows("SELECT point, period_start, period_end, kwh::INT FROM bills ORDER BY ALL")
    assert billed == ["A 2022-01-01 2022-01-31 300", "B 2022-02-21 2022-02-28 80"]
