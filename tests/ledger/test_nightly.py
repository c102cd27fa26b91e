"""The nightly job."""

import shutil

import pytest

from taryfa import TaryfaError
from taryfa.flows.readers import tariffs
from tests.ledger.office import amounts


def test_a_night_files_its_inbox_and_catches_up(office):
    office.contracts()
    good = office.deliver("2022-01-01", "2022-03-10")
    (office.path / "inbox" / "bad.csv").write_text("point,start,import_kwh\nA,2022-03-11T00:00,much\n")
    outcome = office.nightly("2022-03-11")
    assert amounts(outcome) == ["invoice 214.29 10.71 225.00", "invoice 195.67 9.78 205.45"]
    assert outcome.needs_attention
    assert outcome.report.is_file()
    assert (office.path / "inbox/stored/2022-03-11" / good.name).is_file()
    assert "line 2" in (office.path / "inbox/refused/2022-03-11/bad.csv.reason.txt").read_text()

    quiet = office.nightly("2022-03-12")
    assert quiet.bills.is_empty()
    assert not quiet.needs_attention


@pytest.mark.long
def test_a_file_that_is_still_being_written_is_left(quick):
    quick.contracts()
    path = quick.deliver("2022-01-01", "2022-01-31")
    with path.open("a"):
        assert len(quick.nightly("2022-02-01").held) == 1
    assert path.exists()
    outcome = quick.nightly("2022-02-02")
    assert (amounts(outcome), len(outcome.held)) == (["invoice 214.29 10.71 225.00"], 0)


@pytest.mark.long
def test_a_night_corrects_only_what_changed(office):
    office.settings("[review]\nlarge_correction_pct = 100\n")
    office.contracts({}, {"point": "B"})
    office.deliver("2022-01-01", "2022-02-28", points="AB")
    office.nightly("2022-03-01")
    office.deliver("2022-01-01", "2022-01-31", 2, points="B")
    outcome = office.nightly("2022-03-02")
    assert amounts(outcome) == ["correction 192.29 9.62 201.91"]
    assert outcome.findings.is_empty()


@pytest.mark.long
def test_corrections_can_wait_for_review(quick):
    quick.settings('[billing]\nreview = "corrections"\n')
    quick.contracts()
    quick.deliver("2022-01-01", "2022-01-31")
    quick.nightly("2022-02-01")
    quick.deliver("2022-01-01", "2022-01-31", 2)
    assert quick.nightly("2022-02-02").bills.is_empty()
    assert quick.rows("SELECT kind, gross FROM unbilled") == ["review 201.91"]
    assert amounts(quick.release()) == ["correction 192.29 9.62 201.91"]
    assert quick.rows("FROM unbilled") == []


@pytest.mark.long
def test_corrections_from_an_upgrade_of_the_built_in_rates_always_wait(quick, tmp_path, monkeypatch, request):
    quick.contracts()
    quick.deliver("2022-01-01", "2022-01-31")
    quick.nightly("2022-02-01")
    upgraded = shutil.copytree(tariffs.BUILT_IN, tmp_path / "upgraded")
    rates = upgraded / "energa-operator" / "rates-2022.csv"
    rates.write_text(rates.read_text("utf-8").replace(",5.26,", ",6.26,"), "utf-8")
    monkeypatch.setattr(tariffs, "BUILT_IN", upgraded)
    tariffs.read_built_in.cache_clear()
    request.addfinalizer(tariffs.read_built_in.cache_clear)
    assert quick.nightly("2022-02-02").bills.is_empty()
    assert amounts(quick.release()) == ["correction 1.00 0.05 1.05"]


@pytest.mark.long
def test_an_outlying_bill_can_be_held_until_release(quick):
    quick.settings("[billing]\nhold_outliers = 3\n")
    quick.contracts()
    quick.deliver("2022-01-01", "2022-01-31")
    quick.nightly("2022-02-01")
    quick.deliver("2022-02-01", "2022-02-28", 10)
    assert quick.nightly("2022-03-01").bills.is_empty()
    assert quick.rows("SELECT kind FROM held") == ["outlier"]
    assert quick.release().bills["kind"].to_list() == ["invoice"]
    assert quick.rows("FROM held") == []


@pytest.mark.parametrize("name", ["prices.xlsm", "prices.tsv"])
def test_a_master_table_in_a_form_that_is_not_read_stops_the_night(quick, name):
    quick.contracts()
    (quick.path / "master" / name).write_text("point")
    with pytest.raises(TaryfaError, match=f"master/{name}: it is none of the master tables"):
        quick.nightly("2022-02-01")
