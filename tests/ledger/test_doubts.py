"""Nothing doubtful goes out, whichever command issues. office.py works the amounts out."""

from decimal import Decimal

import pytest

import taryfa
from tests.ledger.office import GAS, SETTINGS, amounts

JANUARY, FEBRUARY = ("2022-01-01", "2022-01-31"), ("2022-02-01", "2022-02-28")


def codes(outcome):
    assert outcome.bills.is_empty()
    assert outcome.needs_attention
    return outcome.proposals["code"].to_list()


@pytest.fixture
def billed(quick):
    quick.contracts()
    quick.totals(*JANUARY, 744)
    quick.bill("2022-01", issue_date="2022-02-03")
    return quick


def test_bill_backfill_and_reissue_leave_a_thousandfold_use_to_a_person(billed):
    billed.totals(*FEBRUARY, 672_000)
    assert codes(billed.reviewed.bill("2022-02")) == ["unusual_kwh"]
    billed.totals(*JANUARY, 1488)
    with pytest.raises(taryfa.TaryfaError, match="the use goes from 744 to 1488 kWh"):
        billed.reissue("FV/2022/000001", why="NIP")
    assert codes(billed.reviewed.backfill("2022-01", why="zły odczyt")) == ["large_kwh"]
    assert amounts(billed.release(proposals=2)) == ["correction 192.29 9.62 201.91"]
    assert billed.rows("SELECT why FROM documents WHERE kind = 'correction'") == ["zły odczyt"]


@pytest.mark.long
def test_a_cell_that_is_typed_over_stops_the_correction_and_the_next_invoice(billed):
    billed.totals(*FEBRUARY, 672)
    billed.contracts({"phases": 3})
    assert codes(billed.nightly("2022-03-01")) == ["overwritten"] * 2
    billed.contracts({"valid_to": JANUARY[1]}, {"valid_from": FEBRUARY[0], "phases": 3})
    assert amounts(billed.nightly("2022-03-02")) == ["invoice 198.32 9.92 208.24"]  # 7.91 in place of 5.26


@pytest.mark.long
def test_a_correction_waits_for_the_day_of_its_invoice(billed):
    billed.totals(*JANUARY, 768)
    billed.contracts({"settlement": "none"})  # as an empty cell bills, so it is no cause
    assert codes(billed.nightly("2022-02-02")) == ["early"]
    with pytest.raises(taryfa.TaryfaError, match="before that of FV/2022/000001"):
        billed.release(issue_date="2022-02-02")
    corrected = billed.nightly("2022-02-03")
    assert (amounts(corrected), corrected.bills["reason"].item()) == (["correction 6.20 0.31 6.51"], "readings")


@pytest.mark.long
def test_a_rate_a_thousand_times_off_is_one_decision_and_no_invoice_lacks_its_seller(quick):
    quick.contracts()
    quick.totals(*JANUARY, 744)
    quick.totals(*FEBRUARY, 672)
    quick.own_rate("2022-01-01,2022-12-31,G11,network_variable,all,0.25,zł/MWh,slip")
    assert codes(quick.reviewed.bill("2022-01")) == ["odd_rate"]
    (quick.path / "taryfa.toml").write_text(f'[seller]\nname = "S"\n{SETTINGS}')
    with pytest.raises(taryfa.TaryfaError, match=r"lacks nip, address under \[seller\]"):
        quick.release()
    quick.settings("")
    assert "no_buyer" in quick.release().warnings["kind"]
    assert len(quick.reviewed.bill("2022-02").bills) == 1


@pytest.mark.long
def test_a_part_of_a_collective_invoice_is_not_released_at_another_grosz(quick):
    """Two Januaries bear 21.43 of VAT together, and each 10.71 alone."""
    quick.settings('[billing]\nreview = "all"\n')
    quick.contracts(*({"point": point, "customer": "G", "invoice_group": "g"} for point in "AB"))
    quick.totals(*JANUARY, 744, points="AB")
    assert quick.reviewed.bill("2022-01").proposals["gross"].to_list() == [Decimal("225.01"), Decimal("225.00")]
    refused = quick.release(proposals=1)
    assert (codes(refused), refused.proposals.select("proposal_id", "gross").row(0)) == (["changed"], (3, 225))
    assert amounts(quick.release(proposals=3)) == ["invoice 214.29 10.71 225.00"]


@pytest.mark.long
def test_what_only_a_backfill_would_make_outlasts_a_night_and_is_released(quick):
    """A new name, and an undercharge beyond fm-gorzyce-gas 4.13: 720 m³ at 1.058 zł."""
    quick.contracts(GAS | {"valid_from": "2022-04-01"})
    quick.table("customers", {"customer": "A", "name": "Stara"})
    quick.table("heat_values", *({"month": f"2022-0{month}", "mj_per_m3": 36} for month in (3, 4)))
    quick.send("2022-04-01", "2022-05-31", column="m3")
    quick.bill("2022-04", "2022-05", issue_date="2022-06-01")
    quick.table("customers", {"customer": "A", "name": "Nowa"})
    quick.send("2022-04-01", "2022-04-30", 2, column="m3")
    proposed = quick.reviewed.backfill("2022-04", "2022-05", beyond_limits=True).proposals
    assert quick.nightly("2022-06-02").proposals.equals(proposed)
    released = quick.release()
    assert amounts(released) == ["correction 761.76 0.00 761.76", "correction 0.00 0.00 0.00"]
    assert quick.audit(replay=released.run_id).is_empty()


@pytest.mark.parametrize("cell", [{"phases": 3}, {"customer": "K"}])
@pytest.mark.long
def test_bill_alone_sees_a_cell_that_was_typed_over_and_it_is_one_decision(billed, cell):
    billed.totals(*FEBRUARY, 672)
    billed.contracts(cell)
    assert codes(billed.reviewed.bill("2022-02")) == ["overwritten"]
    assert billed.nightly("2022-03-01").bills.is_empty()
    assert len(billed.review_groups()) == 1
    billed.contracts({"fuse_a": 25})  # typed over too, but it moves nothing
    assert amounts(billed.reviewed.bill("2022-02")) == ["invoice 195.67 9.78 205.45"]


def test_a_rate_a_thousand_times_too_low_stops_a_forecast_too(quick):
    quick.settings("[accounts]\nforecasts = true\n")
    quick.contracts({}, {"point": "B", "billing_months": 2})
    quick.own_rate("2022-01-01,2022-12-31,G11,network_variable,all,0.25,zł/MWh,slip")
    quick.totals(*JANUARY, 744)
    night = quick.nightly("2022-02-01")
    assert (codes(night), night.proposals["kind"].to_list()) == (["odd_rate"] * 2, ["invoice", "forecast"])
    assert [group.changed for group in quick.review_groups()] == [None]  # its meter file is no cause
