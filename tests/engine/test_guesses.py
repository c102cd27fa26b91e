"""Where a guess would cost money the period is held, and each hold's remedy works. One workspace serves all."""

from datetime import date

import polars as pl
import pytest

from taryfa.flows.warehouse.engine_inputs import gather_inputs, read_caution
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.versions import current_versions
from taryfa.transforms.rating.foresight import foresee
from tests.ledger.office import Office

HOME = {"distribution_tariff": "tauron-dystrybucja", "sale_tariff": "tauron-sprzedaz"}
HOME |= {"valid_from": "2026-03-01", "valid_to": "2026-03-31"}
OLD = {"valid_from": "2019-03-01", "bill_from": "2026-03-01"}
METERED = OLD | {"kind": "prosumer", "settlement": "net_metering", "installed_kw": 5}
BILLED = OLD | {"kind": "prosumer", "settlement": "net_billing_monthly"}
RESERVE = {"distribution_tariff": "", "sale_tariff": "tauron-gze-reserve"}
IN_2023 = RESERVE | {"valid_from": "2023-03-01", "valid_to": "2023-03-31"}
DEALER = {"distribution_tariff": "", "sale_tariff": "contract", "group": "B21", "excise": "no"}
GAS = {"distribution_tariff": "psg", "sale_tariff": "", "group": "W-3.6_WA", "contracted_power_kw": 50}
TWO_ZONES = {"group": "G12"}
# For each point: its hold, if any, and its contract. Each took 300 kWh in March, and those in EXPORTING gave 600.
CASES = {
    "no-settlement": ("no_settlement", {"kind": "prosumer"}),
    "no-prosumer": ("no_settlement", {}),
    "settles-nothing": (None, {"kind": "prosumer", "settlement": "none"}),
    "sixteenth-year": ("settlement_run_out", METERED | {"valid_from": "2011-03-31"}),
    "fifteenth-year": (None, METERED | {"valid_from": "2011-04-01"}),
    "later-panels": (None, METERED | {"valid_from": "2010-01-01", "first_export": "2020-05-01"}),
    "net-billed-too-long": ("settlement_run_out", BILLED | {"first_export": "2011-01-01"}),
    "deposit-unvalued": ("no_export_value", BILLED),
    "deposit-valued": (None, BILLED),
    "old-point": ("no_annual_use", OLD | {"annual_kwh": ""}),
    "old-point-declared": (None, OLD),
    "new-point": (None, {"annual_kwh": ""}),
    "heir": ("inherited_price", {"customer": "K2"}),
    "no-heir": (None, {"customer": "K2"}),
    "above-the-cap": ("price_above_cap", IN_2023),
    "at-the-cap": (None, IN_2023),
    "business-in-2023": (None, IN_2023 | {"group": "C11"}),
    "foreign-dealer": ("foreign_dealer", DEALER | {"customer": "DE"}),
    "foreign-user": (None, DEALER | {"customer": "DE", "excise": "yes"}),
    "polish-dealer": (None, DEALER),
    "half-a-year": ("period_too_long", {"valid_from": "2026-10-01", "valid_to": "2026-10-31", "billing_months": 6}),
    "many-causes": (
        "measure_unknown",
        {"distribution_tariff": "pge-dystrybucja", "group": "C21", "sale_tariff": ""},
    ),
}
EXPORTING = list(CASES)[:9]
# Those that are read by index: the hold, the contract, and the readings as day, register and index.
BY_INDEX = {
    "gas-in-kwh": ("gas_not_in_m3", GAS, "01 all 1000, 31 all 1100"),
    "gas-in-m3": (None, GAS, "01 m3 1000, 31 m3 1100"),
    "one-register-last": ("register_not_read", TWO_ZONES, "01 1.8.1 0, 01 1.8.2 0, 31 1.8.1 200"),
    "one-register-first": ("register_not_read", {}, "01 1.8.1 0, 15 1.8.1 90, 15 1.8.2 50, 31 1.8.1 200, 31 1.8.2 99"),
    "one-between": ("register_not_read", TWO_ZONES, "01 1.8.1 0, 01 1.8.2 0, 15 1.8.1 90, 31 1.8.1 200, 31 1.8.2 100"),
    "read-too-late": ("meter_not_read", OLD, "10 1.8.0 0, 31 1.8.0 200"),
}


