"""The rules of 2027 and later, where they meet the others. The rates are the made-up ones of a scenario."""

import shutil
from pathlib import Path

from tests.ledger.office import hours

TARIFFS = Path(__file__).parents[1] / "scenarios/given_the_turn_of_2027/when/tariffs"
SHOP = {"distribution_tariff": "made-up-network", "group": "C11", "contracted_power_kw": 30, "capacity_coefficient": 1}
SOLD = {"distribution_tariff": "", "sale_tariff": "contract"}
PRICE = {"valid_from": "2026-01-01", "component": "energy", "rate": "0.5", "unit": "zł/kWh"}


def send(office, name, text):
    (path := office.path.parent / f"{name}.csv").write_text(text)
    assert office.ingest(path).files["status"].item() == "stored"


def test_own_hours_and_shares_follow_sub_meters_losses_and_market_prices(quick, it_is):
    it_is("2027-02-01")
    shutil.copytree(TARIFFS, quick.path / "tariffs", dirs_exist_ok=True)
    day = {"valid_from": "2027-01-04", "valid_to": "2027-01-04"}  # a Monday
    sharer = {"kind": "prosumer", "settlement": "net_billing_interval", "source_point": "F", "share_pct": 50}
    quick.contracts(
        day | SHOP | {"loss_pct": 10},
        day | SHOP | {"point": "B", "parent_point": "A"},
        day | SOLD | sharer | {"point": "S", "sale_tariff": "dynamic"},
    )
    quick.table("prices", PRICE | {"point": "S", "rate": "0.1"})
    starts = list(enumerate(start.isoformat() for start in hours("2027-01-04", "2027-01-04")))
    rows = (
        f"A,{at},10,0\nB,{at},{6 * (hour == 17)},0\nS,{at},1,0\nF,{at},0,{10 * (hour == 12)}\n" for hour, at in starts
    )
    send(quick, "meters", f"point,start,import_kwh,export_kwh\n{''.join(rows)}")
    send(quick, "market", "start,pln_per_mwh\n" + "".join(f"{at},400\n" for _, at in starts))
    quick.bill("2027-01")
    lines = "SELECT point, zone, quantity::DECIMAL(9, 1), net FROM bill_lines WHERE component IN ('quality', 'energy')"
    assert sorted(quick.rows(lines)) == [
        "A rest 220.0 2.20",  # 20 hours × 10 kWh, and 10% of losses
        "A winter_peak 37.4 3.37",  # 4 × 10, less the sub-meter's 6, and 10%
        "B winter_peak 6.0 0.54",
        "S all 23.0 11.50",  # the hour in which its share covers it is free
    ]
    assert quick.rows("SELECT amount FROM credits") == ["1.97"]  # (5 − 1) kWh × 0.4 × 1.23


def test_an_older_contract_keeps_its_long_period_until_2028_ends(quick, it_is):
    it_is("2029-07-01")
    quick.contracts(SOLD | {"valid_from": "2026-01-01", "bill_from": "2028-07-01", "billing_months": 6})
    quick.table("prices", PRICE | {"point": "A"})
    totals = "A,2028-07-01,2028-12-31,all,100\nA,2029-01-01,2029-06-30,all,100\n"
    send(quick, "totals", f"point,period_start,period_end,zone,import_kwh\n{totals}")
    quick.bill("2028-07", "2029-06")
    assert quick.rows("SELECT period_end, net FROM bills") == ["2028-12-31 50.00"]
    assert quick.rows("SELECT period_end, code FROM held") == ["2029-06-30 period_too_long"]


def test_a_highest_power_needs_no_reading_before_it(quick):
    quick.contracts({"group": "C11", "contracted_power_kw": 30, "capacity_coefficient": 1})
    readings = ("01,1.8.0,0", "01,peak_hours,0", "31,1.8.0,900", "31,peak_hours,500", "31,max_kw,32")
    send(
        quick, "indexes", "point,meter,read_at,register,index\n" + "".join(f"A,M,2022-01-{each}\n" for each in readings)
    )
    quick.bill("2022-01")
    assert quick.rows("SELECT quantity::INT FROM bill_lines WHERE component = 'excess_power'") == ["20"]  # 10 × 2 kW
