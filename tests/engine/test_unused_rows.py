"""Nothing in the master tables is passed over in silence."""

import pytest

from tests.ledger.office import Office
from tests.scenarios.loads import write_rows

SOLD = {"sale_tariff": "kghm-reserve", "sale_group": "C11"}
PRICE = {"valid_from": "2022-01-01", "component": "energy", "rate": "0.5", "unit": "zł/kWh"}
FEE = {"date": "2022-01-10", "fee": "reconnection"}
ROWS = {
    "prices": PRICE,
    "fees": FEE,
    "meters": {"meter": "M"},
    "baselines": {"month": 1, "kwh": 100},
    "declarations": {"month": "2022-01", "resold_kwh": 10},
    "opening_credits": {"month": "2021-12", "credit_kwh": 10},
    "pumped_water": {"month": "2022-01", "pumped_m3": 1, "turbined_m3": 2},
    "heat_values": {"month": "2022-01", "mj_per_m3": 40},
}
# For each point: its contract, a table, what its row there has of its own, and what the warning says, if any.
CASES = {
    "price": (SOLD, "prices", {}, None),
    "price-without-sale": ({}, "prices", {}, "no contract with a sale_tariff covers its days"),
    "price-after-supply": (
        SOLD | {"valid_to": "2022-01-31"},
        "prices",
        {"valid_from": "2022-02-01"},
        "covers its days",
    ),
    "price-of-another": (SOLD, "prices", {"customer": "K9"}, "the customer K9 does not buy at price-of-another"),
    "fee": ({}, "fees", {}, None),
    "fee-in-history": ({"bill_from": "2022-01-20"}, "fees", {}, "billing starts on 2022-01-20"),
    "fee-of-another": ({}, "fees", {"customer": "K9"}, "K9 never held the point"),
    "multiplier": ({}, "meters", {"multiplier": 40}, "the multiplier of meter M has no effect"),
    "meter": ({}, "meters", {}, "no index names meter M"),
    "meter-to-come": ({}, "meters", {"multiplier": 40, "valid_from": "2022-06-01"}, None),
    "baseline": ({"group": "G12as"}, "baselines", {}, None),
    "baseline-in-g11": ({}, "baselines", {}, "in no group that has one"),
    "resale": (SOLD, "declarations", {}, None),
    "resale-before-supply": (SOLD, "declarations", {"month": "2021-01"}, "no contract in that month"),
    "credit": ({}, "opening_credits", {}, "no contract of the point has net_metering"),
    "deposit": ({}, "opening_credits", {"credit_kwh": "", "deposit": 5}, "the deposit is not used"),
    "water": ({}, "pumped_water", {}, "kind=storage"),
    "heat": ({}, "heat_values", {}, "no contract for gas"),
}
BONUSES = ["bonifikata", "BONIFIKATA za przerwę", "Bonus", "rabat", "zniżka", "Late reply", "discount"]
FEES = ["zwrot kosztów", "plomba"]


@pytest.fixture(scope="module")
def billed(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("unused") / "office")
    contracts = [{"point": point} | case[0] for point, case in CASES.items()]
    tables = {name: [{"point": f"typo-{name}"} | row] for name, row in ROWS.items()}
    for point, (_, name, own, _) in CASES.items():
        tables[name].append({"point": point} | ROWS[name] | own)
    for point, name, amount in [*((name, name, 50) for name in BONUSES + FEES), ("credited", "bonifikata", -50)]:
        contracts.append({"point": point})
        tables["fees"].append(FEE | {"point": point, "fee": name, "amount": amount})
    office.contracts(*contracts)
    for name, rows in tables.items():
        write_rows(office.path / "master" / f"{name}.csv", rows)
    office.send("2022-01-01", "2022-01-31", points={row["point"] for row in contracts})
    office.bill("2022-01")
    return office


@pytest.fixture(scope="module")
def warnings(billed):
    return dict(billed.sql("SELECT point, string_agg(message) FROM warnings GROUP BY point").rows())


@pytest.mark.parametrize("table", ROWS)
def test_a_row_for_a_mistyped_point_is_named(warnings, table):
    expected = f"master/{table}.csv, line 2: the row is not used, since no contract names the point typo-{table}"
    assert warnings[f"typo-{table}"].startswith(expected)


@pytest.mark.parametrize("point", CASES)
def test_a_row_is_named_only_where_nothing_uses_it(warnings, point):
    _, table, _, says = CASES[point]
    if says is None:
        assert point not in warnings
    else:
        assert warnings[point].startswith(f"master/{table}.csv, line ")
        assert says in warnings[point]


def test_a_bonus_is_never_charged_as_a_fee(billed):
    held = dict(billed.sql("SELECT point, reason FROM held").rows())
    assert sorted(held) == sorted(BONUSES)
    assert all("write the amount with a minus sign" in reason for reason in held.values())
    lines = "SELECT point, component, net FROM bill_lines WHERE abs(net) = 50 ORDER BY ALL"
    assert billed.rows(lines) == ["credited bonus -50.00", "plomba fees 50.00", "zwrot kosztów fees 50.00"]