@pytest.fixture(scope="module")
def billed(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("guesses") / "office")
    office.turn_audits_off()
    contracts = {point: HOME | case[1] | {"point": point} for point, case in (CASES | BY_INDEX).items()}
    before = {"customer": "K1", "valid_from": "2026-02-01", "valid_to": "2026-02-28", "bill_from": "2026-03-01"}
    office.contracts(*contracts.values(), *(HOME | before | {"point": point} for point in ("heir", "no-heir")))
    price = {"valid_from": "2023-01-01", "component": "energy", "rate": "0.698", "unit": "zł/kWh"}
    priced = ("heir", "at-the-cap", "foreign-dealer", "foreign-user", "polish-dealer")
    office.table(
        "prices", *(price | {"point": each} for each in priced), price | {"point": "no-heir", "customer": "K1"}
    )
    office.table("customers", {"customer": "DE", "name": "Strom GmbH", "nip": "DE123456789", "country": "DE"})
    office.table("heat_values", {"month": "2026-02", "kwh_per_m3": 11})
    deposit = {"month": "2025-02", "deposit": 500}
    office.table(
        "opening_credits",
        deposit | {"point": "deposit-unvalued"},
        deposit | {"point": "deposit-valued", "export_value": 700},
    )
    totals = (
        f"{point},{last[:8]}01,{last},all,300,{600 * (point in EXPORTING)}\n"
        for point in CASES
        for last in [contracts[point]["valid_to"]]
    )
    indexes = (
        f"{point},M,2026-03-{reading.replace(' ', ',')}\n"
        for point, case in BY_INDEX.items()
        for reading in case[2].split(", ")
    )
    (inbox := office.path / "inbox").joinpath("totals.csv").write_text(
        f"point,period_start,period_end,zone,import_kwh,export_kwh\n{''.join(totals)}"
    )
    (inbox / "indexes.csv").write_text(f"point,meter,read_at,register,index\n{''.join(indexes)}")
    office.ingest(list(inbox.glob("*.csv")))
    office.bill("2023-03", "2026-10")
    return office


def test_only_a_guess_is_held(billed):
    expected = {point: case[0] for point, case in (CASES | BY_INDEX).items()}
    held = dict(billed.sql("SELECT point, min(code) FROM held GROUP BY point").rows())
    assert held == {point: code for point, code in expected.items() if code}
    assert set(billed.sql("FROM bills")["point"]) >= {point for point, code in expected.items() if not code}


def test_the_remedies_give_the_right_amounts(billed):
    nets = "SELECT point, net FROM bill_lines WHERE (point, component) IN ({}) ORDER BY ALL"
    asked = "('no-heir', 'energy'), ('at-the-cap', 'energy'), ('old-point-declared', 'capacity')"
    # 300 kWh at 0.693 and at the tariff's 0.497, each with 0.005 of excise; the band above 2,800 kWh.
    assert billed.rows(nets.format(asked)) == ["at-the-cap 209.40", "no-heir 150.60", "old-point-declared 24.05"]
    assert billed.rows("SELECT point, amount FROM credits WHERE kind = 'refunded'") == ["deposit-valued 140.00"]


def test_a_reading_that_lacks_a_register_is_told_as_that(billed):
    (reason,) = set(billed.sql("FROM held WHERE point = 'one-between'")["reason"])
    assert reason.startswith("meter M was read on 2026-03-15 without its register t2")


def test_all_causes_are_foreseen_with_no_readings(billed):
    store = open_store(billed.path)
    versions, points = current_versions(store), store.scan("points").collect()["point_id"]
    inputs = gather_inputs(store, versions, points, readings_version=0)
    windows = pl.DataFrame({"point_id": points, "first_day": date(2026, 3, 1), "last_day": date(2026, 3, 31)})
    found = foresee(inputs, windows, read_caution(store, versions, points))
    assert set(found.select("point", "code").rows()) == {
        *((point, CASES[point][0]) for point in ("sixteenth-year", "net-billed-too-long", "old-point", "heir")),
        *((point, CASES[point][0]) for point in ("foreign-dealer", "many-causes")),
        ("many-causes", "no_contracted_power"),
    }


def test_a_dear_zone_may_pass_the_cap_while_the_mean_price_keeps_to_it(quick):
    """The cap of 2025 is 0.500 zł/kWh and 0.005 of excise. Half at 0.705 and half at 0.305 make just that."""
    quick.contracts(
        *({"point": point, "group": "G12", "valid_from": "2025-03-01"} | {"sale_tariff": "contract"} for point in "AB")
    )
    price = {"valid_from": "2025-03-01", "component": "energy", "unit": "zł/kWh"}
    zones = {"day": "0.705", "night": "0.305"}
    quick.table(
        "prices", *(price | {"point": each, "zone": zone, "rate": zones[zone]} for each in "AB" for zone in zones)
    )
    used = {("A", "day"): 100, ("A", "night"): 100, ("B", "day"): 101, ("B", "night"): 100}
    rows = "".join(f"{point},2025-03-01,2025-03-31,{zone},{kwh}\n" for (point, zone), kwh in used.items())
    (totals := quick.path.with_suffix(".csv")).write_text(f"point,period_start,period_end,zone,import_kwh\n{rows}")
    quick.ingest(totals)
    quick.bill("2025-03")
    assert quick.rows("SELECT point, code FROM held") == ["B price_above_cap"]
    assert quick.rows("SELECT point, sum(net) FROM bill_lines WHERE component = 'energy' GROUP BY ALL") == ["A 101.00"]
