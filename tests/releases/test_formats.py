"""What users stored with each release opens whole. fill.py says what is in the workspaces."""

import multiprocessing
from collections import Counter
from itertools import count
from pathlib import Path
from zipfile import ZipFile

import polars as pl
import pytest

from taryfa.flows.warehouse.storage.manifest import FORMAT, latest_manifest
from tests.ledger.faults import FINISHED, run_job
from tests.ledger.office import Office, amounts

ISSUED = ("bills", "bill_lines", "bill_vat", "charges", "readings", "credits", "account_entries", "balances")
LAST_NIGHT = {1: "2026-06-02", 2: "2026-06-30"}
# The built-in rates grow from release to release, and a prosumer's deposit has moved from its period to its invoice.
CHANGED = {"rates": "true", "account_entries": "kind = 'deposit'"}
RECOUNTED = {"bills": ["kwh", "estimated_kwh"], "proposals": ["kwh"]}  # so that they add up
DEPOSITS = ["2026-05-02 FV/2026/000007 -123.49", "2026-06-02 FV/2026/000010 -19.81"]


def unpack(number, folder):
    ZipFile(Path(__file__).with_name(f"format-{number}.zip")).extractall(folder)
    settings = folder / "office/taryfa.toml"
    upgraded = settings.read_text("utf-8").replace("review_corrections = true", 'review = "corrections"')
    settings.write_text(upgraded, "utf-8")
    return Office.existing(folder / "office")


def changed_views(office, views):
    def differs(view):
        was = pl.read_csv(office.path.parent / "views" / f"{view}.csv", infer_schema=False)
        was = was.drop(RECOUNTED.get(view, ()))
        columns = ", ".join(f'"{name}"::VARCHAR AS "{name}"' for name in was.columns)
        kept = f"NOT ({CHANGED.get(view, 'false')})"
        now = office.sql(f"SELECT {columns} FROM {view} WHERE {kept}")
        return Counter(now.rows()) != Counter(was.filter(pl.sql_expr(kept)).rows())

    return list(filter(differs, views))


def files_of(office):
    return {path: path.read_bytes() for path in office.path.rglob("*") if path.is_file()}


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.long
def test_reading_changes_no_file_and_every_released_view_keeps_its_rows(number, tmp_path, cli):
    before = files_of(old := unpack(number, tmp_path))
    assert changed_views(old, sorted(path.stem for path in (tmp_path / "views").iterdir())) == []
    assert old.rows("SELECT date, reference, amount FROM account_entries WHERE kind = 'deposit' ORDER BY 1") == DEPOSITS
    assert old.rows("SELECT sum(gross) FROM documents") == old.rows("SELECT sum(gross) FROM bills")
    assert {("home", "correction"), ("leap", "invoice")} <= set(old.review().select("point", "kind").rows())
    assert "It corrects FV/2026/000001" in old.explain("FK/2026/000001")
    assert len(old.export(tmp_path / "out", "html", month="2026-03")) == {1: 7, 2: 6}[number]
    assert cli(f"review --html review.html -w {old.path}").status == 0
    assert files_of(old) == before


@pytest.mark.parametrize("number", [1, pytest.param(2, marks=pytest.mark.long)])
@pytest.mark.long
def test_a_night_changes_no_issued_row_and_what_waited_is_released_as_it_was_shown(number, tmp_path):
    old = unpack(number, tmp_path)
    old.nightly(LAST_NIGHT[number])
    assert latest_manifest(old.path / "warehouse").format == FORMAT
    assert changed_views(old, ISSUED) == []
    found = old.audit()
    assert set(found.filter(point="home")["audit"]) == {"metered_kwh", "stale_bills"}  # its correction waits
    assert found.filter(audit="accounts").is_empty()
    assert [old.audit(replay=run_id).rows() for run_id in (1, 5)] == [[]] * 2
    outcome = old.release(points=["home", "leap"], issue_date="2026-07-01")
    assert amounts(outcome) == ["correction 19.01 4.37 23.38", "invoice 2385.81 548.74 2934.55"]
    next_numbers = {1: ["FK/2026/000003", "FV/2026/000011"], 2: ["FK/2026/000002", "FV/2026/000013"]}
    assert outcome.bills["number"].to_list() == next_numbers[number]


@pytest.mark.long
@pytest.mark.parametrize("number", [1, 2])
def test_a_migration_that_is_killed_at_any_write_leaves_one_format_or_the_other(number, tmp_path):
    """Each try starts on the wreck of the one before."""
    old = unpack(number, tmp_path)
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["taryfa.workspace", "duckdb", "holidays.countries"])
    before = {path: content for path, content in files_of(old).items() if path.suffix == ".parquet"}
    for fatal_write in count(1):
        process = context.Process(target=run_job, args=(old.path, "withdraw", ["late.csv"], fatal_write))
        process.start()
        process.join()
        if process.exitcode == FINISHED or latest_manifest(old.path / "warehouse").format == FORMAT:
            break
        assert process.exitcode == -9
        assert all(path.read_bytes() == content for path, content in before.items() if "bills" in path.parts)
    assert fatal_write > 5
    assert changed_views(old, [view for view in ISSUED if view != "readings"]) == []
