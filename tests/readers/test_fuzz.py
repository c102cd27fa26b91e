"""Whatever is done to a file, the readers give sound rows or a refusal."""

import gzip
import io
import json
from contextlib import suppress
from pathlib import Path

import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from taryfa.flows.readers.formats import Batch, read_meter_file
from taryfa.flows.readers.meters.mapping import Mapping
from taryfa.flows.readers.meters.summary import summarise
from taryfa.flows.readers.user_tables import read_table
from taryfa.tariff_tables.faults import InputError
from taryfa.tariff_tables.tables.master import CONTRACTS
from taryfa.transforms.schemas.meter_data import INTERVALS, SERIES
from tests.readers import files
from tests.readers.files import POINT, plain, plain_rows, save, table
from tests.readers.test_operators import ENEA, HOURS, energa, eon, pge
from tests.readers.test_totals_and_prices import READINGS, TOTALS, rce

seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)

ROWS = plain_rows("2024-10-26 23:00", 6)
CONTRACT = f"point;od;grupa;moc;fazy;prepaid;uwagi\n{POINT};01.02.2022;G11;12,5;3;tak;żółć\nB;2022-03-01;G12;;;;\n"
SAMPLES = {
    "plain": plain([[*row, "", 60, "no"] for row in ROWS], "export_kwh", "minutes", "is_estimated"),
    "local": plain([[point, f"2024-10-27 0{hour}:00", hour] for point in "AB" for hour in (1, 2, 2, 3)]),
    "long": plain(plain_rows("2024-10-26", 400, 15)),
    "mapped": "d;t;p\n27.10.2024;2:45;1,5\n27.10.2024;3:00;2\n27.10.2024;2:15;3\n",
    "tauron": files.tauron_chart("2024-10-27", [2, 3, 3, 4], ["pobór", "oddanie"]),
    "tauron json": json.dumps({"dane": {"chart": [{"EC": "0.2", "Date": "2024-10-27", "Hour": "3", "Extra": "T"}]}}),
    "energa": energa(),
    "enea": ENEA + '"2024-03-31 01:59";"0,1";"0,1"\n"2024-03-31 03:59";"0,2";---\n',
    "eon": table(eon("27.10.2024", ("02:00", 2, 0), ("2A:00", 3, 1))),
    "pge": table(pge(20241027, HOURS), ";"),
    "csire": files.csire(files.csire_record(files.csire_product("CK1125", ["1", "2"]))),
    "totals": f"{TOTALS}A,2022-07-01,2022-07-31,day,1.5\nA,2022-08-01,2022-08-31,T2,2\n",
    "indexes": f"{READINGS}A,1,2022-07-31,1.8.1,5\nA,1,2022-08-31 23:00,m3,6\n",
    "rce": rce("2024-10-27", "02:45", "03:00", "02a:15"),
    "rce json": '[{"dtime_utc": "2024-10-27 01:15:00", "period_utc": "01:00 - 01:15", "rce_pln": -1.5}]',
    "prices": "start,pln_per_mwh,minutes\n2024-10-27 02:00,-5,60\n2024-10-27 02:00,7,60\n",
}
MAPPING = Mapping(date_column="d", time_column="t", import_column="p", unit="kW", stamp="end")
SCRAPS = [
    *',;\t"\n\r\0 #-.:/0159TZaż²٣<>[]{}',
    *[
        "",
        "1e99",
        "1e999999999",
        "9" * 30,
        "null",
        "true",
        "NaN",
        "24:00",
        "2024-03-31 02:00",
        "\\ud800",
        "Suma",
        "\n\n",
    ],
]
EDITS = st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 12), st.sampled_from(SCRAPS)), min_size=1, max_size=3)
Edits = list[tuple[int, int, str]]


def edited(content: bytes, edits: Edits) -> bytes:
    for place, length, scrap in edits:
        at = len(content) - 1 - place * 7919 % len(content) if content else 0
        content = content[:at] + scrap.encode() + content[at + length :]
    return content


def check_read(path: Path) -> None:
    with suppress(InputError):
        batches = list(read_meter_file(path, point=POINT, mappings=[MAPPING]))
        for batch in batches:
            check_sound(batch)
        assert dict(summarise(batches).words())["Format"]


def check_sound(batch: Batch) -> None:
    rows = batch.rows
    assert rows.height
    if batch.kind != "intervals":
        return
    assert all(INTERVALS[name] == dtype for name, dtype in rows.drop("point").schema.items())
    assert len(rows["point"].rle()) == rows["point"].n_unique()
    assert set(rows["minutes"]) <= {15, 60}
    assert (rows["start"].dt.minute() % rows["minutes"] == 0).all()
    for name in set(SERIES) & set(rows.columns):
        end = pl.col("start") + pl.duration(minutes="minutes")
        is_wrong = (pl.col(name) < 0) | (pl.col("start") < end.shift().over("point"))
        assert rows.drop_nulls(name).filter(is_wrong).is_empty()


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_themselves_are_read(tmp_path: Path, name: str) -> None:
    (batch,) = read_meter_file(save(tmp_path, SAMPLES[name]), point=POINT, mappings=[MAPPING])
    check_sound(batch)


@pytest.mark.parametrize("name", SAMPLES)
@seeded
@given(edits=EDITS)
@pytest.mark.long
def test_edited_meter_files(tmp_path: Path, name: str, edits: Edits) -> None:
    check_read(save(tmp_path, edited(SAMPLES[name].encode(), edits)))


def parquet() -> bytes:
    content = io.BytesIO()
    pl.read_csv(plain(ROWS).encode()).write_parquet(content)
    return content.getvalue()


PACKED = {
    "gzip": gzip.compress(plain(ROWS).encode(), mtime=0),
    "zip": files.zipped({"a.csv": plain(ROWS)}),
    "xlsx": files.workbook([["point", "start", "import_kwh"], *ROWS]),
    "parquet": parquet(),
}


@pytest.mark.parametrize("name", PACKED)
@seeded
@given(edits=EDITS)
def test_damaged_binary_files(tmp_path: Path, name: str, edits: Edits) -> None:
    overwrites = [(place, len(scrap.encode()), scrap) for place, _, scrap in edits]
    check_read(save(tmp_path, edited(PACKED[name], overwrites)))


@settings(seeded, max_examples=150)
@given(edits=EDITS)
def test_edited_contracts(tmp_path: Path, edits: Edits) -> None:
    with suppress(InputError):
        assert (
            read_table(save(tmp_path, edited(CONTRACT.encode(), edits)), CONTRACTS).schema == CONTRACTS.empty().schema
        )


@seeded
@given(
    meters=st.lists(
        st.tuples(st.sampled_from([15, 60]), st.integers(0, 40), st.integers(2, 12)), min_size=1, max_size=4
    ),
    shuffle=st.randoms(),
)
def test_any_order_of_rows_and_any_repeats_give_the_same_readings(tmp_path: Path, meters, shuffle) -> None:
    spans = {
        f"P{at}": (f"2024-10-{26 + hour // 24} {hour % 24:02}:00", count, step)
        for at, (step, hour, count) in enumerate(meters)
    }
    rows = [row for point, span in spans.items() for row in plain_rows(*span, point=point)]
    rows += shuffle.sample(rows, len(rows) // 3)
    shuffle.shuffle(rows)
    read = files.read(save(tmp_path, plain(rows))).sort("point", maintain_order=True)
    assert read.select("point", "minutes", "start", "import_dwh").rows() == [
        (point, span[2], *reading) for point, span in spans.items() for reading in files.counting(*span)
    ]
