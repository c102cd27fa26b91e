"""What is kept to save time gives the bills that the readings and the whole history give."""

import random

import pytest

from taryfa.transforms.rating import engine
from tests.ledger.office import LEDGER, UNREVIEWED, hours

pytestmark = pytest.mark.long

FACTS = "SELECT point, fact, zone, date_from, value FROM bill_facts ORDER BY ALL"
CREDITS = "FROM credits ORDER BY ALL"
TAURON = {"distribution_tariff": "tauron-dystrybucja", "sale_tariff": "tauron-sprzedaz", "valid_from": "2025-01-01"}
PROSUMER = TAURON | {"kind": "prosumer", "installed_kw": 5, "group": "G12w"}


def send_random(office, points, first, last, seed, exports=False):
    draw, rows = random.Random(seed), []
    for point in points:
        for start in hours(first, last):
            sun = draw.randrange(9000) * (9 < start.hour < 14) * (start.month < 4) / 1000
            rows.append(f"{point},{start.isoformat()},{draw.randrange(900) / 1000}{f',{sun}' * exports}\n")
    path = office.path.parent / f"random-{seed}.csv"
    path.write_text(f"point,start,import_kwh{',export_kwh' * exports}\n{''.join(rows)}")
    office.sent.append(path)
    office.ingest(path)
    return path


@pytest.fixture
def worked_out(monkeypatch):
    """How many periods each call of the engine goes through."""
    counts, find_basis = [], engine.find_basis
    monkeypatch.setattr(
        engine, "find_basis", lambda plan, inputs: counts.append(len(plan.periods)) or find_basis(plan, inputs)
    )
    return counts


def test_a_stored_account_gives_the_bills_of_the_whole_history(quick, worked_out):
    quick.settings(UNREVIEWED)
    ways = [("net_metering", 1), ("net_billing_monthly", 1), ("net_metering", 2), ("net_billing_monthly", 2)]
    rows = (
        {"point": point, "settlement": way, "billing_months": n} for point, (way, n) in zip("ABCD", ways, strict=True)
    )
    quick.contracts(*(PROSUMER | row for row in rows))
    opening = {"month": "2024-04", "zone": "", "credit_kwh": "", "deposit": 900, "export_value": 800}
    quick.table(
        "opening_credits",
        {"point": "B", **opening},
        {"point": "A", "month": "2024-04", "zone": "peak", "credit_kwh": 700},
    )
    send_random(quick, "ABCD", "2025-01-01", "2026-04-30", 0, exports=True)
    for first, last in (("2025-01", "2025-02"), ("2025-03", "2025-04"), ("2025-05", "2026-02")):
        quick.bill(first, last)
    quick.bill("2026-03")
    assert worked_out[-1] == 2
    send_random(quick, "AB", "2025-02-03", "2025-02-09", 1, exports=True)
    last_run = quick.bill("2026-04")
    assert worked_out[-1] == 16 + 16 + 1 + 1
    assert quick.audit(replay=last_run.run_id).is_empty()
    quick.withdraw(quick.sent.pop().name)
    quick.backfill("2026-04")
    fresh = type(quick).existing(quick.afresh("2025-01", "2026-04").path)
    assert quick.rows(LEDGER) == fresh.rows(LEDGER)
    assert quick.rows(CREDITS) == fresh.rows(CREDITS)
    assert {"lapsed", "refunded"} <= set(quick.sql(CREDITS)["kind"])
    before_the_change = FACTS.replace("ORDER", "WHERE date_to < '2026-04-01' ORDER")
    assert quick.rows(before_the_change) == fresh.rows(before_the_change)


def test_the_next_customer_does_not_get_the_opening_credit(quick):
    metering = PROSUMER | {"settlement": "net_metering"}
    quick.contracts(metering | {"valid_to": "2025-01-31"}, metering | {"valid_from": "2025-02-01", "customer": "next"})
    quick.table("opening_credits", {"point": "A", "month": "2024-12", "zone": "peak", "credit_kwh": 5000})
    quick.send("2025-01-01", "2025-02-28")
    quick.send("2025-01-01", "2025-02-28", 0, column="export_kwh")
    quick.bill("2025-01")
    quick.bill("2025-02")
    assert quick.rows("SELECT customer, sum(kwh) FROM credits WHERE kind = 'used' GROUP BY ALL") == ["A 744.000000"]


def test_a_few_points_whose_readings_are_held_in_memory_are_corrected_as_others_are(quick, monkeypatch):
    quick.settings(UNREVIEWED)
    quick.contracts(*(TAURON | {"point": point, "group": "G12w"} for point in "ABC"))
    send_random(quick, "ABC", "2025-01-01", "2025-02-28", 0)
    with monkeypatch.context() as few:
        few.setattr("taryfa.flows.warehouse.readings.stored.MANY_ROWS_A_POINT", 0)
        quick.bill("2025-01", "2025-02")
        send_random(quick, "B", "2025-02-03", "2025-02-09", 1)
        assert quick.backfill("2025-01", "2025-02").bills["point"].to_list() == ["B"]
    assert quick.rows(LEDGER) == type(quick).existing(quick.afresh("2025-01", "2025-02").path).rows(LEDGER)
