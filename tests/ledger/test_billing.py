"""Issuing bills: numbers, dry runs, the move from an older system, holds and warnings."""

import pytest

import taryfa
from tests.ledger.office import amounts


def test_a_period_is_billed_once(quick):
    quick.contracts()
    quick.send("2022-01-01", "2022-02-28")
    assert amounts(quick.bill("2022-01")) == ["invoice 214.29 10.71 225.00"]
    assert amounts(quick.bill("2022-01", "2022-02")) == ["invoice 195.67 9.78 205.45"]
    again = quick.bill("2022-01", "2022-02")
    assert (len(again.bills), again.run_id) == (0, None)


@pytest.mark.long
def test_a_dry_run_shows_what_the_real_run_issues_and_changes_nothing(office):
    office.contracts({}, {"point": "B"})
    office.send("2022-01-01", "2022-01-31", points="AB")
    before = {path: path.read_bytes() for path in office.path.rglob("*.*") if path.is_file()}
    dry = office.bill("2022-01", dry_run=True)
    assert {path: path.read_bytes() for path in office.path.rglob("*.*") if path.is_file()} == before
    assert len(dry.bills) == 2
    assert office.bill("2022-01").bills.equals(dry.bills)


def test_numbers_go_on_from_an_older_system_and_start_anew_each_year(quick):
    quick.settings('[billing]\nnumber_pattern = "E{n:04}/{year}"\nfirst_number = 731\npayment_days = 21\n')
    quick.contracts()
    quick.send("2022-01-01", "2022-03-31")
    quick.bill("2022-01", "2022-02", issue_date="2022-12-30")
    quick.bill("2022-03", issue_date="2023-01-02")
    assert quick.rows("SELECT number, due_date FROM bills ORDER BY bill_id") == [
        "E0731/2022 2023-01-20",
        "E0732/2022 2023-01-20",
        "E0001/2023 2023-01-23",
    ]


def test_days_before_the_move_are_history(quick):
    quick.settings("[billing]\nstart = 2022-02-01\n")
    quick.contracts({"annual_kwh": ""})
    quick.send("2022-01-01", "2022-02-28")
    outcome = quick.nightly("2022-03-01")
    assert quick.rows("SELECT period_start, annual_kwh FROM bills") == ["2022-02-01 1416.000000"]
    assert not outcome.needs_attention


@pytest.mark.long
def test_a_held_period_stops_no_other_and_is_billed_once_mended(quick):
    quick.contracts({}, {"point": "B"})
    quick.send("2022-01-01", "2022-01-31")
    quick.send("2022-01-01", "2022-01-30", points="B")
    assert quick.bill("2022-01").bills["point"].to_list() == ["A"]
    assert "readings are missing: 24 h on 2022-01-31" in quick.rows("SELECT reason FROM held")[0]
    quick.send("2022-01-31", "2022-01-31", points="B")
    assert amounts(quick.bill("2022-01")) == ["invoice 214.29 10.71 225.00"]
    assert quick.rows("FROM held") == []


def test_readings_that_no_contract_covers_are_reported(quick):
    quick.contracts()
    quick.send("2022-01-01", "2022-01-31", points="AX")
    assert quick.bill("2022-01").warnings.select("point", "kind").rows() == [(None, "no_buyer"), ("X", "no_contract")]


def test_the_same_file_twice_changes_nothing(quick):
    path = quick.send("2022-01-01", "2022-01-02")
    again = quick.ingest(path)
    assert (again.run_id, again.files["status"].to_list()) == (None, ["unchanged"])


def test_faults_in_the_master_tables_stop_the_run_and_name_their_places(quick):
    quick.contracts({"phases": 2}, {"point": "B", "valid_from": "soon"})
    with pytest.raises(taryfa.TaryfaError) as raised:
        quick.bill("2022-01")
    assert "master/contracts.csv, line 2, column phases" in str(raised.value)
    assert "master/contracts.csv, line 3, column valid_from" in str(raised.value)
    assert quick.rows("FROM runs") == []


def test_a_misspelt_setting_is_an_error_with_a_suggestion(quick):
    quick.settings("[billing]\nfirst_numbr = 5\n")
    with pytest.raises(taryfa.TaryfaError, match=r"line 8: billing\.first_numbr.*did you mean first_number"):
        quick.bill("2022-01")


@pytest.mark.long
def test_small_batches_give_the_same_ledger(quick):
    quick.settings("batch_points = 1\n")
    quick.contracts({}, {"point": "B", "group": "G12"}, {"point": "C", "billing_months": 2})
    quick.send("2022-01-01", "2022-02-28", points="ABC")
    quick.bill("2022-01", "2022-02")
    quick.settings("")
    fresh = quick.afresh("2022-01", "2022-02")
    assert quick.sql("FROM bill_lines ORDER BY ALL").equals(fresh.sql("FROM bill_lines ORDER BY ALL"))


@pytest.mark.long
def test_small_files_are_merged_and_stay_for_open_readers(office):
    office.contracts()
    for day in range(1, 14):
        office.send(f"2022-01-{day:02}", f"2022-01-{day:02}")
    folder = office.path / "warehouse" / "readings" / "2022-01"
    assert len(list(folder.iterdir())) >= 13
    office.settings("keep_days = 0\n")
    office.send("2022-01-14", "2022-01-31")
    assert len(list(folder.iterdir())) == 3  # twelve merged into one, and two more
    assert amounts(office.bill("2022-01")) == ["invoice 214.29 10.71 225.00"]
