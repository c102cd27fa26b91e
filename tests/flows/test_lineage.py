"""A number is never given twice, whatever is done to the folder. A move or a copy stays easy."""

import shutil

import pytest

from taryfa import TaryfaError
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.storage.lineage import refuse_a_copy
from tests.ledger.office import Office


@pytest.fixture
def january(quick, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "home"))
    shutil.rmtree(quick.path)
    office = Office(quick.path)
    office.contracts()
    office.send("2022-01-01", "2022-03-31")
    assert bill(office, "2022-01") == "FV/2022/000001"
    return office


def bill(office, month):
    return office.bill(month, issue_date="2022-04-05").bills["number"].item()


def copy(office, name):
    return Office.existing(shutil.copytree(office.path, office.path.with_name(name)))


def may_send(office):
    try:
        refuse_a_copy(office.path, open_store(office.path).manifest)
    except TaryfaError:
        return False
    return True


@pytest.mark.parametrize("place", ["office", "elsewhere"])
@pytest.mark.long
def test_a_restored_back_up_issues_nothing_until_the_lost_numbers_are_skipped(january, place):
    back_up = copy(january, "back-up")
    assert bill(january, "2022-02") == "FV/2022/000002"
    shutil.rmtree(january.path)
    restored = copy(back_up, place)
    restored.refresh()
    with pytest.raises(TaryfaError, match=r"gone back in time: FV/2022/2 .*taryfa resume"):
        bill(restored, "2022-03")
    assert restored.resume(dry_run=True).rows() == [("FV/2022/{n}", 2, 2)]
    assert not may_send(restored)
    restored.resume()
    assert (bill(restored, "2022-03"), may_send(restored)) == ("FV/2022/000003", True)


def test_on_another_machine_a_person_says_what_the_folder_is(january, tmp_path, monkeypatch):
    restored = copy(january, "restored")
    shutil.rmtree(january.path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "another home"))
    with pytest.raises(TaryfaError, match=r"copied or restored.*last_numbers"):
        bill(restored, "2022-02")
    assert restored.resume().is_empty()
    assert bill(restored, "2022-02") == "FV/2022/000002"


def test_a_move_needs_no_word(january, tmp_path, monkeypatch):
    moved = copy(january, "on another disk")
    shutil.rmtree(january.path)
    assert (bill(moved, "2022-02"), may_send(moved)) == ("FV/2022/000002", True)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "another home"))
    renamed = Office.existing(moved.path.rename(tmp_path / "renamed"))
    assert (bill(renamed, "2022-03"), may_send(renamed)) == ("FV/2022/000003", True)


@pytest.mark.long
def test_a_copy_bills_but_sends_nothing_and_leaves_its_original_alone(january):
    trial, late = copy(january, "trial"), copy(january, "late")
    assert not may_send(trial)
    assert (bill(trial, "2022-02"), may_send(trial)) == ("FV/2022/000002", False)
    assert (bill(january, "2022-02"), may_send(january)) == ("FV/2022/000002", True)
    with pytest.raises(TaryfaError, match="--trial"):
        bill(late, "2022-02")
    late.resume(trial=True)
    assert (bill(late, "2022-02"), may_send(late)) == ("FV/2022/000002", False)


@pytest.mark.long
def test_a_restored_back_up_does_not_deliver_again_unasked(january, tmp_path):
    january.table("customers", {"customer": "A", "name": "Anna Nowak", "address": "ul. Polna 1, 00-001 Warszawa"})
    bill(january, "2022-02")
    back_up = copy(january, "back-up")
    january.to_post(tmp_path / "post")
    shutil.rmtree(january.path)
    restored = copy(back_up, "office")
    assert (bill(restored, "2022-03"), may_send(restored)) == ("FV/2022/000003", False)
    restored.resume()
    assert may_send(restored)
