"""The plain form and mapped tables: stamps, steps, repeats, units and size."""

import random
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from pydantic import ValidationError

from taryfa.flows.readers.files import text
from taryfa.flows.readers.formats import read_meter_file
from taryfa.flows.readers.meters import spill
from taryfa.flows.readers.meters.mapping import Mapping
from taryfa.transforms.schemas.meter_data import INTERVALS, Quality
from tests.readers.files import (
    OTHER,
    POINT,
    counting,
    plain,
    plain_rows,
    read,
    refusal,
    save,
    table,
    timed,
    utc,
    wh,
    workbook,
)

WARSAW = ZoneInfo("Europe/Warsaw")
CHANGES = pytest.mark.parametrize("first", ["2024-03-30 22:00", "2024-10-26 22:00"])
STEPS = pytest.mark.parametrize("minutes", [15, 60])


def local(instant: datetime) -> datetime:
    return instant.astimezone(WARSAW).replace(tzinfo=None)


@CHANGES
@STEPS
@pytest.mark.parametrize("order", ["rising", "falling", "each row twice", "whole file twice"])
def test_local_stamps_across_a_change_of_the_clocks(tmp_path: Path, first: str, minutes: int, order: str) -> None:
    expected = counting(first, 24, minutes)
    rows = [[POINT, f"{local(start):%d.%m.%Y %H:%M}", wh(dwh // 10, ".")] for start, dwh in expected]
    orders = {
        "falling": rows[::-1],
        "each row twice": [row for row in rows for _ in "12"],
        "whole file twice": rows * 2,
    }
    assert timed(read(save(tmp_path, plain(orders.get(order, rows))))) == expected


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-07-13T10:00:00Z",
        "2024-07-13 12:00:00.000+02:00",
        "2024-07-13T15:30+0530",
        "2024-07-13 12:00",
        "13.07.2024, 12:00:00",
        "7/13/2024 12:00 PM",
        "20240713T100000Z",
        "1720864800",
        "45486.5",
    ],
)
def test_ways_to_write_a_start(tmp_path: Path, stamp: str) -> None:
    assert read(save(tmp_path, plain([[POINT, stamp, "1"]])))["start"].to_list() == [utc("2024-07-13 10:00")]


def test_every_series_keeps_four_decimals_and_missing_is_not_zero(tmp_path: Path) -> None:
    rows = [
        [POINT, "2024-07-01 00:00", "0.0004", "", "0.30000000000000004", "2", "", "nie", "x"],
        [POINT, "2024-07-01 01:00", "n/a", "", "", "", "", "", "x"],
        [POINT, "2024-07-01 02:00", "", "0", "", "", "9.5", "tak", "x"],
    ]
    titles = "export_kwh", "inductive_kvarh", "capacitive_kvarh", "m3", "is_estimated", "Remarks"
    readings = read(save(tmp_path, plain(rows, *titles)))
    assert readings.schema == INTERVALS
    assert readings.drop("point", "start").rows() == [
        (60, Quality.MEASURED, 4, None, 3000, 20_000, None),
        (60, Quality.OPERATOR_ESTIMATE, None, 0, None, None, 95_000),
    ]


def test_import_and_export_in_rows_of_their_own_are_joined(tmp_path: Path) -> None:
    rows = [[POINT, "2024-07-01 00:00", "1", ""], [POINT, "2024-07-01 00:00", "", "2"]]
    assert read(save(tmp_path, plain(rows, "export_kwh"))).select("import_dwh", "export_dwh").rows() == [
        (10_000, 20_000)
    ]


def test_each_point_has_its_own_step_which_may_change(tmp_path: Path) -> None:
    swapped = plain_rows("2024-07-01", 3) + plain_rows("2024-07-01 03:00", 4, 15)
    holed = [row for at, row in enumerate(plain_rows("2024-07-01", 13, 15, OTHER)) if at not in (5, 6, 7)]
    rows = read(save(tmp_path, plain(swapped + holed + plain_rows("2024-07-01", 2, point="C"))))
    assert rows["minutes"].to_list() == [60] * 3 + [15] * 4 + [15] * 10 + [60] * 2


@pytest.mark.parametrize(("minutes", "stored"), [(5, 15), (10, 60), (30, 60)])
def test_other_steps_are_summed(tmp_path: Path, minutes: int, stored: int) -> None:
    rows = read(save(tmp_path, plain(plain_rows("2024-07-01", 240 // minutes, minutes))))
    parts = stored // minutes
    assert rows["minutes"].to_list() == [stored] * (240 // stored)
    assert rows["import_dwh"][0] == 10 * parts * (parts + 1) // 2


@CHANGES
def test_an_end_column_gives_the_length(tmp_path: Path, first: str) -> None:
    expected = counting(first, 20, 15)
    rows = [[POINT, local(start), wh(dwh // 10, "."), local(start + timedelta(minutes=15))] for start, dwh in expected]
    readings = read(save(tmp_path, plain(rows, "end")))
    assert (timed(readings), set(readings["minutes"])) == (expected, {15})


@CHANGES
def test_an_end_column_gives_hours_across_the_change(tmp_path: Path, first: str) -> None:
    expected = counting(first, 8)
    rows = [[POINT, local(start), wh(dwh // 10, "."), local(start + timedelta(hours=1))] for start, dwh in expected]
    readings = read(save(tmp_path, plain(rows, "end")))
    assert (timed(readings), set(readings["minutes"])) == (expected, {60})


@pytest.mark.parametrize(("end", "minutes"), [("11:15", 75), ("12:00", 120)])
def test_a_long_interval_on_an_ordinary_day_is_not_taken_for_a_short_one(tmp_path: Path, end: str, minutes: int):
    edges = [("09:00", "10:00"), ("10:00", end), ("12:00", "13:00")]
    rows = [[POINT, f"2024-01-10 {start}", "1", f"2024-01-10 {end}"] for start, end in edges]
    assert f"an interval of {minutes} minutes cannot be billed" in refusal(save(tmp_path, plain(rows, "end")))


DAY = plain_rows("2024-07-01", 24)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (plain([*DAY, [*DAY[3][:2], "2.5"]]), "line 26: point 590243000000012345 at 2024-07-01T03:00:00Z"),
        (plain([*DAY, [POINT, "2024-07-02T00:00Z", "-8123"]]), "is negative"),
        (plain([[POINT, "2024-03-31 02:00", "0.8"]]), "line 2: the time 2024-03-31 02:00 did not exist"),
        (plain([*DAY, [POINT, "2024-07-02T00:07Z", "1"]]), "does not start on a multiple"),
        (plain(plain_rows("2024-07-01 00:30", 24)), "does not start on a multiple of its 60 minutes"),
        (plain([[*DAY[0], 60], [POINT, "2024-07-01T00:15Z", 1, 15]], "minutes"), "intervals of different lengths"),
        (plain([[*DAY[0], 1440]], "minutes"), "1440 minutes cannot be billed"),
        (plain(plain_rows("2024-07-01", 5, 1440)), "whole days apart"),
        (plain([[POINT, "2024-07-01", "7"]]), "whole days apart"),
        (plain([*DAY, *plain_rows("2024-07-01", 4, 15, "B"), ["C", *DAY[0][1:]]]), "add a minutes column"),
        (plain([[POINT, "0224-07-01 00:00", "1"]]), "outside the years 1990 to 2099"),
        (plain([[POINT, "01/07/2024 00:00", "1"]]), "line 2, column start: '01/07/2024 00:00' may give the day"),
        (plain([*DAY, [POINT, "", "1"]]), "line 26, column start: is empty"),
        (plain([*DAY, ["", *DAY[0][1:]]]), "line 26, column point: is empty"),
        (plain([[*DAY[0][:2], "about 1"]]), "line 2, column import_kwh: 'about 1' is not a number"),
        (plain([[*DAY[0][:2], "inf"]]), "is not a number"),
        (plain([[*DAY[0][:2], "5 Wh"]]), "is not a number"),
        (plain([[*DAY[0][:2], "1,234"]]), "may be 1234 or"),
        (table([["start", "import_kwh"], [DAY[0][1], "950"], [DAY[1][1], "1.234"]], ";"), "may be 1234 or"),
        (plain([[*DAY[0][:2], "99999999"]]), "over 10,000,000"),
        (plain([["5.90243E+17", *DAY[0][1:]]]), "a spreadsheet has rounded"),
        (plain([["590243000000012000", *DAY[0][1:]]]), "a spreadsheet has rounded"),
        (plain([[*DAY[0], "1"]], "exprot_kwh"), "did you mean export_kwh?"),
        (plain([[*DAY[0], "Wh"]], "unit"), "unknown column 'unit'"),
        (plain([["", "", "MWh"], *DAY]), "line 2"),
        ("point,start,imprt_kwh\n", "did you mean import_kwh?"),
        ("a;b\n1;2\n", "[[mapping]]"),
        (plain([]), "holds no readings"),
        ("", "the file is empty"),
    ],
    ids=lambda value: value[-30:],
)
def test_refusals(tmp_path: Path, content: str, message: str) -> None:
    assert message in refusal(save(tmp_path, content))


@pytest.mark.parametrize("number", [pl.Float64, pl.Float32, pl.Decimal(18, 3), pl.String])
@pytest.mark.parametrize("zone", ["UTC", "Europe/Warsaw", None])
def test_parquet(tmp_path: Path, number: pl.DataType, zone: str | None) -> None:
    start = pl.col("start").str.to_datetime(time_zone="UTC").dt.convert_time_zone(zone or "Europe/Warsaw")
    pl.read_csv(plain(plain_rows("2024-10-26 22:00", 25)).encode()).with_columns(
        start if zone else start.dt.replace_time_zone(None), pl.col("import_kwh").cast(number)
    ).write_parquet(tmp_path / "a[1].parquet")
    rows = read(tmp_path / "a[1].parquet")
    assert (timed(rows), rows["point"][0]) == (counting("2024-10-26 22:00", 25), POINT)


def test_a_workbook_with_a_sheet_for_each_day(tmp_path: Path) -> None:
    expected = counting("2024-06-30 22:00", 48)
    rows = [[POINT, local(start), dwh / 10_000] for start, dwh in expected]
    titles = ["PPE", "Początek", "Pobór [kWh]"]
    assert timed(read(save(tmp_path, workbook([titles, *rows[:24]], [titles, *rows[24:]])))) == expected


@pytest.mark.parametrize("order", ["by point", "by time", "shuffled"])
def test_a_large_file_comes_in_batches_of_whole_points(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch, order: str
) -> None:
    monkeypatch.setattr(text, "BLOCK_BYTES", 40_000)
    monkeypatch.setattr(spill, "HELD_ROWS", 3_000)
    monkeypatch.setattr(spill, "READ_BACK_ROWS", 3_000)
    monkeypatch.setattr(spill, "BATCH_ROWS", 1_900)
    rows = [row for at in range(40) for row in plain_rows("2024-07-01", 200, point=str(int(POINT) + at))]
    if order == "by time":
        rows.sort(key=lambda row: row[1])
    elif order == "shuffled":
        random.Random(1).shuffle(rows)
    batches = [batch.rows for batch in read_meter_file(save(tmp_path, plain(rows)), scratch=tmp_path / "scratch")]
    assert [len(batch) for batch in batches] == [2000, 1000, 2000, 1000, 2000]
    assert [row for batch in batches for row in timed(batch)] == counting("2024-07-01", 200) * 40
    runs = [run["len"] for batch in batches for run in batch["point"].rle()]
    assert runs == [200] * 40
    assert not list((tmp_path / "scratch").iterdir())
    assert "line 8002:" in refusal(save(tmp_path, plain([*rows, [*rows[0][:2], "7"]])))


def mapped(**settings: Any) -> dict[str, list[Mapping]]:
    return {"mappings": [Mapping(**{"time_column": "Czas", "import_column": "A+"} | settings)]}


@pytest.mark.parametrize(("unit", "value"), [("Wh", "1250,5"), ("MWh", "0,0012505"), ("kW", "5,002"), ("W", "5002")])
def test_mapped_units(tmp_path: Path, unit: str, value: str) -> None:
    content = f"Czas;A-;A+\n2024-07-01 00:00;0;{value}\n2024-07-01 00:15;0;{value}\n"
    assert read(save(tmp_path, content), **mapped(unit=unit))["import_dwh"].to_list() == [12_505] * 2


@CHANGES
@STEPS
@pytest.mark.parametrize("told_by", ["old clock", "new clock", "last minute"])
def test_mapped_end_stamps(tmp_path: Path, first: str, minutes: int, told_by: str) -> None:
    expected, step = counting(first, 24, minutes), timedelta(minutes=minutes)
    ends = {
        "old clock": lambda start: local(start) + step,
        "new clock": lambda start: local(start + step),
        "last minute": lambda start: local(start) + step - timedelta(seconds=1),
    }
    content = table([["Czas", "A+"], *([ends[told_by](start), wh(dwh // 10, ".")] for start, dwh in expected)])
    assert timed(read(save(tmp_path, content), **mapped(stamp="end"))) == expected


@pytest.mark.parametrize("hours", [["23", "24"], ["23:00", "24:00"], ["23:00", "00:00"]])
def test_mapped_date_and_hour_on_a_winter_clock(tmp_path: Path, hours: list[str]) -> None:
    content = f"Licznik;Dzień;Czas;A+\nL1;01/07/2024;{hours[0]};1,000\nL1;01/07/2024;{hours[1]};2,000\n"
    settings = {"point_column": "licznik", "date_column": "dzien", "stamp": "end", "time_zone": "+01:00"}
    rows = read(save(tmp_path, content), **mapped(**settings, unit="Wh", decimal_mark=".", date_order="day_first"))
    assert rows.select("point", "start", "import_dwh").rows() == [
        ("L1", utc("2024-07-01 21:00"), 10_000),
        ("L1", utc("2024-07-01 22:00"), 20_000),
    ]


def test_which_mapping_applies(tmp_path: Path) -> None:
    path = save(tmp_path, "Czas;A+\n2024-07-01 00:00;1\n", "Scada-07.csv")
    anywhere, by_name = mapped(unit="Wh")["mappings"], mapped(files="scada-*", point="S")["mappings"]
    assert read(path, point=None, mappings=anywhere + by_name).select("point", "import_dwh").row(0) == ("S", 10_000)
    assert "both fit" in refusal(path, mappings=anywhere + mapped()["mappings"])
    assert "lacks A-, which the mapping 'mapping' needs" in refusal(path, **mapped(export_column="A-"))


@pytest.mark.parametrize(
    "wrong", [{"time_zone": "Warsaw"}, {"units": "Wh"}, {"import_column": None}, {"date_column": "czas"}]
)
def test_a_wrong_mapping_is_refused(wrong: dict[str, Any]) -> None:
    with pytest.raises(ValidationError):
        mapped(**wrong)
