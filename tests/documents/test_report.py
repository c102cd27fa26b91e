from dataclasses import replace
from datetime import date

import polars as pl

from taryfa import Workspace
from taryfa.flows.outputs.reports.night import write_report
from tests.documents.office import read_page


def test_a_night_reports_its_bills_and_each_hold_with_its_remedy(demo):
    _, outcome = demo
    text, rows = read_page(outcome.report)
    point, first, last, reason = outcome.held.row(0)
    assert "Needs attention" in text
    assert f"Gross, zł {outcome.bills['gross'].sum():,}" in text
    assert f"{point} {first} – {last} {reason}" in rows


def test_a_night_reports_the_unconfirmed_rates_that_it_billed_by(demo):
    workspace, outcome = demo
    sums = "SELECT tariff, component, count(DISTINCT bill_id), sum(net) FROM bill_lines"
    rates = workspace.sql(f"{sums} WHERE NOT is_confirmed GROUP BY ALL")
    listed = {f"{tariff} {component} {bills} {net:,}" for tariff, component, bills, net in rates.rows()}
    assert listed and listed <= set(read_page(outcome.report)[1])


def test_totals_are_set_against_the_month_before(demo, office):
    """January has five invoices of 50 + 10 zł. February has one, corrected to 96 + 10 zł."""
    text, rows = read_page(write_report(office.path, demo[1], date(2026, 3, 5)))
    assert rows[-6:] == [
        "Component 2026-01 2026-02 Change %",
        "contract",
        "energy 250.00 96.00 −154.00 −61.6",
        "sale_fixed 50.00 10.00 −40.00 −80.0",
        "All of contract 300.00 106.00 −194.00 −64.7",
        "All tariffs 300.00 106.00 −194.00 −64.7",
    ]
    assert "Corrections Issued" not in text


def test_corrections_and_findings_are_listed_as_text_and_long_lists_are_cut(demo, office):
    _, outcome = demo
    held = pl.concat([outcome.held.head(1)] * 250)
    findings = pl.DataFrame({"audit": ["totals"], "point": ["<b>P</b>"], "finding": ["lines differ"]})
    bills = office.sql("FROM bills").select(outcome.bills.columns)
    busy = replace(outcome, held=held, findings=findings, bills=bills)
    text, rows = read_page(write_report(office.path, busy, date(2026, 4, 2)))
    assert "totals <b>P</b> lines differ" in rows
    assert f"{held['reason'][0]} 1" in read_page(write_report(demo[0].path, busy, date(2026, 4, 2)))[1]  # by code
    assert sum(row.startswith(held["point"][0]) and held["reason"][0] in row for row in rows) == 100
    assert 'And 150 more: taryfa sql "FROM held"' in text
    assert next(row for row in rows if row.startswith("FK/")).endswith("contract −60.00 −13.80 −73.80")


def test_a_night_with_nothing_to_do(tmp_path):
    text, rows = read_page(Workspace.init(tmp_path).nightly("2026-01-05").report)
    assert "All done" in text
    assert not rows
