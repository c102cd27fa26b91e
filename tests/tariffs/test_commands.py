import json

import pytest
from typer.testing import CliRunner

from taryfa.cli.tariffs import app
from taryfa.tariff_tables.faults import TaryfaError
from tests.tariffs.helpers import BUILT_IN, write

HEADER = "valid_from,group,component,rate,unit\n"


@pytest.fixture
def run(tmp_path):
    def run(command: str) -> str:
        return CliRunner().invoke(app, [*command.split(), "-w", str(tmp_path)], catch_exceptions=False).stdout

    return run


def test_list_names_every_tariff_and_marks_the_users(run):
    run("copy enea mine")
    lines = {line.split()[0]: line for line in run("list").splitlines() if line.strip()}
    assert BUILT_IN.tariffs.keys() <= lines.keys()
    assert "yours" in lines["mine"]
    assert "from 2019-08-01" in lines["kghm-reserve"]


@pytest.mark.parametrize("tariff", [*BUILT_IN.tariffs, "national"])
def test_show_prints_every_note(run, tariff):
    shown = run(f"show {tariff} --on 2023-03-01")
    assert (
        [note in shown for note in BUILT_IN.layers.notes(tariff)].count(True) == len(BUILT_IN.layers.notes(tariff)) > 0
    )


def test_show_draws_the_week_and_marks_unconfirmed_rates(run):
    shown = run("show energa-operator --group G12r").splitlines()
    assert f"  every day          {'..' * 7}{'DD' * 6}{'..' * 3}{'DD' * 6}{'..' * 2}" in shown
    assert ["unconfirmed" in line for line in shown if "0.2548" in line or "0.3590" in line] == [False, True]
    assert not any("0.2691" in line for line in shown)  # the rate of G12


def test_show_gives_a_group_the_rates_that_it_borrows(run):
    assert "127.21 zł/MWh" in run("show fm-gorzyce -g C11s")


def test_check_warns_of_the_one_misprint(run):
    warning, summary = run("check fm-gorzyce --as-of 2026-03-15").splitlines()
    assert "C21em network_variable is 154.42 zł/MWh, but 2 × the rate of C21 is 254.42" in warning
    assert summary == "No faults, 1 warning."


def test_check_warns_of_rates_about_to_run_out_until_the_next_are_added(run, tmp_path):
    assert "enea: the rates of energy" not in run("check enea --as-of 2026-10-31")
    assert "enea: the rates of energy" in run("check enea --as-of 2026-11-01")
    write(tmp_path, {"tariffs/enea/rates.csv": HEADER + "2027-01-01,,energy,510,zł/kWh\n"})
    checked = run("check enea --as-of 2026-11-01")
    assert "enea: the rates of energy" not in checked
    assert "510 zł/kWh is over 10 zł a kWh" in checked


def test_next_year_then_check_lists_the_empty_rates(run, tmp_path):
    write(tmp_path, {"master/contracts.csv": "point,valid_from,sale_tariff,group\nA,2026-01-01,enea,G11\n"})
    assert (
        run("next-year 2027 --format xlsx")
        == "tariffs/enea/rates-2027.xlsx: 2 rows\ntariffs/national/rates-2027.xlsx: 2 rows\n"
    )
    assert run("check --as-of 2026-03-15").splitlines() == [
        "empty: tariffs/enea/rates-2027.xlsx, line 2: G11 energy, from 2027-01-01; it was 0.498 zł/kWh",
        "empty: tariffs/enea/rates-2027.xlsx, line 3: subscription, from 2027-01-01; it was 0 zł/m-c",
        "No faults, 2 rates still empty, 0 warnings.",
    ]
    assert [each["kind"] for each in json.loads(run("check --as-of 2026-03-15 --format json"))] == ["empty"] * 2


def test_check_fails_on_a_fault(run, tmp_path):
    write(tmp_path, {"tariffs/enea/rates.csv": HEADER + "2027-01-01,G11,energy,dear,zł/kWh\n"})
    with pytest.raises(TaryfaError, match=r"tariffs/enea/rates\.csv, line 2, column rate"):
        run("check")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("show energa", "did you mean energa-dynamic or energa-obrot or energa-operator"),
        ("show enea -g C11", "has no group 'C11'"),
        ("copy nothing", "no built-in tariff"),
        ("copy enea ../enea", "cannot be a tariff's id"),
        ("copy enea pge-obrot", "choose an id that is new"),
    ],
)
def test_a_wrong_name_is_explained(run, command, cause):
    with pytest.raises(TaryfaError, match=cause):
        run(command)


def test_copy_overwrites_nothing(run):
    run("copy enea")
    with pytest.raises(TaryfaError, match="exists already"):
        run("copy enea")
