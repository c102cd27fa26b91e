"""Each audit finds the fault that is planted for it, in a ledger that is clean without it."""

import shutil
from datetime import date
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest

from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.queries import audits
from taryfa.flows.warehouse.queries.audit_scope import Scope
from taryfa.flows.warehouse.run import commit, start_run
from tests.ledger.office import UNREVIEWED, Office
from tests.scenarios.loads import read_rows
from tests.test_scenarios import billed, meter_files

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("audits") / "clean")
    office.contracts({"group": "G12", "valid_to": "2022-04-30"})
    office.send("2022-01-01", "2022-03-31")
    office.bill("2022-01", "2022-03")
    return office


@pytest.fixture
def ledger(clean, tmp_path):
    return Office(shutil.copytree(clean.path, tmp_path / "copy"))


def plant(office, table, change):
    """Rewrite a table as a faulty engine would have written it, with sound checksums."""
    with start_run(office.path, "fault") as run:
        with run.changing() as store:
            for entry in store.entries(table):
                rows = change(pl.read_parquet(store.folder / entry.path))
                store.retire(table, [entry])
                store.append(table, rows, entry.month and entry.month_start)
        commit(run, {}, {})


def where(condition, **values):
    def change(rows):
        return rows.with_columns(
            pl.when(condition).then(pl.lit(new)).otherwise(name).alias(name) for name, new in values.items()
        )

    return change


def found(office, audit, **options):
    return " | ".join(office.audit(**options).filter(audit=audit)["finding"])


def test_a_clean_ledger_has_no_findings(ledger):
    assert ledger.audit().is_empty()


def test_a_ledger_too_large_for_the_usual_memory_gets_more(ledger, monkeypatch):
    def run():
        journal = {"journal": audits.SQL / "audits/journal.sql"}
        return audits.run_audits(journal, Scope(open_store(ledger.path), None, None))["finding"].to_list()

    monkeypatch.setattr(audits, "MEMORY_MB", 2)
    assert "Out of Memory" in run()[0]
    monkeypatch.setattr(audits, "BILLS_THAT_FIT", 0.01)
    assert run() == []


def test_kwh_in_the_wrong_zone(ledger):
    plant(ledger, "bill_lines", where((pl.col("bill_id") == 1) & (pl.col("zone") == "night"), quantity=Decimal(300)))
    assert "bills 300.0 kWh under energa-operator in zone night, and the meter shows 310" in found(
        ledger, "metered_kwh"
    )
    assert "comes out differently in bill_lines" in found(ledger, "replay", replay=2)


def test_lines_that_do_not_add_up(ledger):
    plant(ledger, "bill_lines", lambda rows: rows.filter(pl.col("component") != "oze"))
    assert found(ledger, "bill_totals").count("its lines add up to") == 3


def test_wrong_vat(ledger):
    plant(ledger, "bill_vat", lambda rows: rows.with_columns(pl.col("vat") + 1))
    plant(ledger, "bills", lambda rows: rows.with_columns(pl.col("vat", "gross") + 1))
    assert found(ledger, "bill_totals").count("a VAT that its rates do not give") == 3


def test_a_line_that_is_not_quantity_times_rate(ledger):
    plant(ledger, "bill_lines", where(pl.col("component") == "network_fixed", net=Decimal("9.65")))
    assert "network_fixed for 2022-01 is 9.65, not 1.0 × 9.64" in found(ledger, "line_prices")


@pytest.mark.parametrize("rate", ["9.99", "5.26"])  # nobody's, and another group's
def test_a_rate_that_is_not_the_tables(ledger, rate):
    values = dict.fromkeys(("rate", "unit_price", "net"), Decimal(rate))
    plant(ledger, "bill_lines", where(pl.col("component") == "network_fixed", **values))
    assert f"billed at {rate} zł/m-c, which is no rate of energa-operator" in found(ledger, "line_prices")


def test_a_period_billed_twice(ledger):
    plant(ledger, "bills", where(pl.col("bill_id") == 2, covered_from=date(2022, 1, 31)))
    assert "both bill 2022-01-31" in found(ledger, "periods")


def test_a_skipped_period_and_a_missing_number(ledger):
    plant(ledger, "bills", lambda rows: rows.filter(pl.col("bill_id") != 2))
    findings = dict(ledger.audit().select("audit", "finding").rows())
    assert "from 2022-02-01 to 2022-02-28 were skipped" in findings["periods"]
    assert findings["numbers"] == "1 of the bills from bill_id 1 to 3 are missing"


def test_readings_without_a_contract(ledger):
    ledger.send("2022-04-29", "2022-05-02")
    assert found(ledger, "readings_without_contract").endswith("2 days from 2022-05-01 to 2022-05-02")


def test_a_bill_is_stale_until_a_backfill_has_looked(ledger):
    ledger.contracts(
        {"group": "G12", "valid_to": "2022-02-28"}, {"group": "G12", "valid_from": "2022-03-01", "fuse_a": 25}
    )
    ledger.send("2022-01-05", "2022-01-05", 1.5)
    findings = found(ledger, "stale_bills")
    assert "000001 may be out of date: its readings changed" in findings
    assert "000003 may be out of date: its contract changed" in findings
    assert len(ledger.backfill("2022-01", "2022-03").bills) == 1
    assert ledger.audit().is_empty()


