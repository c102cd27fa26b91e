"""Each operator's format, on look-alikes that count 1 Wh, 2 Wh and so on, so that every interval's place shows."""

import json
from datetime import datetime, time
from pathlib import Path

import pytest

from taryfa.flows.readers.formats import read_meter_file
from taryfa.transforms.schemas.meter_data import Quality
from tests.readers.files import (
    OTHER,
    POINT,
    counting,
    csire,
    csire_product,
    csire_record,
    read,
    refusal,
    save,
    table,
    tauron_chart,
    timed,
    utc,
    wh,
    workbook,
)

SPRING = counting("2024-03-30 23:00", 23)
AUTUMN = counting("2024-10-26 22:00", 25)
SUMMER = counting("2024-06-30 22:00", 24)
DAYS = [
    ("2024-03-31", [1, 2, *range(4, 25)], SPRING),
    ("2024-10-27", [1, 2, 3, *range(3, 25)], AUTUMN),
    ("2024-07-01", list(range(1, 25)), SUMMER),
]
on_each_kind_of_day = pytest.mark.parametrize(("day", "hours", "expected"), DAYS, ids=["spring", "autumn", "summer"])
Expected = list[tuple[datetime, int]]


@on_each_kind_of_day
def test_tauron_chart(tmp_path: Path, day: str, hours: list[int], expected: Expected) -> None:
    rows = read(save(tmp_path, tauron_chart(day, hours, ["pobór", "oddanie"])))
    assert timed(rows) == timed(rows, "export_dwh") == expected


def test_tauron_newest_first(tmp_path: Path) -> None:
    header, *lines = tauron_chart(*DAYS[1][:2]).splitlines()
    assert timed(read(save(tmp_path, "\n".join([header, *lines[::-1]])))) == AUTUMN


def test_tauron_autumn_quarters_come_in_pairs_beside_hourly_balanced_series(tmp_path: Path) -> None:
    ends = {"02:00": [1], "02:15": [2, 6], "02:30": [3, 7], "02:45": [4, 8], "03:00": [5, 9], "03:15": [10]}
    text = "Data; Wartość; Rodzaj;\n" + "".join(
        f"2024-10-27 {end};{wh(count)}0;{name};\n"
        for name in ("pobrana [kWh]", "bierna indukcyjna [kVArh]")
        for end, counts in ends.items()
        for count in counts
    )
    text += "2024-10-27 03:00;0,5;pobrana po zbilansowaniu [kWh];\n" * 2
    (batch,) = read_meter_file(save(tmp_path, text), point=POINT)
    assert timed(batch.rows) == timed(batch.rows, "inductive_dvarh") == counting("2024-10-26 23:45", 10, 15)
    assert "'pobrana po zbilansowaniu [kWh]' was left" in batch.notes[0]


def test_balanced_series_stand_in_only_where_there_is_no_raw_one(tmp_path: Path) -> None:
    series = ["pobrana po zbilansowaniu", "oddana po zbilansowaniu", "bierna pojemnościowa"]
    rows = read(save(tmp_path, tauron_chart("2024-07-01", [1], series)))
    assert rows.select("quality", "import_dwh", "export_dwh", "capacitive_dvarh").rows() == [
        (Quality.MEASURED, None, None, 10),
        (Quality.BALANCED, 10, 10, None),
    ]


def test_tauron_zones_statuses_and_missing_values(tmp_path: Path) -> None:
    text = (
        "Data; Strefa; Wartość ;Rodzaj;Status;\n2024-12-31 22:00;T1;1,792;pobór; licznik;\n"
        "2024-12-31 23:00;T2;;pobór;;\n2024-12-31 24:00;T2;0,5;pobór; szacowane;\n"
    )
    assert read(save(tmp_path, text)).select("start", "quality", "import_dwh").rows() == [
        (utc("2024-12-31 20:00"), Quality.MEASURED, 17920),
        (utc("2024-12-31 22:00"), Quality.OPERATOR_ESTIMATE, 5000),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tauron_chart("2024-07-01", [1, 2], ["pobrana [Wh]"]), "line 2, column Rodzaj: 'pobrana [Wh]' is none of"),
        (tauron_chart("2024-07-01", [1, 2, 2]), "given as both 0.002 and 0.003"),
        (tauron_chart("2024-03-31", [1, 2, 3, 4]), "line 4: the time 2024-03-31 02:00 did not exist"),
        ("Data;Wartość;Rodzaj\n2024-07-01;7,5;pobór\n", "daily or monthly sums"),
        ("Data;Wartość;Rodzaj\n" + "".join(f"2024-07-0{day} 0:00;7,5;pobór\n" for day in "123"), "daily or monthly"),
    ],
)
def test_tauron_refusals(tmp_path: Path, text: str, message: str) -> None:
    assert message in refusal(save(tmp_path, text))


