"""Totals for a period, indexes of registers, and market prices."""

import json
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from taryfa.flows.readers.formats import read_meter_file
from taryfa.transforms.schemas.meter_data import INDEXES, MARKET_PRICES, Quality
from tests.readers.files import POINT, counting, read, refusal, save, utc, workbook

TOTALS = "point,period_start,period_end,zone,import_kwh\n"
READINGS = "point,meter,read_at,register,index\n"


def test_totals(tmp_path: Path) -> None:
    text = (
        "PPE;Od;Do;Strefa;Pobór [kWh];max_kw;szacowany\n"
        + "A;01.07.2022;31.08.2022;dzienna;1 200,5;41,2;nie\n" * 2
        + "A;01.07.2022;31.08.2022;2;300;;tak\nA;01.09.2022;30.09.2022;;0;;\nA;01.10.2022;31.10.2022;;;;\n"
    )
    assert read(save(tmp_path, text)).rows() == [
        ("A", date(2022, 7, 1), date(2022, 8, 31), "day", Quality.MEASURED, 12_005_000, 412_000),
        ("A", date(2022, 7, 1), date(2022, 8, 31), "t2", Quality.OPERATOR_ESTIMATE, 3_000_000, None),
        ("A", date(2022, 9, 1), date(2022, 9, 30), "all", Quality.MEASURED, 0, None),
    ]


def test_gas_totals_for_the_point_given(tmp_path: Path) -> None:
    rows = read(save(tmp_path, "period_start,period_end,m3\n2022-07-01,2022-07-31,812\n"))
    assert rows.select("point", "zone", "gas_dl").rows() == [(POINT, "all", 8_120_000)]


@pytest.mark.parametrize(
    ("register", "series", "zone"),
    [
        ("Night", "import_dwh", "night"),
        ("T1", "import_dwh", "t1"),
        ("1.8.0", "import_dwh", "all"),
        ("1-0:2.8.2*255", "export_dwh", "t2"),
        ("export off_peak", "export_dwh", "off_peak"),
        ("5.8.0", "inductive_dvarh", "all"),
        ("8.8.0", "capacitive_dvarh", "all"),
        ("m³", "gas_dl", "all"),
    ],
)
def test_registers(tmp_path: Path, register: str, series: str, zone: str) -> None:
    rows = read(save(tmp_path, f"{READINGS}A,007,2022-07-31,{register},012345.6\n"))
    assert rows.schema == INDEXES
    assert rows.rows() == [("A", "007", date(2022, 7, 31), False, series, zone, 123_456_000, None, None, None)]


def test_a_timed_index_belongs_to_the_nearest_midnight(tmp_path: Path) -> None:
    times = ["2022-06-30T22:00Z", "2022-07-01 06:00", "2022-07-31 23:50", "2022-09-01 06:00"]
    text = READINGS + "".join(f"A,1,{time},all,{at}\n" for at, time in enumerate(times))
    assert read(save(tmp_path, text)).select("read_on", "is_timed", "index").rows() == [
        (date(2022, 7, 1), True, 0),
        (date(2022, 8, 1), True, 20_000),
        (date(2022, 9, 1), True, 30_000),
    ]


def test_a_workbooks_dates_have_no_time(tmp_path: Path) -> None:
    content = workbook([READINGS.strip().split(","), ["A", 1234, date(2022, 7, 31), "T1", 5]])
    assert read(save(tmp_path, content)).select("meter", "is_timed").row(0) == ("1234", False)


def rce(day: str, *edges: str) -> str:
    rows = (f'"{day}";"{day}";"{edges[at - 1]} - {edges[at]}";{10 * at};"x"\n' for at in range(1, len(edges)))
    return "Doba handlowa;Doba;OREB [Jednostka czasu od-do];RCE [zł/MWh];Data publikacji\n" + "".join(rows)


@pytest.mark.parametrize(
    ("day", "edges", "first"),
    [
        ("2024-10-27", "02:30 02:45 03:00 02a:15 02a:30 02a:45 03a:00 03:15", "2024-10-27 00:30"),
        ("2025-03-30", "01:30 01:45 02:00 03:15 03:30", "2025-03-30 00:30"),
        ("2025-07-01", "23:30 23:45 24:00", "2025-07-01 21:30"),
    ],
)
def test_rce_table(tmp_path: Path, day: str, edges: str, first: str) -> None:
    rows = read(save(tmp_path, rce(day, *edges.split())))
    assert rows.schema == MARKET_PRICES
    assert rows.select("start", "pln_per_mwh").rows() == counting(first, edges.count(" "), 15)


