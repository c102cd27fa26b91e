"""What a reader cannot be sure of: a day when the clocks change, a last number, a series that it leaves."""

import gzip
import json
from datetime import date

import polars as pl
import pytest

from taryfa.flows.readers.formats import read_meter_file
from taryfa.flows.readers.meters.mapping import Mapping
from tests.readers.files import (
    OTHER,
    POINT,
    csire,
    csire_product,
    csire_record,
    plain,
    plain_rows,
    read,
    refusal,
    save,
    table,
    tauron_chart,
    workbook,
    zipped,
)
from tests.readers.test_operators import ENEA, HOURS, eon, pge
from tests.readers.test_portals import TAKEN, enea, enea_rows, energa, hourly_rce
from tests.readers.test_totals_and_prices import READINGS, TOTALS

MAPPINGS = [
    Mapping(date_column="d", time_column="h", import_column="e", stamp="end"),
    Mapping(date_column="d", time_column="h", price_column="p", stamp="end"),
]


def batch_of(folder, content):
    (batch,) = read_meter_file(save(folder, content), point=POINT, mappings=MAPPINGS)
    return batch


def stamped(header, row):
    """A writer of files from (day, hour) pairs, in which hours are numbered from 1."""
    return lambda hours: header + "".join(row(day, hour, at) + "\n" for at, (day, hour) in enumerate(hours, 11))


def tauron_json(hours):
    chart = [{"EC": str(at), "Date": day, "Hour": str(hour)} for at, (day, hour) in enumerate(hours, 1)]
    return json.dumps({"dane": {"chart": chart}})


def pse_json(hours):
    return json.dumps([{"dtime": f"{day} {hour:02}:00", "rce_pln": at} for at, (day, hour) in enumerate(hours, 1)])


STARTS = {
    "plain": stamped("start,import_kwh\n", lambda day, hour, at: f"{day} {hour - 1}:00,{at}"),
    "plain prices": stamped("start,pln_per_mwh\n", lambda day, hour, at: f"{day} {hour - 1}:00,{at}"),
    "enea": stamped(ENEA, lambda day, hour, at: f"{day} {hour - 1}:59;{at};{at}"),
}
ENDS = {
    "mapped": stamped("d;h;e\n", lambda day, hour, at: f"{day};{hour};{at}"),
    "mapped prices": stamped("d;h;p\n", lambda day, hour, at: f"{day};{hour};{at}"),
    "tauron": stamped("Data;Wartość;Rodzaj\n", lambda day, hour, at: f"{day} {hour}:00;{at};pobór"),
    "tauron json": tauron_json,
    "enea portal": stamped(f"Dzień;{TAKEN}\n", lambda day, hour, at: f"{day} {hour}:00;{at}"),
    "eon": stamped("Dzień odczytu;Godzina odczytu;Energia pobrana\n", lambda day, hour, at: f"{day};{hour}:00;{at}"),
}
PSE = {"pse": stamped("Data;Godzina;RCE\n", lambda day, hour, at: f"{day};{hour};{at}"), "pse json": pse_json}
WRITERS = STARTS | ENDS | PSE
SPRING, AUTUMN = ("2024-03-30", "2024-03-31", "2024-04-01"), ("2024-10-26", "2024-10-27", "2024-10-28")
DOUBTFUL = [
    *((name, SPRING, range(1, 25)) for name in WRITERS),
    *((name, AUTUMN, [1, 2, 3, 3, 3, *range(4, 25)]) for name in WRITERS if name != "tauron json"),
    *((name, AUTUMN, range(1, 26)) for name in ENDS),
    ("pse", AUTUMN, range(1, 25)),
]


def hours_by_day(rows):
    days = rows["start"].dt.convert_time_zone("Europe/Warsaw").dt.date().cast(pl.String)
    return dict(days.value_counts().rows())


@pytest.mark.parametrize(("name", "days", "hours"), DOUBTFUL, ids=[f"{n} {d[1]} {len(h)}" for n, d, h in DOUBTFUL])
def test_a_doubtful_day_is_a_gap_with_a_note(tmp_path, name, days, hours):
    before, day, after = days
    rows = [(each, hour) for each in days for hour in (hours if each == day else range(1, 25))]
    batch = batch_of(tmp_path, WRITERS[name](rows))
    assert hours_by_day(batch.rows) == {before: 24, after: 24}
    assert any(f"{day}, when the clocks changed, was left as a gap" in note for note in batch.notes)


@pytest.mark.parametrize("name", [*STARTS, *ENDS, "pse json"])
def test_an_autumn_day_of_24_rows_has_a_note_on_its_missing_hour(tmp_path, name):
    batch = batch_of(tmp_path, WRITERS[name]([(day, hour) for day in AUTUMN for hour in range(1, 25)]))
    assert batch.rows.height == 72
    assert any("2024-10-27 had 02:00 to 03:00 twice" in note for note in batch.notes)


