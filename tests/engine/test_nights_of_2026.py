"""What reaches a bill from beyond its own point: sub-meters, sources and signals. And what is only warned of."""

import pytest

from tests.ledger.office import GAS, UNREVIEWED, hours

SHOP = {"valid_from": "2026-02-01", "group": "C11", "contracted_power_kw": 10}
KWH = (
    "SELECT point, {} sum(quantity)::INT FROM bill_lines WHERE component = 'network_variable' GROUP BY ALL ORDER BY ALL"
)


@pytest.mark.long
def test_a_night_corrects_a_main_meter_in_another_batch(quick):
    quick.settings(f"batch_points = 1\n{UNREVIEWED}")
    quick.contracts(SHOP, SHOP | {"point": "B", "parent_point": "A"})
    quick.send("2026-02-01", "2026-02-28", 5)
    assert quick.nightly("2026-03-02").held["point"].to_list() == ["A", "B"]
    quick.deliver("2026-02-01", "2026-02-28", 1, "B")
    quick.nightly("2026-03-03")
    assert quick.rows(KWH.format("")) == ["A 2688", "B 672"]
    quick.deliver("2026-02-01", "2026-02-28", 2, "B")
    quick.nightly("2026-03-04")
    assert quick.rows(KWH.format("")) == ["A 2016", "B 1344"]
    assert quick.compare("2026-02", "2026-02", points=["A"]).ranking["kwh"].unique().to_list() == [2016]
    quick.contracts(SHOP, SHOP | {"point": "B"})
    quick.nightly("2026-03-05")
    assert quick.rows(KWH.format("")) == ["A 3360", "B 1344"]


@pytest.mark.long
def test_a_signal_is_corrected_and_withdrawn_like_prices(quick):
    def send(name, zone):
        rows = (f"{start.isoformat()},{zone}\n" for start in hours("2026-02-01", "2026-02-28"))
        (path := quick.path.parent / name).write_text(f"start,zone\n{''.join(rows)}")
        return quick.ingest(path).files["status"].item()

    quick.settings(UNREVIEWED)
    quick.contracts({"valid_from": "2026-02-01", "distribution_tariff": "tauron-dystrybucja", "group": "G14dynamic"})
    quick.send("2026-02-01", "2026-02-28")
    assert [send("typo.csv", "S5"), send("first.csv", "S1")] == ["refused", "stored"]
    quick.nightly("2026-03-02")
    send("second.csv", "S2")
    quick.nightly("2026-03-03")
    assert quick.rows(KWH.format("zone,")) == ["A s1 0", "A s2 672"]
    quick.withdraw("second.csv")
    quick.nightly("2026-03-04")
    assert quick.rows(KWH.format("zone,")) == ["A s1 672", "A s2 0"]


def test_a_price_above_its_cap_is_warned_of(quick):
    quick.contracts(SHOP, GAS | {"point": "G"})
    quick.table("prices", {"point": "G", "valid_from": "2022-01-01", "component": "gas", "rate": 11, "unit": "gr/kWh"})
    quick.send("2026-10-01", "2026-10-31")
    quick.bill("2026-10")
    (gas,) = quick.rows("SELECT kind, point, message FROM warnings")
    assert gas.startswith("unused_row G master/prices.csv, line 2: the price is above the 10.580 gr/kWh")


@pytest.mark.long
def test_a_night_corrects_a_sharer_and_its_source_in_other_batches(quick):
    def send(export):
        rows = (f"S,{start.isoformat()},0,{export}\n" for start in hours("2026-02-01", "2026-02-28"))
        (quick.path / "inbox" / f"source-{export}.csv").write_text(
            f"point,start,import_kwh,export_kwh\n{''.join(rows)}"
        )

    def share(percent):
        sold = {"distribution_tariff": "", "sale_tariff": "tauron-sprzedaz", "valid_from": "2026-02-01"}
        prosumer = sold | {"kind": "prosumer", "settlement": "net_billing_monthly"}
        quick.contracts(prosumer | {"source_point": "S", "share_pct": percent}, prosumer | {"point": "S"})

    state = (
        "SELECT (SELECT sum(quantity)::INT FROM bill_lines WHERE component = 'energy' AND point = 'A'), "
        "(SELECT sum(amount) FROM credits WHERE point = 'S')"
    )
    quick.settings(f"batch_points = 1\n{UNREVIEWED}")
    share(25)
    quick.send("2026-02-01", "2026-02-28", 5)
    quick.nightly("2026-03-02")
    assert quick.rows("SELECT code FROM held ORDER BY point") == ["source_not_read", "readings_missing"]
    # February has 672 hours. The source's own export is worth 0.33139 zł/kWh, and then 1.23 times that.
    for night, (change, expected) in enumerate(
        [(lambda: send(4), "2688 821.74"), (lambda: send(8), "2016 1643.48"), (lambda: share(50), "672 1095.66")], 3
    ):
        change()
        quick.nightly(f"2026-03-0{night}")
        assert quick.rows(state) == [expected]


@pytest.mark.long
def test_the_audit_notices_that_a_sub_meter_has_been_sent_again(office):
    office.contracts(SHOP | {"loss_pct": 10}, SHOP | {"point": "B", "parent_point": "A"})
    office.send("2026-02-01", "2026-02-28", 5)
    office.send("2026-02-01", "2026-02-28", 1, "B")
    office.bill("2026-02")
    office.send("2026-02-01", "2026-02-28", 2, "B")
    findings = office.audit().filter(audit="metered_kwh", point="A")["finding"]
    assert "bills 2956.8 kWh in all, and the meter shows 2217.6" in findings.str.join().item()


def test_psg_shares_whole_cubic_metres_at_a_change_of_rate(quick):
    gas = {"distribution_tariff": "psg", "group": "W-3.6_PO", "valid_from": "2024-12-31", "valid_to": "2025-01-31"}
    quick.contracts(gas)
    quick.table("heat_values", {"month": "2024-12", "kwh_per_m3": 11})
    quick.own_rate("2024-12-31,2024-12-31,W-3.6_PO,network_fixed,,50,zł/m-c,", "psg")
    (path := quick.path / "inbox" / "gas.csv").write_text(
        "point,period_start,period_end,zone,m3\nA,2024-12-31,2025-01-31,all,100"
    )
    quick.ingest(path)
    quick.bill("2025-01")
    kwh = quick.rows("SELECT quantity::INT FROM bill_lines WHERE component = 'network_variable' ORDER BY date_from")
    assert kwh == ["33", "1067"]  # a day of 32 is 3.125 m³, and counts as 3
