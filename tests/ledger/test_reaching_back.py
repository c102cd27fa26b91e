"""Changes that move an invoice which ended before their own days. office.py gives the rates."""

import pytest

from tests.ledger.office import amounts

pytestmark = pytest.mark.long


@pytest.mark.parametrize("first_job", ["nightly", "bill"])
def test_a_move_out_takes_its_days_off_the_invoice_that_bore_the_months_charges(quick, first_job):
    """20/28 of February's 5.26, 0.33 and 13.25 are 3.76, 0.24 and 9.46. The VAT of 121.52 falls from 6.08 to 5.81."""
    quick.contracts()
    quick.ingest(quick.index_file("read", ("2022-01-01", 0), ("2022-02-10", 300)))
    quick.nightly("2022-02-11") if first_job == "nightly" else quick.bill("2022-02", issue_date="2022-02-11")
    assert "correction -5.38 -0.27 -5.65" in amounts(quick.move("A", "2022-02-21", index=380, dry_run=True).effect)
    quick.move("A", "2022-02-21", index=380)
    night = quick.nightly("2022-02-22")
    assert amounts(night) == ["correction -5.38 -0.27 -5.65", "invoice 20.67 1.03 21.70"]
    assert night.bills["reason"][0] == "contract"


def test_a_monthly_price_from_after_the_reading_corrects_the_invoice_that_bore_that_month(quick):
    """Half of February at 38 zł in place of 10."""
    quick.contracts({"distribution_tariff": "", "sale_tariff": "contract"})
    energy = {"point": "A", "valid_from": "2022-01-01", "component": "energy", "rate": "0.5", "unit": "zł/kWh"}
    fixed = energy | {"component": "sale_fixed", "rate": 10, "unit": "zł/m-c"}
    quick.table("prices", energy, fixed)
    quick.ingest(quick.index_file("read", ("2022-01-01", 0), ("2022-02-10", 300)))
    quick.nightly("2022-02-11")
    quick.table("prices", energy, fixed | {"valid_to": "2022-02-14"}, fixed | {"valid_from": "2022-02-15", "rate": 38})
    night = quick.nightly("2022-02-12")
    assert (amounts(night), night.bills["reason"].to_list()) == (["correction 14.00 0.70 14.70"], ["rate"])


def test_a_fee_on_a_leavers_last_invoice_is_not_billed_again_on_the_return(quick):
    left = {"valid_to": "2022-01-31"}
    quick.contracts(left)
    quick.table("fees", {"point": "A", "date": "2022-02-10", "fee": "visit", "amount": 50, "customer": "A"})
    quick.totals("2022-01-01", "2022-01-31", 744)
    assert amounts(quick.nightly("2022-02-11")) == ["invoice 264.29 13.21 277.50"]
    quick.contracts(left, {"valid_from": "2022-03-01"})
    quick.totals("2022-03-01", "2022-03-31", 743)
    night = quick.nightly("2022-04-01")
    assert amounts(night) == ["correction -50.00 -2.50 -52.50", "invoice 264.03 13.20 277.23"]
    assert night.bills["reason"][0] == "fee"


def test_a_sub_meters_index_reaches_all_the_main_meters_months_since_the_one_before(quick):
    """At 10 kWh a day, January is left 434 kWh: 105.90 + 4.12 + 0.39 + 1.76. At 11, 403: 98.33 + 3.83 + 0.36 + 1.64."""

    def januarys_net(day):
        quick.nightly(day)
        return quick.rows("SELECT sum(net) FROM bills WHERE point = 'A' AND period_end = '2022-01-31'")

    quick.contracts({}, {"point": "S", "parent_point": "A", "billing_months": 2})
    quick.send("2022-01-01", "2022-02-28")
    quick.ingest(quick.index_file("first", ("2022-01-01", 0), point="S"))
    assert quick.nightly("2022-02-01").held["point"].to_list() == ["A"]
    quick.ingest(quick.index_file("next", ("2022-03-01", 590), point="S"))
    assert januarys_net("2022-03-02") == ["134.16"]
    quick.ingest(quick.index_file("mended", ("2022-03-01", 649), point="S"))
    assert januarys_net("2022-03-03") == ["126.15"]


def test_a_fee_that_is_passed_on_follows_the_other_tariffs_rate(quick):
    quick.contracts({"distribution_tariff": "", "sale_tariff": "kghm-reserve", "group": "C11"})
    quick.table("fees", {"point": "A", "date": "2022-01-10", "fee": "visit", "tariff": "energa-operator"})
    quick.totals("2022-01-01", "2022-01-31", 1000)
    (folder := quick.path / "tariffs/energa-operator").mkdir()
    rates = "valid_from,component,variant,rate,unit,clause\n2022-01-01,fees,visit,100,zł,1\n"
    (folder / "rates.csv").write_text(rates)
    assert len(quick.nightly("2022-02-01").bills) == 1
    (folder / "rates.csv").write_text(rates.replace(",100,", ",110,"))
    assert list(map(str, quick.nightly("2022-02-02").proposals["gross"])) == ["10.50"]


def test_an_estimate_gives_up_the_later_days_that_turn_out_to_be_another_customers(quick):
    """January goes by February: 1,104 kWh in 672 hours, and then 1 kWh an hour. A MWh costs 323.50 zł."""
    sold = {"distribution_tariff": "", "sale_tariff": "kghm-reserve", "group": "C11"}
    quick.settings("[estimation]\nenabled = true\n")
    quick.contracts(sold)
    quick.send("2022-02-01", "2022-02-10")
    quick.send("2022-02-11", "2022-02-28", 2)
    quick.nightly("2022-03-01")
    quick.contracts(sold | {"valid_to": "2022-02-10"}, sold | {"valid_from": "2022-02-11", "customer": "L"})
    quick.nightly("2022-03-02")
    january = "SELECT net, reason FROM bills WHERE period_end = '2022-01-31' ORDER BY bill_id"
    assert quick.rows(january) == ["395.41", "-154.73 contract"]  # 744 kWh cost 240.68