@pytest.mark.parametrize("day", [20240331, 20241027])
def test_pges_doubtful_day_costs_only_its_own_point_that_day(tmp_path, day):
    other = [OTHER, day, "En.Czynna Pobrana", *HOURS[:23], *([""] * 2 if day == 20240331 else HOURS[23:])]
    rows = [*pge(day, [*HOURS[:24], ""]), pge(20240701, [*HOURS[:24], ""])[1], other]
    batch = batch_of(tmp_path, table(rows, ";"))
    assert dict(batch.rows["point"].value_counts().rows()) == {POINT: 24, OTHER: 23 if day == 20240331 else 25}
    assert "line 2" in batch.notes[0]


def test_a_doubtful_day_in_a_member_or_a_sheet_of_its_own(tmp_path):
    days = [ENDS["mapped"]([(day, hour) for hour in range(1, 25)]) for day in SPRING[:2]]
    sheets = [[line.split(";") for line in day.splitlines()] for day in days]
    for content in (zipped({"a.csv": days[0], "b.csv": days[1]}), workbook(*sheets)):
        batch = batch_of(tmp_path, content)
        assert hours_by_day(batch.rows) == {SPRING[0]: 24}
        assert "2024-03-31, when the clocks changed, was left as a gap" in batch.notes[-1]


@pytest.mark.parametrize("last", ["0", ""])
def test_an_hour_25_with_no_energy_casts_doubt_too(tmp_path, last):
    text = ENDS["mapped"]([(day, hour) for day in AUTUMN[:2] for hour in range(1, 25)]) + f"{AUTUMN[1]};25;{last}\n"
    assert hours_by_day(batch_of(tmp_path, text).rows) == {AUTUMN[0]: 24}


def test_two_values_on_an_ordinary_night_still_refuse_the_file(tmp_path):
    rows = [(day, hour) for day in AUTUMN[::2] for hour in (1, 2, 3, 3)]
    assert "given as both" in refusal(save(tmp_path, WRITERS["tauron"](rows)))


@pytest.mark.parametrize(
    "text",
    [
        plain(plain_rows("2024-07-01", 24)),
        plain(plain_rows("2024-07-01", 7000)),
        hourly_rce(20240701, [1, 2]),
        f"{TOTALS}A,2022-07-01,2022-07-31,day,100.5\nA,2022-07-01,2022-07-31,night,250.5\n",
        f"{READINGS}A,1,2022-07-31,T1,1200.0\nA,1,2022-08-31,T1,1300.0\n",
    ],
    ids=["plain", "long", "prices", "totals", "indexes"],
)
def test_a_file_cut_inside_its_last_number(tmp_path, text):
    def is_noted(content):
        return any("cut short" in note for note in batch_of(tmp_path, content).notes)

    assert [is_noted(text[: len(text) - cut]) for cut in range(4)] == [False, False, True, True]
    assert is_noted(gzip.compress(text[:-2].encode()))


def test_left_out_series_of_an_operator_come_with_their_days(tmp_path):
    rows = [
        pge(day, HOURS[:24], name)[1]
        for day in (20240701, 20240702, 20240704)
        for name in ("En.Czynna Pobrana", "En.Bierna Indukcyjna")
    ]
    rows += [pge(20240701, HOURS[:24], "En. Bierna Q")[1], pge(20240702, ["0"] * 24, "En.Bierna Pojemnościowa")[1]]
    left_out = batch_of(tmp_path, table([pge(0, HOURS[:24])[0], *rows], ";")).left_out
    assert left_out.select("series", pl.col("first_day", "last_day").dt.day()).rows() == [
        ("inductive_dvarh", 1, 2),
        ("inductive_dvarh", 4, 4),
        ("inductive_dvarh", 1, 1),
        ("capacitive_dvarh", 1, 1),
    ]


def test_a_balanced_series_is_left_out_only_if_its_raw_one_is_absent(tmp_path):
    chart = tauron_chart("2024-07-01", [1, 2], ["pobór", "pobrana po zbilansowaniu", "oddana po zbilansowaniu"])
    assert batch_of(tmp_path, chart).left_out["series"].to_list() == ["export_dwh"]


def test_a_column_that_a_mapping_leaves_may_be_a_series(tmp_path):
    text = "d;h;e;Bierna ind. [kvarh];A-;Napięcie;_Q4\n2024-07-01;24;1;1;1;1;1\n2024-07-02;1;1;1;1;1;1\n"
    days = date(2024, 7, 1), date(2024, 7, 2)
    assert batch_of(tmp_path, text).left_out.rows() == [
        (POINT, "inductive_dvarh", "Bierna ind. [kvarh]", *days),
        (POINT, "export_dwh", "A-", *days),
    ]


