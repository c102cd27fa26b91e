"""What users stored with the first release opens whole. fill.py says what is in the workspace."""

import multiprocessing
from itertools import count
from pathlib import Path
from zipfile import ZipFile

import polars as pl
import pytest

from taryfa.flows.warehouse.storage.manifest import latest_manifest
from tests.ledger.faults import FINISHED, run_job
from tests.ledger.office import Office, amounts

ARCHIVE = Path(__file__).with_name("format-1.zip")
# The built-in rates grow from release to release, and the view shows today's.
VIEWS = sorted({Path(name).stem for name in ZipFile(ARCHIVE).namelist() if name.startswith("views/")} - {"rates"})
ISSUED = ("bills", "bill_lines", "bill_vat", "charges", "readings", "credits", "account_entries", "open_items")


@pytest.fixture
def old(tmp_path):
    ZipFile(ARCHIVE).extractall(tmp_path)
    return Office.existing(tmp_path / "office")


def changed_views(office, views):
    def differs(view):
        was = pl.read_csv(office.path.parent / "views" / f"{view}.csv", infer_schema=False)
        columns = ", ".join(f'"{name}"::VARCHAR AS "{name}"' for name in was.columns)
        return office.sql(f"SELECT {columns} FROM {view} ORDER BY ALL").rows() != was.rows()

    return list(filter(differs, views))


def files_of(office):
    return {path: path.read_bytes() for path in office.path.rglob("*") if path.is_file()}


def test_reading_changes_no_file_and_every_released_view_keeps_its_rows(old, cli):
    before = files_of(old)
    assert changed_views(old, VIEWS) == []
    assert old.rows("SELECT count(*), sum(gross), max(document_id) FROM documents") == old.rows(
        "SELECT count(*), sum(gross), max(bill_id) FROM bills"
    )
    assert old.review().select("point", "kind").rows() == [("home", "correction"), ("leap", "invoice")]
    assert "It corrects FV/2026/000001" in old.explain("FK/2026/000001")
    assert len(old.export(old.path.parent / "out", "html", month="2026-03")) == 7
    assert cli(f"review --html review.html -w {old.path}").status == 0
    assert files_of(old) == before


def test_old_runs_replay_and_a_night_changes_no_issued_row(old):
    outcome = old.nightly("2026-06-02")
    assert latest_manifest(old.path / "warehouse").format == 2
    assert changed_views(old, ISSUED) == []
    assert outcome.proposals.select("proposal_id", "point").rows() == [(1, "home"), (2, "leap")]
    assert old.rows("SELECT count(DISTINCT proposal_id) FROM proposal_lines") == ["2"]
    assert set(old.audit().filter(point="home").select("audit", "point").rows()) == {
        ("metered_kwh", "home"),
        ("stale_bills", "home"),
    }  # it waits
    assert [old.audit(replay=run_id).rows() for run_id in (1, 2, 5, 6)] == [[]] * 4


def test_what_waited_is_released_at_the_amounts_that_were_shown_and_numbers_go_on(old):
    outcome = old.release(issue_date="2026-06-03")
    assert amounts(outcome) == ["correction 19.01 4.37 23.38", "invoice 2385.81 548.74 2934.55"]
    assert outcome.bills["number"].to_list() == ["FK/2026/000003", "FV/2026/000011"]


@pytest.mark.long
def test_a_migration_that_is_killed_at_any_write_leaves_one_format_or_the_other(old):
    """Each try starts on the wreck of the one before."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["taryfa.workspace", "duckdb", "holidays.countries"])
    before = {path: content for path, content in files_of(old).items() if path.parent.name != "manifests"}
    for fatal_write in count(1):
        process = context.Process(target=run_job, args=(old.path, "withdraw", ["late.csv"], fatal_write))
        process.start()
        process.join()
        if process.exitcode == FINISHED or latest_manifest(old.path / "warehouse").format == 2:
            break
        assert process.exitcode == -9
        assert all(path.read_bytes() == content for path, content in before.items() if "bills" in path.parts)
    assert fatal_write > 15
    assert changed_views(old, [view for view in ISSUED if view != "readings"]) == []
