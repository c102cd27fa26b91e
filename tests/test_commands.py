"""The command line's promises: exit statuses, the two streams, and a quick start."""

import json
import subprocess
import sys
from datetime import date

import pytest

from taryfa import TaryfaError, Workspace
from taryfa.cli.commands import MODULE_OF
from taryfa.cli.printing.text import lay_out
from taryfa.flows.server.names import without_passwords
from tests.ledger.office import Office


@pytest.fixture
def metered(office, monkeypatch):
    office.contracts()
    office.send("2022-01-01", "2022-01-31")
    monkeypatch.setenv("TARYFA_WORKSPACE", str(office.path))
    monkeypatch.setenv("TARYFA_DIRECT", "1")
    return office


def loaded_by(*arguments):
    script = "import atexit, sys, taryfa.cli; atexit.register(lambda: print(*sys.modules)); taryfa.cli.main()"
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True)
    return set(done.stdout.split())


@pytest.mark.long
def test_a_command_loads_only_what_it_needs(metered):
    assert not loaded_by("--help") & {"polars", "duckdb", "prefect", "pandera"}
    assert not loaded_by("ingest", metered.meter_file("2022-02-01", "2022-02-28")) & {"prefect", "pandera"}
    metered.bill("2022-01")
    assert not loaded_by("bill", "--month", "2022-02") & {"prefect", "pandera", "taryfa.cli.tariffs"}


def test_help_lists_every_command_and_a_slip_gets_a_suggestion(cli):
    listed = cli("--help").out.partition("Commands:")[2].partition("\n\n")[0]
    assert [line.split()[0] for line in listed.strip().splitlines()] == list(MODULE_OF)
    assert "Did you mean 'nightly'?" in cli("nigthly").err


def test_a_table_stays_aligned_and_steers_no_terminal_whatever_its_cells_hold():
    rows = [["Żółć\nx", "1.50"], ["電\x1b[2J", "10.00"]]
    assert lay_out(["name", "net"], rows, [False, True]) == ["name      net", "Żółć x   1.50", "電[2J   10.00"]


def test_a_run_ends_with_a_summary_and_its_status(cli, metered):
    dry = cli("bill --month 2022-01 --dry-run")
    assert (dry.status, metered.rows("FROM bills")) == (0, [])
    status, out, err = cli("bill --from 2022-01 --to 2022-02")
    assert (status, err) == (3, "")
    assert "Issued 1 invoice: net 214.29 zł, VAT 10.71 zł, gross 225.00 zł." in out
    assert "1 period held." in out


@pytest.mark.long
def test_results_are_utf_8_in_any_locale(metered):
    done = metered.run("bill", "--month", "2022-01", PYTHONIOENCODING="ascii")
    assert (done.returncode, "225.00 zł" in done.stdout) == (0, True)


def test_a_bad_file_is_refused_and_the_others_are_stored(cli, metered, tmp_path):
    (tmp_path / "bad.csv").write_text("point,start,import_kwh\nA,2022-03-01T00:00,much\n")
    status, out, err = cli(f"ingest bad.csv {metered.meter_file('2022-02-01', '2022-02-01').name}")
    assert status == 3
    assert "bad.csv, line 2" in out + err
    assert metered.rows("SELECT count(*) FROM readings") == ["768"]


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("commands") / "office")
    office.contracts()
    office.refresh()
    return office


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("bill", 2, "--month"),
        ("bill --month 2022-13", 2, "2022-07"),
        ("bill --month 2\N{ARABIC-INDIC DIGIT ZERO}22-01", 2, "2022-07"),
        ("backfill --from 2022-02 --to 2022-01", 2, "before"),
        ("bill --month 2022-01 -w nowhere", 1, "is no workspace"),
        ("bill --month 2022-01 --point Z", 1, "point Z"),
        ("reading A --on 2022-02-01 --cancel --no-invoice", 2, "cancel takes"),
        ("reading A --on 2022-02-01 --cancel --read-by remote", 2, "cancel takes"),
        ("sql 'FROM bils'", 1, "bills"),
        ("explain FV/1", 1, "FV/1"),
        ("withdraw other.csv", 1, "other.csv"),
        ("audit --replay 99", 1, "99"),
        ("inspect missing.csv", 1, "missing.csv"),
        ("verify f.csv -t enea --set invoice=1", 2, "invoice has an option of its own"),
        ("verify f.csv -t enea --set first_day=2022-01-01", 2, "first_day has an option of its own"),
        ("verify f.csv -t enea --set last_day=2022-01-31", 2, "last_day has an option of its own"),
        ("compare --margin 0 --dynamic-fee 1 --set dynamic_fee=500", 2, "--dynamic-fee is given twice"),
        ("move A --on 2022-02-01 --to K --name Anna --detail name=Beata", 2, "give name once"),
    ],
)
def test_a_wrong_call_or_a_failure_says_why_on_standard_error(cli, untouched, monkeypatch, line, status, message):
    monkeypatch.setenv("TARYFA_WORKSPACE", str(untouched.path))
    ended = cli(line)
    assert (ended.status, ended.out) == (status, "")
    assert message in ended.err


def test_python_refuses_a_month_in_another_scripts_digits(untouched):
    with pytest.raises(TaryfaError, match="is no month"):
        untouched.bill("2\N{ARABIC-INDIC DIGIT ZERO}22-01")