def test_a_spike_zeros_and_an_unusual_bill_in_a_night(ledger):
    ledger.settings(UNREVIEWED)
    ledger.deliver("2022-04-01", "2022-04-20")
    ledger.deliver("2022-04-21", "2022-04-30", 0)
    ledger.ingest(ledger.path / "inbox")
    (ledger.path / "inbox" / "spike.csv").write_text("point,start,minutes,import_kwh\nA,2022-04-05T12:00Z,60,9999\n")
    findings = dict(ledger.nightly("2022-05-01").findings.select("audit", "finding").rows())
    assert set(findings) == {"spikes", "zeros", "unusual_bills"}
    assert "9999.0 kW on 2022-04-05" in findings["spikes"]
    assert "from 2022-04-21 to 2022-04-30" in findings["zeros"]
    assert ledger.nightly("2022-05-02").findings.is_empty()
    assert set(ledger.audit()["audit"]) == set(findings)


def test_a_night_finds_a_wrong_account_whether_or_not_it_has_moved(ledger):
    plant(ledger, "entries", where(pl.col("entry") == 1, customer="B"))
    night = ledger.nightly("2022-04-01").findings.filter(audit="accounts")["finding"]
    assert [text.split(" differs")[0] for text in night] == ["the account of A", "the account of B"]

    plant(ledger, "entries", lambda rows: rows.filter(pl.col("entry") != 1))
    night = ledger.nightly("2022-04-02").findings.filter(audit="accounts")["finding"]
    assert [text.split(" differs")[0] for text in night] == ["the account of A"]


def test_each_batch_of_the_points_is_audited_once(office):
    office.settings("batch_points = 2\n" + UNREVIEWED)
    (office.path / "audits" / "own.sql").write_text("SELECT DISTINCT point FROM readings")
    office.contracts(*({"point": point} for point in "ABC"))
    office.deliver("2022-01-01", "2022-01-31", 0, points="ABC")
    expected = [(audit, point) for audit in ("own", "zeros") for point in "ABC"]
    assert office.nightly("2022-02-01").findings.select("audit", "point").rows() == expected
    assert office.audit().select("audit", "point").rows() == expected


def test_readings_count_as_they_were_last_sent(ledger):
    spike = ledger.path.parent / "spike.csv"
    spike.write_text("point,start,minutes,import_kwh\nA,2022-01-05T12:00Z,60,9999\n")
    ledger.ingest(spike)
    ledger.send("2022-01-05", "2022-01-05")
    ledger.send("2022-02-25", "2022-03-04", 0)
    assert found(ledger, "spikes") == ""
    assert found(ledger, "zeros") == "nothing but zeros for 7 days, from 2022-02-25 to 2022-03-03"
    assert "000001 bills" not in (findings := found(ledger, "metered_kwh"))
    assert "000002 bills 672.0 kWh in all, and the meter shows 576" in findings


def test_a_built_in_audit_runs_as_a_workspaces_own_copy(ledger):
    plant(ledger, "bill_lines", where((pl.col("bill_id") == 1) & (pl.col("zone") == "night"), quantity=Decimal(300)))
    built_in = ledger.audit()
    shutil.copytree(ledger.path / "audits" / "built-in", ledger.path / "audits", dirs_exist_ok=True)
    assert set(built_in["audit"]) == {"line_prices", "metered_kwh"}
    assert ledger.audit().equals(built_in)


def test_a_payment_that_names_no_bill(ledger):
    ledger.table("payments", {"id": 1, "customer": "A", "date": "2022-02-10", "amount": 1, "bill": "FV/9"})
    assert "line 2: A has no bill FV/9" in found(ledger, "payments")


def test_a_changed_and_a_missing_file(ledger):
    changed, missing, _ = sorted(ledger.path.glob("warehouse/readings/*/*.parquet"))
    changed.write_bytes(changed.read_bytes()[:-1])
    missing.unlink()
    findings = found(ledger, "checksums")
    assert f"{changed.name} has changed" in findings
    assert f"{missing.name} is missing" in findings


def test_an_analysts_own_audits(ledger):
    (ledger.path / "audits" / "short.sql").write_text("SELECT point, period_end FROM bills WHERE kwh < 700;")
    (ledger.path / "audits" / "broken.sql").write_text("SELECT nothing FROM bills")
    (ledger.path / "audits" / "zeros.sql").write_text("-- turned off\n")
    broken, short = ledger.audit().rows()
    assert short == ("short", "A", "period_end 2022-02-28")
    assert "broken.sql cannot run" in broken[2]


def test_wrong_kwh_in_a_charges_own_hours_and_of_a_share(tmp_path, it_is):
    """The business takes 1 kWh an hour, and January has 19 working days with 4 hours of peak."""
    it_is("2028-01-01")
    when = Path(__file__).parents[1] / "scenarios/given_the_turn_of_2027/when"
    contracts = read_rows(when / "master/contracts.csv")
    office = billed(when, contracts, meter_files(when, contracts, tmp_path), tmp_path)
    assert office.audit().is_empty()
    bills = dict(office.sql("SELECT point, bill_id FROM bills WHERE period_start = '2027-01-01'").rows())
    for point, column, name in (("business", "zone", "winter_peak"), ("sharer", "component", "energy")):
        is_line = (pl.col("bill_id") == bills[point]) & (pl.col(column) == name)
        plant(office, "bill_lines", where(is_line, quantity=Decimal(70)))
    findings = dict(office.audit().select("audit", "finding").rows())
    assert "70.0 kWh of quality in its zone winter_peak, and the meter shows 76" in findings["own_hours"]
    assert "bills 70.0 kWh of energy, and the meter less its share shows 178.250" in findings["shared_kwh"]
