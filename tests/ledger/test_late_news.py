"""What is typed in or mended after its days were invoiced. office.py gives the rates."""

import pytest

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