@pytest.mark.parametrize("day", ["9999-12-31", date(1, 1, 1), "2999-12-31"])
def test_python_refuses_a_day_at_the_calendars_edge(untouched, day):
    for call in (untouched.check, lambda day: untouched.move("A", day)):
        with pytest.raises(TaryfaError, match="not in the years 1901 to 2998"):
            call(day)


def test_sql_keeps_amounts_exact_in_each_format(cli, metered):
    metered.bill("2022-01")
    query = "sql 'SELECT point, gross FROM bills'"
    assert cli(query).out.split()[-2:] == ["A", "225.00"]
    assert cli(f"{query} --format csv").out == "point,gross\nA,225.00\n"
    assert json.loads(cli(f"{query} --format json").out) == [{"point": "A", "gross": 225}]


def test_a_division_by_zero_is_null_in_json(cli, untouched):
    query = "SELECT 0 / 0 AS mean, [-1 / 0, 1 / 2] AS parts, 'Infinity \\\"NaN\\\"' AS name"
    printed = cli(f'sql "{query}" --format json -w {untouched.path}').out
    assert json.loads(printed) == [{"mean": None, "parts": [None, 0.5], "name": 'Infinity "NaN"'}]


def test_inspect_and_export_from_python(metered, tmp_path):
    assert metered.inspect(metered.sent[0])["import_kwh"] == 744
    metered.bill("2022-01")
    assert metered.export(tmp_path / "out", "html", month="2022-01")["number"].str.ends_with("000001").item()


def test_init_leaves_what_is_there(cli, metered):
    before = (metered.path / "master" / "contracts.csv").read_text()
    assert cli("init office").status == 0
    assert (metered.path / "master" / "contracts.csv").read_text() == before


def test_printed_csv_holds_no_formula(cli, untouched):
    cells = "'=1+1' AS a, ' @x' AS b, '-2+3' AS c, '-2.5' AS d, -2.5 AS e, 'x=1' AS \\\"=f\\\""
    assert (
        cli(f'sql "SELECT {cells}" --format csv -w {untouched.path}').out
        == "a,b,c,d,e,'=f\n'=1+1,' @x,'-2+3,-2.5,-2.5,x=1\n"
    )


def test_sql_writes_new_files_and_never_over_the_workspace(metered, tmp_path, monkeypatch):
    monkeypatch.chdir(metered.path)
    (tmp_path / "link").symlink_to(metered.path / "master")
    files = ("master/contracts.csv", "master/new.csv", "taryfa.toml", "../link/contracts.csv", "..")
    for query in (
        *(f"COPY (SELECT 1) TO '{file}'" for file in files),
        "SELECT 1; copy bills to 'master/contracts.csv' (HEADER)",
        "COPY (SELECT 1) TO ('master/' || 'contracts.csv')",
        "EXPLAIN ANALYZE COPY (SELECT 1) TO 'master/contracts.csv'",
        "EXPORT DATABASE 'master'",
        "ATTACH 'taryfa.duckdb'",
        "SET profiling_output = 'taryfa.toml'",
    ):
        with pytest.raises(TaryfaError, match=r"^`sql` "):
            metered.sql(query)
    metered.sql("COPY (SELECT point FROM contracts) TO 'mine.csv' (HEADER)")
    assert (metered.path / "mine.csv").read_text() == "point\nA\n"


def test_sql_takes_parameters_and_sees_each_edit_and_run_but_no_other_query(metered):
    query = "SELECT count(*) FROM contracts WHERE point = $point"
    assert metered.sql(query, {"point": "B'"}).item() == 0
    metered.contracts({}, {"point": "B'"})
    assert metered.sql(query, {"point": "B'"}).item() == 1
    assert metered.rows("FROM bills") == []
    metered.sql("DROP VIEW bills")
    Workspace(metered.path, actor="anna").bill("2022-01", points="A")
    assert metered.rows("SELECT gross, actor FROM bills JOIN stored.runs USING (run_id)") == ["225.00 anna"]


def test_a_new_workspace_is_closed_to_others_unless_its_folder_is_a_groups(tmp_path):
    (tmp_path / "shared").mkdir()
    (tmp_path / "shared").chmod(0o2775)
    (tmp_path / "used").mkdir()
    (tmp_path / "used/notes.txt").touch()
    modes = {"new": 0o700, "shared": 0o2770, "used/master": 0o700, "used/warehouse": 0o700}
    for name in ("new", "shared", "used"):
        Workspace.init(tmp_path / name)
    assert {name: (tmp_path / name).stat().st_mode & 0o7777 for name in modes} == modes


def test_an_address_is_shown_without_its_login():
    told = "at http://admin:p@ss?w/d@host:1/api?key=k failed: '401' for url 'http://admin:p%40ss@host:1/api/health'"
    assert without_passwords(told) == "at http://host:1/api failed: '401' for url 'http://host:1/api/health'"


@pytest.mark.long
def test_a_database_that_cannot_be_rebuilt_is_no_success(cli, metered):
    (metered.path / "taryfa.duckdb").unlink()
    (metered.path / "taryfa.duckdb").mkdir()
    status, out, err = cli("bill --month 2022-01")
    assert (status, "Issued 1 invoice" in out, "taryfa.duckdb is out of date" in err) == (3, True, True)
    assert cli("refresh").status == 1