@pytest.mark.parametrize("missing", ["n/a", "NaN", " - ", "brak"])
def test_totals_and_indexes_take_the_marks_of_a_missing_value(tmp_path, missing):
    totals = f"{TOTALS[:-1]},max_kw\nA,2022-07-01,2022-07-31,all,5,{missing}\nA,2022-08-01,2022-08-31,all,{missing},\n"
    assert read(save(tmp_path, totals)).select("import_dwh", "max_dw").rows() == [(50_000, None)]
    indexes = f"{READINGS}A,1,2022-07-31,T1,{missing}\nA,1,2022-08-31,T1,5\n"
    assert read(save(tmp_path, indexes))["index"].to_list() == [50_000]


@pytest.mark.parametrize(
    ("text", "said", "unsaid"),
    [
        ("date,fixing_i_price\n01.07.2024 00:00,5\n", "price_column", "import_kwh"),
        ("start,price_kwh\n2024-07-01 00:00,5\n", "lacks pln_per_mwh", "import_kwh"),
        ('[{"rce_pln": 5}]', "the prices have no times", "column"),
        ("start,foo\n2024-07-01 00:00,5\n", "lacks import_kwh", "point"),
        ("PPE;Od;Do;Strefa;Pobór [kWh]\nA;01.07.2022;31.07.2022;;dużo\n", "column Pobór [kWh]", "import_kwh"),
        ("PPE;Od;Do;Strefa;Pobór [kWh]\nA;lipiec;31.07.2022;;5\n", "column Od", "period_start"),
        ("d;h;e\n2024-07-01;1;1\n2024-07-02;1;1\n2024-07-03;1;1\n", "give the mapping its minutes", "minutes column"),
        (tauron_chart("2024-03-31", [1, 2, 3, 4]), "did not exist", "mapping"),
        (tauron_chart("2024-07-01", range(24)), "look like starts", "mapping"),
        (table(eon("31.03.2024", ("02:00", 5, 0))), "did not exist", "mapping"),
    ],
    ids=lambda value: value[:20],
)
def test_advice_can_be_followed_and_names_the_files_own_columns(tmp_path, text, said, unsaid):
    cause = refusal(save(tmp_path, text), mappings=MAPPINGS).partition("file.csv")[2]
    assert said in cause
    assert unsaid not in cause


def test_the_limits_on_columns_and_on_depth_are_the_stated_ones(tmp_path):
    def wide(columns):
        return [
            ["start", "import_kwh", *(f"_{at}" for at in range(columns - 2))],
            ["2024-07-01 00:00", *"1" * (columns - 1)],
        ]

    def packed(depth):
        return zipped({"inner": packed(depth - 1)}) if depth else workbook(wide(2))

    assert read(save(tmp_path, table(wide(1000)))).height == read(save(tmp_path, packed(3))).height == 1
    for content in (table(wide(1001)), workbook(wide(1001))):
        assert "line 1: has more than 1,000 columns" in refusal(save(tmp_path, content))
    assert "nested more than 3 deep" in refusal(save(tmp_path, packed(4)))


WITH_A_VALUE = {
    "plain": lambda value: f"start,import_kwh\n2024-07-01 00:00,{value}\n",
    "gas": lambda value: f"start,m3\n2024-07-01 00:00,{value}\n",
    "tauron": lambda value: f"Data;Wartość;Rodzaj\n2024-07-01 1:00;{value};pobór\n",
    "pge": lambda value: table(pge(20240701, [value] * 24), ";"),
    "csire": lambda value: csire(csire_record(csire_product("CK1125", [value]))),
    "enea": lambda value: workbook(enea([TAKEN], enea_rows("2024-07-01", [1], lambda _: [value]))),
    "energa": lambda value: workbook([["Pobór A+"], *energa(["2026-01-02", value, "", "", value])]),
    "totals": lambda value: f"{TOTALS}A,2022-07-01,2022-07-31,all,{value}\n",
    "power": lambda value: f"{TOTALS[:-1]},max_kw\nA,2022-07-01,2022-07-31,all,5,{value}\n",
    "indexes": lambda value: f"{READINGS}A,1,2022-07-31,T1,{value}\n",
    "prices": lambda value: f"start,pln_per_mwh\n2024-07-01 00:00,{value}\n",
    "pse": lambda value: f"Data;Godzina;RCE\n20240701;1;{value}\n",
    "mapped prices": lambda value: f"d;h;p\n20240701;1;{value}\n",
}


@pytest.mark.parametrize("name", WITH_A_VALUE)
def test_an_absurd_value_is_refused_by_its_line(tmp_path, name):
    for value in (POINT, "999999999999", "1e30", "-1e30", "1e999", "9" * 60, "inf", "922337203685477.5808"):
        assert "file.csv, line " in refusal(save(tmp_path, WITH_A_VALUE[name](value)), mappings=MAPPINGS), value