def test_rce_json(tmp_path: Path) -> None:
    record = {"dtime": "2024-10-27 02a:15:00", "dtime_utc": "2024-10-27 01:15:00", "period_utc": "01:00 - 01:15"}
    rows = read(save(tmp_path, json.dumps({"value": [record | {"rce_pln": -28.09}]})))
    assert rows.rows() == [(utc("2024-10-27 01:00"), 15, Decimal("-28.09"), None)]


def test_plain_prices(tmp_path: Path) -> None:
    text = "start;pln_per_mwh\n2024-10-27 01:00;-5,5\n2024-10-27 02:00;1 200\n2024-10-27 02:00;0\n"
    first, prices = utc("2024-10-26 23:00"), [Decimal("-5.5"), 1200, 0]
    assert read(save(tmp_path, text)).rows() == [(first + timedelta(hours=at), 60, prices[at], None) for at in range(3)]


def test_a_file_of_prices_may_hold_several_series(tmp_path):
    text = "start,pln_per_mwh,series\n2026-03-01T00:00Z,1,\n2026-03-01T00:00Z,2,TGE Fixing 1\n2026-03-01T01:00Z,3,RCE\n"
    assert read(save(tmp_path, text)).select("pln_per_mwh", "series").rows() == [
        (1, None),
        (3, None),
        (2, "tge_fixing_1"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{TOTALS}A,2022-07-01,2022-08-01,all,1\nA,2022-08-01,2022-09-01,all,2\n", "line 3: another row covers"),
        (f"{TOTALS}A,2022-07-01,2022-07-31,all,1\nA,2022-07-01,2022-07-31,all,2\n", "line 3: another row covers"),
        (f"{TOTALS}A,2022-07-01,2022-07-31,day,1\nA,2022-07-01,2022-07-31,all,2\n", "would count twice"),
        (f"{TOTALS}A,2022-07-31,2022-07-01,all,1\n", "ends before it starts"),
        (f"{TOTALS}A,2022-07-01,2022-07-31,nigth,1\n", "did you mean night?"),
        (f"{TOTALS}A,2022-07-01,2022-07-31,all,-1\n", "line 2, column import_kwh: is not a number from 0"),
        (f"{TOTALS}A,2022-07-01,,all,1\n", "column period_end: is no date"),
        (f"{READINGS}A,1,2022-07-31,1.7.0,5\n", "'1.7.0' is no register"),
        (f"{READINGS}A,1,2022-07-31,T1,5\nA,1,2022-07-31,T1,6\n", "line 3: another row gives this register"),
        ("start,pln_per_mwh\n2024-07-01 00:00,1\n2024-07-01 00:00,2\n", "has two prices"),
        ('start,pln_per_mwh\n2024-07-01 00:00,"1,200"\n', "may be 1200 or"),
        ("[]", "holds no readings"),
    ],
    ids=lambda value: value[-30:],
)
def test_refusals(tmp_path: Path, text: str, message: str) -> None:
    assert message in refusal(save(tmp_path, text))


def test_an_amount_that_is_merged_over_two_zones_does_not_count_twice(tmp_path: Path) -> None:
    def merged(*columns: str) -> Path:
        book = openpyxl.Workbook()
        book.active.append([*TOTALS.strip().split(","), "max_kw"])
        for zone in ("day", "night"):
            book.active.append(["A", "2022-07-01", "2022-07-31", zone, 150, 40])
        for column in columns:
            book.active.merge_cells(f"{column}2:{column}3")
        book.save(path := tmp_path / "totals.xlsx")
        return path

    assert read(merged(*"ABCF"))["import_dwh"].sum() == 3_000_000
    assert read(merged(*"ABCDEF"))["import_dwh"].sum() == 1_500_000
    assert "line 3, column import_kwh: is merged with the cell above" in refusal(merged(*"ABCE"))


def test_a_register_with_no_index_is_told_of(tmp_path: Path) -> None:
    path = save(tmp_path, f"{READINGS}A,1,2022-07-31,day,5\nA,1,2022-07-31,night,\n")
    (batch,) = read_meter_file(path)
    assert batch.notes == ("Rows with no index were left: 1, the first on line 3.",)
