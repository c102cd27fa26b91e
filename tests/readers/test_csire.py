"""CSIRE's messages: which version, profile and form counts, and what the store is told of it."""

from datetime import date
from itertools import permutations

import pytest

from taryfa.flows.readers.formats import read_meter_file
from taryfa.flows.readers.meters.batches import Edition, Profile, Void
from taryfa.flows.readers.meters.summary import summarise
from taryfa.transforms.schemas.meter_data import Quality
from tests.readers.files import OTHER, POINT, csire, csire_product, csire_record, read, refusal, save, utc, zipped

DAY = date(2024, 10, 27)
ANNOUNCEMENT = '<Notice xmlns="urn:pl:oire:unk_6_1_1_4:v1"><Payload/></Notice>'


def record(version=1, mark="CK0031", point=POINT, **volumes):
    """Each product has one value in all 25 hours."""
    products = (csire_product(code, [str(each)] * 25, [mark] * 25, "CK0099") for code, each in volumes.items())
    return csire_record(*products, version=version, point=point)


def batches(folder, content):
    return list(read_meter_file(save(folder, content)))


def hourly(folder, content):
    """What is read of each series, for an hour."""
    figures = summarise(batches(folder, content)).figures()
    assert figures["intervals"] == 25
    return [
        figures[name] and figures[name] / 25
        for name in ("import_kwh", "export_kwh", "inductive_kvarh", "capacitive_kvarh")
    ]


def test_the_forwarded_message(tmp_path):
    forwarded = csire(record(CK1125=2)).replace("Measurements", "MeasurementsForward").replace("1_1:", "1_5:")
    assert hourly(tmp_path, forwarded) == [2, None, None, None]


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("packed", [False, True])
def test_the_billing_profile_in_its_highest_version_wins_in_any_order(tmp_path, order, packed):
    records = [record(1, CK1125=10, CK1154=4), record(2, "CK0034", CK1125=1), record(3, CK1128=7, CK1129=3, CK1137=9)]
    records = [records[at] for at in order]
    content = zipped({f"{at}.xml": csire(each) for at, each in enumerate(records)}) if packed else csire(*records)
    assert hourly(tmp_path, content) == [1, 3, 4, None]
    assert {batch.edition: batch.rows.columns[4:] for batch in batches(tmp_path, content)} == {
        Edition(Profile.BILLING, 2): ["import_dwh"],
        Edition(Profile.BILLING, 1): ["inductive_dvarh"],
        Edition(Profile.METERED, 3): ["export_dwh"],
    }


@pytest.mark.parametrize(
    ("volumes", "expected"),
    [
        ({"CK1154": 4, "CK1155": 5}, [4, 5]),
        ({"CK1148": 4, "CK1149": 1, "CK1150": 2, "CK1151": 5}, [4, 5]),
        ({"CK1152": 4, "CK1153": 5}, [4, 5]),
        ({"CK1137": 4, "CK1138": 5}, [4, 5]),
        ({"CK1131": 4, "CK1134": 5}, [4, 5]),
        ({"CK1135": 4, "CK1136": 5}, [4, 5]),
        ({"CK1152": 9, "CK1148": 8, "CK1154": 4, "CK1153": 7, "CK1151": 5, "CK1137": 6, "CK1138": 6}, [4, 5]),
    ],
)
def test_reactive_energy_counts_once_in_any_form(tmp_path, volumes, expected):
    content = csire(record(CK1125=1, **volumes))
    assert hourly(tmp_path, content)[2:] == expected
    assert all(batch.left_out.is_empty() for batch in batches(tmp_path, content))


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        ([record(CK1125=5, CK1126=2, CK1127=3)], [5, 2]),
        ([record(CK1127=-3, CK1128=5, CK1129=9)], [0, 3]),
        ([record(1, CK1125=5, CK1126=2), record(2, CK1127=4)], [4, 0]),
        ([record(2, CK1125=5, CK1126=2), record(1, CK1127=4)], [5, 2]),
    ],
)
def test_a_balance_stands_in_only_where_it_outranks_the_raw_series(tmp_path, records, expected):
    assert hourly(tmp_path, csire(*records))[:2] == expected


@pytest.mark.parametrize(
    ("mark", "version", "quality"),
    [
        ("CK0032", 1, Quality.MEASURED),
        ("CK0033", 1, Quality.OPERATOR_ESTIMATE),
        ("CK0033", 2, Quality.MEASURED),
        ("CK0034", 2, Quality.OPERATOR_ESTIMATE),
    ],
)
def test_qualities(tmp_path, mark, version, quality):
    assert set(read(save(tmp_path, csire(record(version, mark, CK1125=1))))["quality"]) == {quality}


def test_what_an_edition_marks_as_missing_is_a_void(tmp_path):
    product = csire_product("CK1125", ["1"] * 24, ["CK0035"] * 2 + ["CK0031"] * 22, "CK0099")
    (batch,) = batches(tmp_path, csire(csire_record(product, version=2)))
    assert batch.voids == (
        Void(POINT, "import_dwh", utc("2024-10-26 22:00"), utc("2024-10-27 00:00"), Edition(Profile.BILLING, 2)),
        Void(POINT, "import_dwh", utc("2024-10-27 22:00"), utc("2024-10-27 23:00"), Edition(Profile.BILLING, 2)),
    )


def test_what_is_left_out_is_told_even_from_a_message_with_no_readings(tmp_path):
    members = {
        "a.xml": csire(record(CK1125=1, CK1127=-1, CK1150=0)),
        "b.xml": csire(record(point=OTHER, CK1149=2, CK1139=230)),
        "c.xml": ANNOUNCEMENT,
    }
    (batch,) = batches(tmp_path, zipped(members))
    assert batch.left_out.rows() == [
        (POINT, "export_dwh", "CK1127", DAY, DAY),
        (OTHER, "capacitive_dvarh", "CK1149", DAY, DAY),
        (OTHER, None, "CK1139", DAY, DAY),
    ]
    assert any("announces a correction" in note for note in batch.notes)
    assert "announces a correction" in refusal(save(tmp_path, ANNOUNCEMENT))
