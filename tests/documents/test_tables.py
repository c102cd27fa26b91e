"""Bills as tables, the database that stands alone, and meter data in the plain form."""

import shutil
from datetime import date
from decimal import Decimal

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from taryfa import TaryfaError, Workspace
from taryfa.flows.jobs.export import export
from taryfa.flows.outputs.tables import accounting, workbook
from taryfa.flows.outputs.tables import meter_export as readings
from tests.documents.office import LONG_ID, number_of, write_table


def read_table(folder, table, label, format):
    if format == "xlsx":
        return pl.read_excel(folder / f"bills-{label}.xlsx", sheet_name=table, raise_if_empty=False)
    (file,) = folder.glob(f"{table}-{label}*.{format}")
    return pl.read_parquet(file) if format == "parquet" else pl.read_csv(file, infer_schema=False)


def total(column):
    return sum(Decimal(str(value)) for value in column)


@pytest.mark.parametrize("format", ["xlsx", "csv", "parquet"])
@pytest.mark.long
def test_the_totals_are_the_ledgers(demo, tmp_path, monkeypatch, format):
    workspace, outcome = demo
    monkeypatch.setattr(accounting, "BATCH", 50)
    month = f"{outcome.bills['issue_date'][0]:%Y-%m}"
    export(workspace.path, tmp_path, format, issued=month)
    bills, lines, vat = (
        read_table(tmp_path, name, f"issued-{month}", format) for name in ("bills", "bill_lines", "bill_vat")
    )
    ledger = workspace.sql("SELECT count(*), sum(net), sum(vat), sum(gross) FROM bills WHERE kind <> 'forecast'").row(0)
    assert (len(bills), total(lines["net"]), total(vat["vat"]), total(bills["gross"])) == ledger


def test_a_workbook_has_numbers_dates_and_ids_as_text(office, tmp_path):
    export(office.path, tmp_path, "xlsx", month="2026-02")
    bills = read_table(tmp_path, "bills", "2026-02", "xlsx")
    assert bills.select("point", "issue_date", "gross", "corrects_number").rows() == [
        (LONG_ID, date(2026, 3, 2), 135.30, None),
        (LONG_ID, date(2026, 4, 1), 24.60, number_of(office, LONG_ID, "invoice", 1)),
        (LONG_ID, date(2026, 4, 2), -29.52, number_of(office, LONG_ID, "invoice", 1)),
    ]


def test_a_table_too_long_for_excel_leaves_no_file(office, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 3)
    with pytest.raises(TaryfaError, match="bill_lines has more"):
        export(office.path, tmp_path, "xlsx", month="2026-02")
    assert not list(tmp_path.iterdir())


def test_forecasts_stand_apart_from_sales(accounts, tmp_path):
    export(accounts.path, tmp_path, "parquet", bills=[1, 2])
    found = {
        name: read_table(tmp_path, name, "chosen", "parquet")["gross"].to_list() for name in ("bills", "forecasts")
    }
    assert found == {"bills": [Decimal("895.44")], "forecasts": [Decimal("469.86")]}


@pytest.mark.long
def test_the_duckdb_copy_needs_no_workspace(office, tmp_path):
    copy = shutil.copytree(office.path, tmp_path / "workspace")
    file = export(copy, tmp_path / "it's here", "duckdb")["file"].item()
    shutil.rmtree(copy)
    public = "WHERE schema_name = 'main' AND NOT internal"
    described = f"SELECT table_name, column_name, data_type, comment FROM duckdb_columns() {public} ORDER BY ALL"
    with duckdb.connect(file, read_only=True) as database:
        assert_frame_equal(database.sql("FROM bills ORDER BY bill_id").pl(), office.sql("FROM bills ORDER BY bill_id"))
        assert database.sql(described).fetchall() == office.sql(described).rows()
        comments = database.sql(f"SELECT table_name, comment FROM duckdb_tables() {public} ORDER BY ALL").fetchall()
    assert comments == office.sql(f"SELECT view_name, comment FROM duckdb_views() {public} ORDER BY ALL").rows()
    assert dict(comments)["bills"]


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_readings_go_to_another_workspace_as_they_stand(tmp_path, monkeypatch, format):
    monkeypatch.setattr(readings, "BATCH", 1)
    ours, theirs = Workspace.init(tmp_path / "ours"), Workspace.init(tmp_path / "theirs")
    titles = "point,start,minutes,import_kwh,export_kwh,quality"
    first = [
        (LONG_ID, "2026-01-31T22:00:00Z", 60, "1.0001", "0.5", "estimated"),
        (LONG_ID, "2026-01-31T21:00:00Z", 60, "2", "", "estimated"),
        (LONG_ID, "2026-01-31T23:00:00Z", 60, "9", "", "measured"),  # February in Poland
        ("other", "2026-01-05T10:15:00Z", 15, "0", "", "measured"),
        ("not asked for", "2026-01-05T10:00:00Z", 60, "7", "", "measured"),
    ]
    ours.ingest(write_table(tmp_path / "first.csv", titles, first))
    ours.ingest(write_table(tmp_path / "again.csv", titles, [(LONG_ID, "2026-01-31T22:00:00Z", 60, "3.5", "0.25", "")]))
    files = export(ours.path, tmp_path, format, month="2026-01", points=[LONG_ID, "other"], readings=True)["file"]
    theirs.ingest(files)
    query = "SELECT point, minutes, import_kwh, export_kwh FROM readings ORDER BY point, start"
    assert theirs.sql(query).rows() == [(LONG_ID, 60, 2, None), (LONG_ID, 60, 3.5, 0.25), ("other", 15, 0, None)]
    assert read_table(tmp_path, "readings", "2026-01", format)["quality"].to_list() == [
        "estimated",
        "measured",
        "measured",
    ]


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_meter_without_intervals_gives_its_newest_totals(office, tmp_path, format):
    files = export(office.path, tmp_path, format, month="2026-02", readings=True)["file"]
    totals = read_table(tmp_path, "totals", "2026-02", format).cast(pl.String)
    assert totals.select("point", "period_end", "import_kwh").rows() == [(LONG_ID, "2026-02-28", "240.0000")]
    assert Workspace.init(tmp_path / "theirs").ingest(files).files["status"].to_list() == ["stored"]


def test_every_kind_of_cell_comes_back_from_a_workbook(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "ROWS_AT_ONCE", 2)
    rows = pl.DataFrame(
        {
            "text": [" a & <b> ", "_x0041_", "bell\a\rline\nend", None, "{} 007"],
            "day": [date(2026, 3, 1), None, date(1999, 12, 31), date(2100, 1, 1), date(2024, 2, 29)],
            "kwh": [Decimal("0.0001"), Decimal(-5), None, Decimal("123456789.1234"), Decimal(0)],
            "is_estimated": [True, False, None, True, False],
        }
    )
    workbook.write_workbook({"some": [rows[:3], rows[3:]], "none": [rows.clear()]}, file := tmp_path / "book.xlsx")
    assert pl.read_excel(file, sheet_name="some").rows() == rows.cast({"kwh": pl.Float64}).rows()
    assert pl.read_excel(file, sheet_name="none", raise_if_empty=False).columns == rows.columns
    assert list(tmp_path.iterdir()) == [file]
