"""The largest values that the readers and master tables accept hold their own points, and stop no other."""

import json
from datetime import date
from decimal import Decimal

import pytest

from taryfa.flows.messages.holds import add_reasons
from taryfa.flows.warehouse.engine_inputs import gather_inputs
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.versions import current_versions
from taryfa.transforms.analysis.what_if import bill_windows
from taryfa.transforms.schemas.declaring import checking_frames
from tests.ledger.office import Office, hours
from tests.scenarios.loads import write_rows

HUGE = "999999999999"  # a master table's twelve digits
# About the most that the readers take
HUGE_INTERVAL, HUGE_TOTAL, HUGE_MARKET_PRICE = 10**7, 7 * 10**9, 10**6
MARCH = ("2026-03-01", "2026-03-31")
HOME = {"valid_from": MARCH[0], "valid_to": MARCH[1], "distribution_tariff": "tauron-dystrybucja"}
HOME |= {"sale_tariff": "tauron-sprzedaz"}
WORKS = {"valid_from": "2023-03-01", "valid_to": "2023-03-31", "distribution_tariff": "fm-gorzyce", "group": "B21"}
WORKS |= {"sale_tariff": "", "contracted_power_kw": 100}
STORE, PROSUMER = WORKS | {"kind": "storage"}, {"kind": "prosumer", "installed_kw": 5}
PRICE = {"valid_from": MARCH[0], "component": "energy", "unit": "zł/kWh"}
FEE = {"date": "2026-03-10", "fee": "works"}
TOTAL = {"period_start": MARCH[0], "period_end": MARCH[1], "zone": "all", "import_kwh": 200}
INDEX = {"meter": "M", "register": "1.8.0"}
INDEXES = [INDEX | {"read_at": MARCH[0], "index": 1}, INDEX | {"read_at": MARCH[1], "index": 201}]

# For each point: the code of its hold, its contract, its rows of other tables, and the values of each of its hours.
CASES = {
    "good": (None, {}, {}, {}),
    "dear-but-possible": (None, {}, {"prices": [PRICE | {"rate": 10}]}, {}),
    "largest-works": (None, WORKS | {"contracted_power_kw": 500_000}, {}, {"import_kwh": 500_000}),
    "price-in-wrong-unit": ("absurd_price", {}, {"prices": [PRICE | {"rate": "617.5"}]}, {}),
    "price-too-low": ("absurd_price", {}, {"prices": [PRICE | {"rate": "0.6175", "unit": "zł/MWh"}]}, {}),
    "price": ("absurd_price", {}, {"prices": [PRICE | {"rate": HUGE}]}, {}),
    "monthly-price": (
        "absurd_price",
        {},
        {"prices": [PRICE | {"component": "sale_fixed", "rate": 5001, "unit": "zł/m-c"}]},
        {},
    ),
    "power": ("absurd_value", WORKS | {"contracted_power_kw": HUGE}, {}, {}),
    "annual-kwh": ("absurd_value", {"annual_kwh": HUGE}, {}, {}),
    "annual-kwh-on-no-power": ("absurd_value", WORKS | {"annual_kwh": HUGE, "contracted_power_kw": "0.000001"}, {}, {}),
    "fee-quantity": ("absurd_value", {}, {"fees": [FEE | {"quantity": HUGE, "amount": HUGE}]}, {}),
    "fee-amount": ("absurd_value", {}, {"fees": [FEE | {"amount": f"-{HUGE}"}]}, {}),
    "fee-product": ("absurd_bill", {}, {"fees": [FEE | {"quantity": 10**6, "amount": 10**8}] * 200}, {}),
    "baseline": ("absurd_value", {"group": "G12as", "sale_tariff": ""}, {"baselines": [{"month": 3, "kwh": HUGE}]}, {}),
    "resale": ("absurd_value", {}, {"declarations": [{"month": "2026-03", "resold_kwh": HUGE}]}, {}),
    "credit": (
        "absurd_value",
        PROSUMER | {"settlement": "net_metering"},
        {"opening_credits": [{"month": "2026-02", "credit_kwh": HUGE}]},
        {},
    ),
    "deposit": (
        "absurd_value",
        PROSUMER | {"settlement": "net_billing_monthly"},
        {"opening_credits": [{"month": "2026-02", "deposit": HUGE}]},
        {},
    ),
    "water": (
        "absurd_value",
        STORE,
        {"pumped_water": [{"month": "2023-03", "pumped_m3": 10**9, "turbined_m3": "0.000001"}]},
        {},
    ),
    "import": ("absurd_reading", {}, {}, {"import_kwh": HUGE_INTERVAL}),
    "export": ("absurd_reading", PROSUMER | {"settlement": "net_billing_monthly"}, {}, {"export_kwh": HUGE_INTERVAL}),
    "kvarh": ("absurd_reading", WORKS, {}, {"inductive_kvarh": HUGE_INTERVAL}),
    "sub-meter": ("absurd_reading", STORE | {"other_use_meter": "kvarh"}, {}, {}),
    "tg-phi": ("absurd_bill", WORKS, {}, {"import_kwh": "0.0001", "inductive_kvarh": 10**6}),
    "total": ("absurd_total", {}, {"totals": [TOTAL | {"import_kwh": HUGE_TOTAL}]}, None),
    "total-export": ("absurd_total", PROSUMER, {"totals": [TOTAL | {"export_kwh": HUGE_TOTAL}]}, None),
    "total-power": ("absurd_total", {}, {"totals": [TOTAL | {"max_kw": HUGE_INTERVAL}]}, None),
    "index": ("absurd_index", {}, {"indexes": [INDEXES[0], INDEXES[1] | {"index": HUGE_TOTAL}]}, None),
    "multiplier": ("absurd_index", {}, {"indexes": INDEXES, "meters": [{"meter": "M", "multiplier": HUGE}]}, None),
    "market": ("absurd_market_price", {"sale_tariff": "dynamic"}, {"prices": [PRICE | {"rate": "0.005"}]}, {}),
    "rate": ("absurd_rate", {"group": "G12"}, {}, {}),
}


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("absurd") / "office")
    office.contracts(*({"point": point, **HOME, **case[1]} for point, case in CASES.items()))
    office.own_rate(f"2026-03-01,2026-03-31,G12,network_fixed,,{HUGE},zł/m-c,1", "tauron-dystrybucja")
    tables = {"market": [{"start": start.isoformat(), "pln_per_mwh": HUGE_MARKET_PRICE} for start in hours(*MARCH)]}
    for point, (_, contract, rows, values) in CASES.items():
        days = [(HOME | contract)[end] for end in ("valid_from", "valid_to")]
        usual = {"import_kwh": 1, "export_kwh": 0, "inductive_kvarh": 0}
        hourly = [] if values is None else [{"start": start.isoformat()} | usual | values for start in hours(*days)]
        for name, each in (rows | {"intervals": hourly}).items():
            tables.setdefault(name, []).extend({"point": point} | row for row in each)
    for name, rows in tables.items():
        folder = "inbox" if name in ("intervals", "totals", "indexes", "market") else "master"
        write_rows(office.path / folder / f"{name}.csv", rows)
    assert set(office.nightly("2026-04-02").files["status"]) == {"stored"}
    return office


