"""The night's report. The amounts are those of tests/ledger/office.py."""

from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from taryfa import Workspace
from taryfa.flows.outputs.reports import night
from tests.documents.office import read_page
from tests.ledger.office import UNREVIEWED, Office

DAY = date(2022, 3, 2)


@pytest.fixture(scope="module")
def billed(tmp_path_factory):
    """A's January is corrected to twice the use, and its February is billed. B sent nothing for February."""
    office = Office(tmp_path_factory.mktemp("report") / "office")
    office.turn_audits_off()
    office.settings(UNREVIEWED)
    office.contracts({}, {"point": "B", "valid_from": "2022-02-01"})
    office.send("2022-01-01", "2022-02-28")
    office.bill("2022-01", issue_date="2022-02-02")
    office.send("2022-01-01", "2022-01-31", 2)
    return office, office.nightly(DAY)


def in_english(office, outcome):
    office.settings('[documents]\nlanguage = "en"\n')
    return read_page(night.write_report(office.path, outcome, date(2022, 3, 3)))


def test_the_report_is_in_polish_with_each_hold_and_its_remedy(billed):
    _, outcome = billed
    text, rows = read_page(outcome.report)
    assert "Wymaga uwagi" in text
    assert "Brutto, zł 407,36" in text  # 201.91 + 205.45
    (hold,) = (row for row in rows if row.startswith("B 01.02.2022 28.02.2022"))
    assert "odczyt" in hold
    assert outcome.held["reason"].item() not in hold


def test_corrections_are_listed_and_the_month_is_set_against_the_one_before(billed):
    _, rows = in_english(*billed)
    assert next(row for row in rows if row.startswith("FK/")).endswith("192.29 9.62 201.91")
    assert "Variable network charge 363.07 163.97 −199.10 −54.8" in rows
    assert rows[-1] == "All tariffs 406.58 195.67 −210.91 −51.9"


def test_words_stay_text_and_long_lists_are_cut(billed, monkeypatch):
    office, outcome = billed
    monkeypatch.setattr(night, "MOST_LISTED", 0)
    findings = pl.DataFrame({"audit": "totals", "point": ["<b>P</b>"] * 250, "finding": "lines differ"})
    text, rows = in_english(office, replace(outcome, findings=findings, undone=("no space",)))
    assert rows.count("totals <b>P</b> lines differ") == 100
    assert all(words in text for words in ("And 150 more: taryfa audit", "Why periods are held", "no space"))


def test_a_night_with_nothing_to_do(tmp_path):
    text, rows = read_page(Workspace.init(tmp_path).nightly("2026-01-05").report)
    assert ("Wszystko gotowe" in text, rows) == (True, [])


def test_a_night_that_cannot_write_its_report_needs_a_person(tmp_path):
    workspace = Workspace.init(tmp_path)
    (tmp_path / "reports").rmdir()
    (tmp_path / "reports").touch()
    outcome = workspace.nightly("2026-01-05")
    assert (outcome.needs_attention, "report could not be written" in outcome.undone[0]) == (True, True)


def test_the_unconfirmed_rates_that_were_billed_are_listed(quick):
    quick.settings(f'{UNREVIEWED}[documents]\nlanguage = "en"\n')
    quick.contracts({"valid_from": "2026-03-01", "distribution_tariff": "stoen-operator", "sale_tariff": "eon"})
    quick.totals("2026-03-01", "2026-03-31", 100)
    _, rows = read_page(quick.nightly("2026-04-02").report)
    sums = "SELECT tariff, component, 1, sum(net) FROM bill_lines WHERE NOT is_confirmed GROUP BY tariff, component"
    assert set() < set(quick.rows(sums)) <= set(rows)
