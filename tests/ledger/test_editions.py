"""CSIRE's versions and profiles across files, and series that a file held and that could not be read."""

import random
from decimal import Decimal
from itertools import permutations

import polars as pl
import pytest

from taryfa.flows.quotes.load import read_load
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.readings.stored import meter_data
from taryfa.transforms.rating.metering.readings import IMPORT, live_readings
from tests.ledger.office import hours
from tests.readers.files import POINT, csire, csire_product, csire_record

DAY = "2024-10-27"  # of 25 hours
BILLING, METERED = "CK1125", "CK1128"
READ, WORKED_OUT, ESTIMATE, MISSING = "CK0031", "CK0033", "CK0034", "CK0035"


def message(folder, name, value, version=1, profile=BILLING, marks=(READ,) * 25):
    product = csire_product(profile, [str(value)] * 25, list(marks), "CK0099")
    (path := folder / f"{name}.xml").write_text(csire(csire_record(product, version=version)))
    return path


def live(meters):
    layers = [layer for of_month in meters.layers.values() for layer in of_month]
    rows = live_readings(layers, pl.Series([0], dtype=pl.Int32), [IMPORT]).drop_nulls().sort("start").collect()
    return {start: value / 10_000 for start, value in rows.select("start", IMPORT).rows()}


def stored(office, version=None):
    meters = meter_data(open_store(office.path), pl.Series([0], dtype=pl.Int32), version)
    found = live(meters)
    assert sum(sums.collect()["taken"].sum() for sums in meters.sums.values()) == 10_000 * sum(found.values())
    return found


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_highest_edition_stands_in_any_order_and_the_next_after_a_withdrawal(quick, tmp_path, order):
    files = [
        message(tmp_path, "metered", 7, version=3, profile=METERED),
        message(tmp_path, "first", 20),
        message(tmp_path, "second", 2, version=2, marks=[WORKED_OUT] * 25),
    ]
    for at in order:
        quick.ingest(files[at])
    assert list(stored(quick).values()) == [2] * 25
    assert set(live(read_load([files[at] for at in order], None).meters).values()) == {2}
    quick.withdraw("second.xml")
    assert list(stored(quick).values()) == [20] * 25
    quick.withdraw("first.xml")
    assert quick.rows("SELECT sum(import_kwh) FROM readings") == ["175.0000"]


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
@pytest.mark.parametrize("missing", [3, 25])
def test_hours_that_a_correction_calls_missing_are_a_gap(quick, tmp_path, order, missing):
    marks = [MISSING] * missing + [READ] * (25 - missing)
    files = [message(tmp_path, "first", 20), message(tmp_path, "second", 2, version=2, marks=marks)]
    for at in order:
        assert quick.ingest(files[at]).files["status"].to_list() == ["stored"]
    assert list(stored(quick).values()) == [2] * (25 - missing)
    quick.withdraw("second.xml")
    assert list(stored(quick).values()) == [20] * 25


def test_a_message_of_nothing_but_missing_values_can_be_inspected(quick, tmp_path):
    found = quick.inspect(message(tmp_path, "second", 0, version=2, marks=[MISSING] * 25))
    assert found["intervals"] == 0
    assert "marks all its values as missing" in found["notes"][0]


def what_should_stand(sent):
    """`sent` is in the order of ingest: each an edition or None, a value, and a mark for each hour."""
    found = {}
    for at, start in enumerate(hours(DAY, DAY)):
        best = max((edition for edition, _, _ in sent if edition), default=None)
        rivals = [
            (marks[at] != ESTIMATE, number, value)
            for number, (edition, value, marks) in enumerate(sent)
            if edition in (None, best) and marks[at] != MISSING
        ]
        found |= {start: max(rivals)[2]} if rivals else {}
    return found


@pytest.mark.long
@pytest.mark.parametrize("seed", range(8))
def test_any_history_of_messages_plain_files_and_withdrawals(quick, tmp_path, seed):
    draw, sent, after = random.Random(seed), {}, {}
    for number in range(1, 9):
        if sent and draw.random() < 0.25:
            del sent[name := draw.choice(list(sent))]
            run = quick.withdraw(name)
        elif draw.random() < 0.3:
            path = quick.meter_file(DAY, DAY, number, points=[POINT])
            sent[path.name], run = (None, number, [READ] * 25), quick.ingest(path)
        else:
            edition = (draw.random() < 0.8, draw.randint(1, 3))
            marks = [READ, *draw.choices([READ, ESTIMATE, MISSING], k=24)]
            path = message(tmp_path, number, number, edition[1], BILLING if edition[0] else METERED, marks)
            sent[path.name], run = (edition, number, marks), quick.ingest(path)
        after[run.run_id] = what_should_stand(list(sent.values()))
        assert stored(quick) == after[run.run_id]
    assert {run_id: stored(quick, run_id) for run_id in after} == after


BUSINESS = {"group": "C11", "contracted_power_kw": 30, "annual_kwh": "", "capacity_coefficient": 1}
MAPPING = '[[mapping]]\npoint_column = "ppe"\ntime_column = "czas"\nimport_column = "czynna"\n'


def with_unmapped_kvarh(office):
    office.settings(MAPPING)
    rows = "".join(f"A,{start.isoformat()},10,8\n" for start in hours("2022-01-01", "2022-01-31"))
    (path := office.path.parent / "own.csv").write_text(f"ppe,czas,czynna,bierna indukcyjna\n{rows}")
    office.ingest(path)
    return path


def test_kvarh_that_were_left_out_hold_the_period_until_they_are_sent(quick):
    quick.contracts(BUSINESS)
    with_unmapped_kvarh(quick)
    assert quick.bill("2022-01").bills.is_empty()
    assert quick.rows("SELECT code FROM held") == ["series_left_out"]
    assert "own.csv holds 'bierna indukcyjna'" in quick.rows("SELECT reason FROM held")[0]
    quick.send("2022-01-01", "2022-01-31", 8, column="inductive_kvarh")
    assert len(quick.bill("2022-01").bills) == 1
    # tg φ is 0.8: 3 × 0.25269 zł × (√(1.64 ÷ 1.16) − 1) × 7,440 kWh
    expected = 3 * Decimal("0.25269") * ((Decimal("1.64") / Decimal("1.16")).sqrt() - 1) * 7440
    assert quick.rows("SELECT sum(net) FROM bill_lines WHERE component LIKE 'reactive%'") == [f"{expected:.2f}"]


@pytest.mark.parametrize("contract", [{}, BUSINESS | {"reactive": "no"}])
def test_a_series_that_is_not_charged_holds_nothing(quick, contract):
    quick.contracts(contract)
    with_unmapped_kvarh(quick)
    assert len(quick.bill("2022-01").bills) == 1


def test_the_hold_goes_with_its_file(quick):
    quick.contracts(BUSINESS)
    quick.send("2022-01-01", "2022-01-31", 10)
    quick.withdraw(with_unmapped_kvarh(quick).name)
    assert len(quick.bill("2022-01").bills) == 1