@pytest.fixture(scope="module")
def billed(night):
    store = open_store(night.path)
    points = store.scan("points").collect().select("point_id", first_day=date(2023, 1, 1), last_day=date(2026, 12, 31))
    with checking_frames():
        return bill_windows(gather_inputs(store, current_versions(store), points["point_id"]), points)


def test_each_value_holds_its_own_point_for_its_own_cause(night, billed):
    codes = dict.fromkeys(billed.bills["point"]) | dict(billed.held.select("point", "code").rows())
    assert codes == {point: case[0] for point, case in CASES.items()}
    assert "good" in night.rows("SELECT point FROM bills")


def test_a_price_is_named_by_its_file_and_line(billed):
    held = add_reasons(billed.held).filter(point="price-in-wrong-unit").row(0, named=True)
    assert (
        held["reason"]
        == "master/prices.csv, line 3: 617.5 zł/kWh is no plausible price of energy; mend the rate or its unit"
    )
    assert Decimal(json.loads(held["facts"])["rate"]) == Decimal("617.5")


@pytest.mark.long
def test_an_absurd_month_is_no_ground_for_the_next_and_a_resend_mends_both(office):
    office.settings("[estimation]\nenabled = true\n")
    office.contracts({"annual_kwh": ""})
    office.send("2022-01-01", "2022-01-31", value=HUGE_INTERVAL)
    office.send("2021-12-01", "2021-12-31", value=HUGE_INTERVAL)
    office.send("2022-02-02", "2022-02-28")
    january, february = office.bill("2022-01", "2022-02").held.sort("period_start")["reason"]
    assert january.startswith("the reading of 10,000,000 at 2022-01-01 00:00 is more than any meter counts")
    assert february.startswith("the readings of the year to 2022-02-28 add up to more than any point uses")
    office.send("2021-12-01", "2022-01-31")
    assert office.bill("2022-01", "2022-02").held.is_empty()
    assert office.rows("SELECT kwh::INT FROM bills ORDER BY period_end") == ["744", "672"]
