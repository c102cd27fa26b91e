"""Real processes that are killed, run out of disk, or race."""

import multiprocessing
import shutil
import subprocess
from itertools import count

import pytest

from taryfa.flows.warehouse.opening import open_store
from tests.ledger.faults import FAILED, FINISHED, run_job
from tests.ledger.office import TARYFA, UNREVIEWED

BEFORE = ["225.00"]
AFTER = ["225.00", "201.91", "205.45"]  # January's correction, and February


@pytest.fixture
def due(office):
    office.settings(UNREVIEWED)
    office.contracts()
    office.deliver("2022-01-01", "2022-01-31")
    office.nightly("2022-02-01")
    office.deliver("2022-01-01", "2022-01-31", 2)
    office.deliver("2022-02-01", "2022-02-28")
    office.turn_audits_off()  # they write nothing, and each try would pay for them
    return office


def night(office, fatal_write, disk_fills=False):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["taryfa.workspace", "taryfa.flows.outputs.reports.night", "duckdb", "holidays.countries"]
    )
    process = context.Process(target=run_job, args=(office.path, "nightly", ["2022-03-01"], fatal_write, disk_fills))
    process.start()
    process.join()
    return process.exitcode


def state(office):
    store = open_store(office.path)
    gross = [str(amount) for amount in store.scan("bills").sort("bill_id").collect()["gross"]]
    return gross, len(store.scan("files").collect())


def assert_finished_and_tidy(office):
    office.nightly("2022-03-01")
    assert state(office) == (AFTER, 3)
    manifest = open_store(office.path).manifest
    listed = {entry.path for entries in manifest.tables.values() for entry in entries} | set(manifest.retired)
    warehouse = office.path / "warehouse"
    assert {path.relative_to(warehouse).as_posix() for path in warehouse.rglob("r0*")} == listed
    assert not (warehouse / "work").exists()
    assert list(office.path.glob("inbox/*.csv")) == []


@pytest.mark.long
def test_killed_at_each_write_a_night_leaves_all_or_nothing(due, tmp_path):
    """Each try starts on the wreck of the one before, until one has committed."""
    start, states = shutil.copytree(due.path, tmp_path / "start"), []
    for fatal_write in count(1):
        status = night(due, fatal_write)
        states.append(state(due))
        assert states[-1] in [(BEFORE, 1), (AFTER, 3)]
        if states[-1] == (AFTER, 3):
            assert_finished_and_tidy(due)
            shutil.rmtree(due.path)
            shutil.copytree(start, due.path)
            due.resume(trial=True)
        if status == FINISHED:
            break
        assert status == -9
    assert states.count((BEFORE, 1)) > 15
    assert states.count((AFTER, 3)) > 2


@pytest.mark.long
def test_out_of_disk_a_night_changes_nothing(due):
    for fatal_write in (2, 7, 13, 19):
        assert night(due, fatal_write, disk_fills=True) == FAILED
        assert state(due) == (BEFORE, 1)
    assert_finished_and_tidy(due)


@pytest.mark.long
def test_two_nights_at_once_bill_once(due):
    arguments = [TARYFA, "nightly", "--direct", "--as-of", "2022-03-01", "-w", due.path]
    processes = [subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    assert state(due) == (AFTER, 3)
