"""Backfills: corrections, their causes and their limits."""

import pytest

from tests.ledger.office import GAS, LEDGER, amounts

CORRECTIONS = "SELECT point, corrects, reason, net FROM bills WHERE kind = 'correction' ORDER BY bill_id"


@pytest.fixture
def billed(quick):
    quick.contracts()
    quick.send("2022-01-01", "2022-01-31")
    quick.bill("2022-01")
    return quick


@pytest.mark.long
def test_new_readings_make_a_correction_of_the_difference_and_a_repeat_makes_none(billed):
    billed.send("2022-01-01", "2022-01-31", 2)
    dry = billed.backfill("2022-01", dry_run=True)
    real = billed.backfill("2022-01")
    assert amounts(real) == ["correction 192.29 9.62 201.91"]
    assert real.bills.equals(dry.bills)
    assert billed.rows(CORRECTIONS) == ["A 1 readings 192.29"]
    assert billed.backfill("2022-01").bills.is_empty()


@pytest.mark.long
def test_a_withdrawn_file_brings_back_what_it_replaced(billed):
    mistake = billed.send("2022-01-01", "2022-01-31", 2)
    billed.backfill("2022-01")
    billed.withdraw(mistake.name)
    assert billed.rows("SELECT sum(import_kwh), count(*) FROM readings") == ["744.0000 744"]
    assert amounts(billed.backfill("2022-01")) == ["correction -192.29 -9.62 -201.91"]


def test_each_cause_is_named(billed):
    billed.own_rate("2022-01-01,2022-01-31,G11,network_variable,all,0.25,zł/kWh,erratum")  # 186.00 for 181.54
    billed.backfill("2022-01")
    billed.settings('[billing]\nvat = "per_line"\n')  # a VAT of 10.93 for 10.94
    billed.backfill("2022-01")
    billed.contracts({"phases": 3})  # 7.91 in place of 5.26
    billed.backfill("2022-01")
    assert billed.rows(CORRECTIONS) == ["A 1 rate 4.46", "A 1 setting 0.00", "A 1 contract 2.65"]


def test_a_withdrawn_contract_reverses_its_bills(billed):
    billed.contracts({"point": "B", "valid_from": "2022-06-01"})
    assert amounts(billed.backfill("2022-01")) == ["correction -214.29 -10.71 -225.00"]


def test_a_bill_to_the_wrong_customer_is_reversed_and_issued_anew(billed):
    billed.contracts({"customer": "K"})
    billed.backfill("2022-01")
    assert billed.rows("SELECT kind, customer, gross FROM bills ORDER BY bill_id") == [
        "invoice A 225.00",
        "correction A -225.00",
        "invoice K 225.00",
    ]


def test_a_name_is_corrected_with_no_change_of_amount(billed):
    billed.table("customers", {"customer": "A", "name": "Anna Nowak"})
    billed.backfill("2022-01")
    assert billed.rows("SELECT buyer_name, reason, gross FROM bills ORDER BY bill_id") == [
        "225.00",
        "Anna Nowak buyer 0.00",
    ]


@pytest.mark.long
def test_a_new_reading_moves_a_later_months_band(quick):
    quick.contracts({"annual_kwh": ""})
    quick.send("2022-01-01", "2022-02-28", 0.8)  # 595.2 kWh by the end of January, 1,132.8 by the end of February
    quick.nightly("2022-03-01")
    quick.send("2022-01-10", "2022-01-10", 4)  # 76.8 more: February passes 1,200 kWh
    quick.nightly("2022-03-02")
    february = "SELECT component, sum(net) FROM bill_lines WHERE bill_id = 4 GROUP BY ALL ORDER BY ALL"
    assert quick.rows(february) == ["capacity 3.78", "transition 0.23"]  # 9.46 - 5.68, and 0.33 - 0.10


@pytest.mark.long
def test_a_backfill_keeps_to_its_points_and_its_tariff(quick):
    quick.contracts({}, {"point": "B"}, {"point": "C", "sale_tariff": "kghm-reserve", "sale_group": "C11"})
    quick.send("2022-01-01", "2022-01-31", points="ABC")
    quick.bill("2022-01")
    quick.send("2022-01-01", "2022-01-31", 0.5, points="ABC")
    assert quick.backfill("2022-01", points="B").bills["point"].to_list() == ["B"]
    assert quick.backfill("2022-01", tariff="kghm-reserve").bills["point"].to_list() == ["C"]


@pytest.mark.long
def test_gas_recovers_an_undercharge_for_the_last_period_only(office):
    """fm-gorzyce-gas 4.13. At 36 MJ/m³ a m³ is 10 kWh, and so 1.058 zł."""
    office.contracts(GAS | {"valid_from": "2022-04-01"})
    office.table("heat_values", *({"month": f"2022-0{month}", "mj_per_m3": 36} for month in (3, 4)))
    office.send("2022-04-01", "2022-05-31", column="m3")
    office.bill("2022-04", "2022-05")
    office.send("2022-04-01", "2022-05-31", 2, column="m3")
    assert amounts(office.backfill("2022-04", "2022-05")) == ["correction 787.15 0.00 787.15"]  # 744 m³
    assert office.rows("SELECT period_start, kind, net FROM unbilled") == ["2022-04-01 limit 761.76"]  # 720 m³
    assert office.audit().is_empty()
    assert amounts(office.backfill("2022-04", "2022-05", beyond_limits=True)) == ["correction 761.76 0.00 761.76"]
    assert office.rows("FROM unbilled") == []
    assert office.sql(LEDGER).equals(office.afresh("2022-04", "2022-05").sql(LEDGER))


@pytest.mark.long
def test_a_replay_uses_the_inputs_of_its_run(billed):
    billed.send("2022-01-01", "2022-01-31", 2)
    billed.contracts({"group": "G12"})
    corrected = billed.backfill("2022-01").run_id
    billed.withdraw(billed.sent[1].name)
    billed.own_rate("2022-01-01,2022-01-31,G12,network_variable,day,0.5,zł/kWh,erratum")
    billed.backfill("2022-01")
    assert billed.audit(replay=2).is_empty()
    assert billed.audit(replay=corrected).is_empty()


def test_explain_shows_arithmetic_clause_hours_band_and_files(quick):
    quick.contracts({"group": "G12"})
    replaced, source = quick.send("2022-01-01", "2022-01-31", 5), quick.send("2022-01-01", "2022-01-31")
    number = quick.bill("2022-01").bills["number"].item()
    later = quick.send("2022-01-01", "2022-01-31", 2)
    text = quick.explain(number)
    for expected in (
        "310 kWh × 0.0582 zł/kWh = 18.04 zł",  # ten night hours a day
        "energa-operator, clause 9.2",
        "every day: day 6-13 15-22; night 0-6 13-15 22-24",
        "for annual_kwh>2800",
        "3000 kWh a year",
        source.name,
    ):
        assert expected in text
    assert replaced.name not in text
    assert later.name not in text
