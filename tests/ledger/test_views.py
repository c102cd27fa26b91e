"""taryfa.duckdb, as an analyst with a plain client meets it."""

import json
import shutil

import duckdb
import pytest

import taryfa
from tests.ledger.office import Office, command

PROMISED = {
    "readings": "point start minutes import_kwh export_kwh",
    "bills": "bill_id number kind point customer period_start period_end issue_date due_date net vat gross corrects "
    "reason run_id",
    "bill_lines": "bill_id line_no point month date_from date_to component zone quantity unit rate rate_unit net "
    "vat_rate tariff clause is_estimated",
    "bill_vat": "bill_id vat_rate net vat",
    "held": "point period_start period_end reason",
    "charges": "customer point month component net",
    "intervals": "point start local_date zone import_kwh",
}


@pytest.fixture
def billed(tmp_path):
    office = Office(tmp_path / "it's [a] *place*")
    office.contracts()
    office.send("2022-01-01", "2022-02-28")
    office.bill("2022-01")
    return office


def client(folder):
    return duckdb.connect(folder / "taryfa.duckdb", read_only=True, config={"autoinstall_known_extensions": False})


def test_every_view_opens_and_every_column_has_a_comment(billed):
    with client(billed.path) as connection:
        for (view,) in connection.sql("SHOW TABLES").fetchall():
            assert set(PROMISED.get(view, "").split()) <= set(connection.sql(f"FROM {view}").pl().columns)
        columns = "FROM duckdb_columns() WHERE schema_name = 'main' AND NOT internal"
        assert connection.sql(f"SELECT table_name, column_name {columns} AND comment ISNULL").fetchall() == []
        assert connection.sql(f"SELECT column_name {columns} AND data_type IN ('DOUBLE', 'TIMESTAMP')").fetchall() == []
        assert str(connection.sql("SELECT sum(net) FROM charges").fetchall()[0][0]) == "214.29"


@pytest.mark.long
def test_an_open_connection_neither_blocks_a_run_nor_sees_it(billed):
    with duckdb.connect(billed.path / "taryfa.duckdb") as connection:
        connection.execute("CREATE TABLE mine AS SELECT 1")
        assert billed.run("bill", "--month", "2022-02").returncode == 0
        assert connection.sql("SELECT count(*) FROM bills").fetchall() == [(1,)]
    with client(billed.path) as connection:
        assert connection.sql("SELECT count(*) FROM bills").fetchall() == [(2,)]


def test_a_copy_never_reads_the_original_and_any_command_mends_it(billed, tmp_path):
    copy = shutil.copytree(billed.path, tmp_path / "copy")
    with client(copy) as connection, pytest.raises(duckdb.Error, match="taryfa refresh"):
        connection.sql("FROM bills").fetchall()
    shutil.rmtree(billed.path)
    assert command("sql", "SELECT 1", "-w", copy).returncode == 0
    with client(copy) as connection:
        assert connection.sql("SELECT count(*) FROM readings").fetchall() == [(1416,)]


@pytest.mark.long
def test_a_path_may_hold_a_question_mark(tmp_path):
    office = Office(tmp_path / "why?")
    office.contracts()
    with duckdb.connect(office.refresh(), read_only=True) as connection:
        assert connection.sql("SELECT point FROM contracts").fetchall() == [("A",)]
    assert len(office.export(office.path / "out", "duckdb")) == 1


def test_a_newer_format_is_refused(billed):
    manifest = max(billed.path.glob("warehouse/manifests/0*.json"))
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 99}))
    with pytest.raises(taryfa.TaryfaError, match=r"format 99.*Upgrade taryfa"):
        billed.bill("2022-02")


def test_intervals_follow_the_meters_clock_and_the_holidays(office):
    """G12w's night is 22-6, 13-15 and all of a free day. In summer the winter clock is an hour behind the wall."""
    office.contracts({"group": "G12w"}, {"point": "B", "group": "G12w", "meter_clock": "local"})
    office.send("2022-08-15", "2022-08-17", points="ABX")
    day_hours = """
        SELECT point, local_date, min(hour(start)), max(hour(start)), count(*) FROM intervals
        WHERE zone = 'day' AND local_date < '2022-08-17' GROUP BY ALL ORDER BY ALL
    """
    assert office.rows(day_hours) == ["A 2022-08-16 7 22 14", "B 2022-08-16 6 21 14"]
    assert office.rows("SELECT point, zone, import_kwh FROM usage WHERE point <> 'A' ORDER BY ALL") == [
        "B day 28.0000",
        "B night 44.0000",
        "X 72.0000",
    ]


def test_readings_join_series_that_came_apart_and_show_the_newest(office):
    office.send("2022-01-01", "2022-01-02")
    office.send("2022-01-02", "2022-01-03", 5, column="export_kwh")
    office.send("2022-01-02", "2022-01-02", 2)
    by_day = "SELECT day(start), count(*), sum(import_kwh), sum(export_kwh) FROM readings GROUP BY ALL ORDER BY ALL"
    assert office.rows(by_day) == ["1 24 24.0000", "2 24 48.0000 120.0000", "3 24 120.0000"]