def test_a_file_with_no_point_needs_one(tmp_path: Path) -> None:
    assert "--point" in refusal(save(tmp_path, tauron_chart("2024-07-01", [1])), point=None)


def test_tauron_report(tmp_path: Path) -> None:
    text = (
        "Nr platnika;Nr punktu poboru energii;Rodzaj energii;Data i godzina;Strefa;Wartosc[kWh/kvar];Kompletnosc[%]\r\n"
        f"7;PPE:{POINT};energia czynna pobrana;05.03.2025 23:00;Cała doba;1,792;100,00\r\n"
        f"7;PPE:{POINT};energia czynna pobrana;06.03.2025 00:00;Cała doba;2,100;75\r\n"
        f"7;PPE:{POINT};energia czynna pobrana netto;06.03.2025 00:00;Cała doba;9,000;100\r\n"
        f"7;PPE:{OTHER};energia czynna pobrana;06.03.2025 00:00;Cała doba;3,000;100\r\n"
    )
    assert read(save(tmp_path, text.encode("cp1250"))).rows() == [
        (POINT, utc("2025-03-05 21:00"), 60, Quality.MEASURED, 17920),
        (POINT, utc("2025-03-05 22:00"), 60, Quality.OPERATOR_ESTIMATE, 21000),
        (OTHER, utc("2025-03-05 22:00"), 60, Quality.MEASURED, 30000),
    ]


@on_each_kind_of_day
def test_tauron_json(tmp_path: Path, day: str, hours: list[int], expected: Expected) -> None:
    records = [
        {"EC": wh(at, "."), "Date": day, "Hour": str(hour), "Status": "0", "Extra": "NT"[hour == 3 and at == 4]}
        for at, hour in enumerate(hours, 1)
    ]
    older = {"dane": {"chart": records[::-1], "OZE": dict(enumerate(records))}}
    rows = read(save(tmp_path, json.dumps(older)))
    assert timed(rows) == timed(rows, "export_dwh") == expected
    current = json.dumps({"data": {"allData": [*records, None]}})
    assert timed(read(save(tmp_path, current, "lipiec-oddanie.json")), "export_dwh") == expected
    assert "does not say whether it is import or export" in refusal(save(tmp_path, current, "lipiec.json"))


def energa(**changes: str) -> str:
    chart = [
        {"tm": f"{start.timestamp():.0f}000", "zones": [None, dwh / 10_000, None], "est": dwh == 20, "cplt": True}
        for start, dwh in SPRING
    ]
    chart.append({"tm": "1711922400000", "zones": [None, None, None]})
    response = {"meterObject": "1-0:2.8.0*255", "unit": "kWh", "type": "DAY", "mainChart": chart}
    return json.dumps({"response": response | changes})


def test_energa(tmp_path: Path) -> None:
    rows = read(save(tmp_path, energa()))
    assert timed(rows, "export_dwh") == SPRING
    assert "import_dwh" not in rows
    assert rows["quality"].to_list()[:3] == [Quality.MEASURED, Quality.OPERATOR_ESTIMATE, Quality.MEASURED]
    assert "holds sums" in refusal(save(tmp_path, energa(type="MONTH")))
    absurd = energa().replace("null, 0.001", "99999999999999, " * 20 + "0")
    assert "is over 10,000,000" in refusal(save(tmp_path, absurd))
    assert "not kWh" in refusal(save(tmp_path, energa(unit="kW")))


ENEA = (
    'Data;"Wolumen energii elektrycznej pobranej z sieci\nprzed bilansowaniem godzinowym";'
    '"Wolumen energii elektrycznej pobranej z sieci po bilansowaniu godzinowym"\n'
)


@on_each_kind_of_day
@pytest.mark.parametrize("stamp", ['\0"=""{} {:02}:59"""\0', '"{} {:02}:00:00"'])
def test_enea(tmp_path: Path, stamp: str, day: str, hours: list[int], expected: Expected) -> None:
    values = [*(f'"{wh(at)}";"9,000"' for at in range(1, len(hours))), "---;---"]
    lines = (f"{stamp.format(day, hour - 1)};{pair}\n" for hour, pair in zip(hours, values, strict=True))
    assert timed(read(save(tmp_path, ENEA + "".join(lines)))) == expected[:-1]


def eon(day: str, *hours: tuple[object, int, int | str]) -> list[list[object]]:
    titles = ["Dzień odczytu", "Godzina odczytu", "Energia pobrana", "status danych", "Bilans energii", "status danych"]
    return [[*titles], *([day, hour, wh(count), status, "-1,000", 0] for hour, count, status in hours)]


