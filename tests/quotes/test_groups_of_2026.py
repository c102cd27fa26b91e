"""Businesses, reserved groups and zones with names of their own."""

from datetime import date

import pytest

import taryfa
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.analysis.alternatives import open_groups
from tests.quotes.loads import flat
from tests.tariffs.helpers import BUILT_IN

FEBRUARY = ("2026-02-01", "2026-02-28")


def test_a_b23_is_quoted_with_no_word_of_a_households_seller():
    found = taryfa.quote(flat(FEBRUARY, 10), "enea-operator", "B23", contracted_power_kw=100)
    # 6720 kWh × (0.0675 + 0.03316 + 0.0073 + 0.003), 100 × 26.116, 14.59, and 3000 kWh × 0.17 × 0.2194
    assert str(found.bills["net"].item()) == "3483.74"
    assert found.notes[0] == "This is distribution only. For the energy itself, add its price with --price."


@pytest.mark.parametrize("tariff", ["energa-operator", "pge-dystrybucja", "enea-operator"])
def test_reserved_groups_are_not_on_offer(tariff):
    offered = {group.name for group in open_groups(BUILT_IN, tariff)}
    assert {"C11", "G11", "B23"} <= offered
    assert not offered & {"C11o", "C12o", "C11f", "G11f", "G12e", "C11s", "C11em", "A24"}


def test_a_missing_business_group_is_not_taken_for_a_slip():
    with pytest.raises(TaryfaError, match="it has none for businesses") as refusal:
        taryfa.quote(flat(FEBRUARY), "tauron-dystrybucja", "C11")
    assert "did you mean" not in str(refusal.value)
    assert "did you mean G12w" in BUILT_IN.contract_fault("tauron-dystrybucja", "g12W", date(2026, 2, 1), {})


@pytest.mark.long
def test_a_page_draws_a_tariffs_own_zones(cli, tmp_path):
    flat(FEBRUARY).write_csv(tmp_path / "load.csv")
    assert cli("compare load.csv -t enea-operator -g G11 --html page.html").status == 0
    assert "recommended" in (tmp_path / "page.html").read_text(encoding="utf-8")
