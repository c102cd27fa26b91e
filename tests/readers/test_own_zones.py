"""Zones that a tariff names itself: in totals and indexes, and in a published signal."""

import pytest

from taryfa.flows.readers.tariffs import zone_names
from tests.readers.files import read, refusal, save

ZONES = zone_names(None)


@pytest.mark.parametrize(
    ("written", "zone"), [("valley", "valley"), ("Dolina obciążenia", "valley"), ("T4", "t4"), ("1.8.5", "t5")]
)
def test_a_register_goes_by_its_id_its_label_or_its_number(tmp_path, written, zone):
    path = save(tmp_path, f"point,meter,read_at,register,index\nA,M,2026-02-01,{written},1\n")
    assert read(path, zones=ZONES)["zone"].item() == zone


def test_a_signal_has_the_repeated_autumn_hour_twice(tmp_path):
    path = save(tmp_path, "start;zone\n25.10.2026 02:00;S1\n25.10.2026 02:00;s4\n25.10.2026 03:00;\n")
    assert [(start.hour, zone) for start, zone in read(path, zones=ZONES).rows()] == [(0, "s1"), (1, "s4")]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2026-02-01T00:00Z,S9", "line 2, column zone: 'S9' is no zone that a tariff names"),
        ("2026-02-01T00:15Z,S1", "is not the start of an hour"),
        ("2026-02-01T00:00Z,S1\n2026-02-01T00:00Z,S2", "has two zones"),
        ("2026-03-29 02:00,S1", "line 2"),
        ("yesterday,S1", "line 2"),
    ],
)
def test_a_faulty_signal_is_refused(tmp_path, rows, message):
    assert message in refusal(save(tmp_path, f"start,zone\n{rows}\n"), zones=ZONES)