def test_eon_clock_changes(tmp_path: Path) -> None:
    autumn = eon("27.10.2024", ("01:00", 1, 0), ("02:00", 2, 0), ("03:00", 4, 0), ("2A:00", 3, 0), ("04:00", 5, 0))
    assert timed(read(save(tmp_path, table(autumn)))) == AUTUMN[:5]
    spring = eon("31.03.2024", ("01:00", 1, 0), ("02:00", 0, ""), ("03:00", 2, 0), ("04:00", 3, 0))
    spring[2][4] = ""
    assert timed(read(save(tmp_path, table(spring)))) == SPRING[:3]


def test_eon_statuses_in_a_workbook(tmp_path: Path) -> None:
    rows = read(save(tmp_path, workbook(eon("01.07.2024", (time(1), 1, 0), (time(2), 2, 2), (time(3), 3, 3)))))
    assert timed(rows) == [SUMMER[0], SUMMER[2]]
    assert rows["quality"].to_list() == [Quality.MEASURED, Quality.OPERATOR_ESTIMATE]


def pge(day: int, values: list[str], series: str = "En.Czynna Pobrana") -> list[list[object]]:
    hours = [f"H{hour:02}" for hour in range(1, len(values) + 1)]
    return [["KodPP", "DataOdczytu", "Kierunek", *hours], [POINT, day, series, *values]]


HOURS = [wh(at) for at in range(1, 26)]


@pytest.mark.parametrize(
    ("day", "values", "expected"),
    [
        (20240701, HOURS[:24], SUMMER),
        (20240701, [*HOURS[:24], ""], SUMMER),
        (20240701, ["", *HOURS[1:24]], SUMMER[1:]),
        (20240331, [*HOURS[:2], "", *HOURS[2:23]], SPRING),
        (20240331, [*HOURS[:23], ""], SPRING),
        (20241027, HOURS, AUTUMN),
    ],
)
def test_pge(tmp_path: Path, day: int, values: list[str], expected: Expected) -> None:
    assert timed(read(save(tmp_path, table(pge(day, values), ";")))) == expected
    assert timed(read(save(tmp_path, workbook(pge(day, values)), "dane.xls"))) == expected


@pytest.mark.parametrize("day", [20240331, 20241027])
def test_pge_refuses_24_values_on_a_day_of_23_or_25_hours(tmp_path: Path, day: int) -> None:
    assert "do not fit" in refusal(save(tmp_path, table(pge(day, HOURS[:24]), ";")))


def test_a_signed_balance_alone_splits_into_import_and_export(tmp_path: Path) -> None:
    rows = read(save(tmp_path, table(pge(20240701, ["0,5", "-0,2", *[""] * 22], "En. Czynna zbilansowana"), ";")))
    assert rows.select("import_dwh", "export_dwh", "quality").rows() == [(5000, 0, 1), (0, 2000, 1)]


QUARTERS = [wh(at, ".") for at in range(1, 101)]


def test_csire_counts_quarters_from_the_start_for_each_point(tmp_path: Path) -> None:
    products = csire_product("CK1125", QUARTERS), csire_product("CK1127", ["-1"] * 25, resolution="CK0099")
    rows = read(save(tmp_path, csire(csire_record(*products), csire_record(*products, point=OTHER))))
    assert timed(rows) == counting("2024-10-26 22:00", 100, 15) * 2
    assert rows["point"].to_list() == [POINT] * 100 + [OTHER] * 100


def test_csire_takes_the_latest_version_of_the_billing_profile(tmp_path: Path) -> None:
    marks = ["CK0031", "CK0034", "CK0035"]
    corrected = csire_record(
        csire_product("CK1128", ["8"] * 3), csire_product("CK1125", ["1", "2", "0"], marks), version=2
    )
    rows = read(save(tmp_path, csire(corrected, csire_record(csire_product("CK1125", ["9"] * 3)))))
    assert rows.select("import_dwh", "quality").rows() == [(10_000, 0), (20_000, Quality.OPERATOR_ESTIMATE)]


def test_csire_five_minutes_sum_to_whole_quarters_only(tmp_path: Path) -> None:
    rows = read(save(tmp_path, csire(csire_record(csire_product("CK1128", QUARTERS[:8], resolution="CK0096")))))
    assert rows.select("minutes", "import_dwh").rows() == [(15, 60), (15, 150)]


def test_csire_refusals(tmp_path: Path) -> None:
    assert "past the record's PeriodEnd" in refusal(
        save(tmp_path, csire(csire_record(csire_product("CK1125", ["1"] * 101))))
    )
    assert "cut short" in refusal(save(tmp_path, csire(csire_record(csire_product("CK1125", QUARTERS)))[:-30]))
    assert "not CSIRE's message" in refusal(save(tmp_path, "<html><body>Zaloguj</body></html>"))
