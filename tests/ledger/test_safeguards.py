"""Dates, damage and lost files: each is refused, or put right, before a document rests on it."""

import shutil
from datetime import date

import pytest

import taryfa
from tests.ledger.office import LEDGER, UNREVIEWED, amounts

pytestmark = pytest.mark.long
BUYER = {"customer": "A", "name": "Anna Nowak", "address": "ul. Polna 1, 00-001 Warszawa"}


@pytest.fixture
def billed(quick):
    quick.contracts()
    quick.table("customers", BUYER)
    quick.send("2022-01-01", "2022-02-28")
    quick.bill("2022-01", issue_date="2022-02-05")
    return quick


def test_an_issue_date_before_the_period_or_the_invoice_or_far_ahead_is_refused(billed, it_is):
    it_is("2022-03-10")
    for day, cause in (("2022-02-27", "before the end of the period"), ("2022-04-11", "over a month ahead")):
        with pytest.raises(taryfa.TaryfaError, match=cause):
            billed.bill("2022-02", issue_date=day)
    billed.send("2022-01-01", "2022-01-01", 2)
    with pytest.raises(taryfa.TaryfaError, match="before that of FV/2022/000001, 2022-02-05"):
        billed.backfill("2022-01", issue_date="2022-02-04")
    assert len(billed.bill("2022-02", issue_date="2022-04-10").bills) == 1


def test_a_date_that_breaks_its_series_order_is_a_warning(quick):
    quick.contracts()
    quick.table("customers", BUYER)
    quick.send("2022-01-01", "2022-02-28")
    assert quick.bill("2022-02", issue_date="2022-04-01").warnings.is_empty()
    assert (
        "FV/2022/000001 is dated 2022-04-01"
        in quick.bill("2022-01", issue_date="2022-03-31").warnings["message"].item()
    )


def test_days_that_have_not_happened_are_neither_estimated_nor_billed(billed, it_is):
    billed.settings("[estimation]\nenabled = true\n")
    it_is("2022-03-31")
    ordered = billed.bill("2022-02", "2022-03")
    assert amounts(ordered) == ["invoice 195.67 9.78 205.45"]
    assert "ends after 2022-03-30 is not over" in ordered.warnings["message"].item()
    assert billed.nightly("2022-04-20").bills.is_empty()


def test_invoiced_days_that_join_a_running_period_are_taken_back_until_it_ends(billed):
    billed.settings(UNREVIEWED + "[estimation]\nenabled = true\n")
    billed.contracts({"billing_months": 2})
    assert amounts(billed.nightly("2022-02-10")) == ["correction -214.29 -10.71 -225.00"]
    assert amounts(billed.nightly("2022-03-01")) == ["invoice 406.82 20.34 427.16"]


def test_a_night_on_a_wrong_clock_leaves_no_holds(billed):
    assert len(billed.nightly("2022-12-01").held) == 9
    assert not billed.nightly("2022-03-02").needs_attention


def test_an_edit_that_ends_the_period_before_it_gets_that_period_billed(quick):
    rows = {"billing_months": 2, "valid_to": "2022-01-25"}, {"billing_months": 2, "valid_from": "2022-01-26"}
    quick.contracts(*rows)
    quick.send("2022-01-01", "2022-01-31")
    assert quick.nightly("2022-02-02").bills.is_empty()
    quick.contracts(rows[0], rows[1] | {"customer": "K"})
    assert quick.nightly("2022-02-03").bills.select("customer", "period_end").rows() == [("A", date(2022, 1, 25))]


def test_a_control_reading_typed_in_late_splits_no_invoice_unless_someone_moved(quick):
    quick.settings(UNREVIEWED)
    quick.contracts()
    quick.ingest(quick.index_file("regular", ("2022-01-01", 1000), ("2022-02-01", 1744)))
    assert amounts(quick.nightly("2022-02-02")) == ["invoice 214.29 10.71 225.00"]
    quick.ingest(quick.index_file("control", ("2022-01-15", 1300)))
    late = quick.nightly("2022-02-03")
    assert (amounts(late), late.warnings["kind"].to_list()) == ([], ["control_reading"])
    quick.contracts({"valid_to": "2022-01-14"}, {"valid_from": "2022-01-15", "customer": "K"})
    quick.nightly("2022-02-04")
    assert quick.rows("SELECT customer, sum(kwh)::INT FROM bills GROUP BY ALL ORDER BY ALL") == ["A 300", "K 444"]


@pytest.mark.parametrize("undo", ["withdraw", "send again"])
def test_a_tariffs_limit_does_not_keep_a_mistaken_refund(quick, undo):
    quick.contracts({"distribution_tariff": "", "sale_tariff": "kghm-reserve", "group": "C11"})
    quick.send("2022-01-01", "2022-01-31")
    quick.bill("2022-01")
    billed, zeros = quick.rows(LEDGER), quick.send("2022-01-01", "2022-01-31", 0)
    assert quick.backfill("2022-01").bills["gross"].item() < 0
    quick.withdraw(zeros.name) if undo == "withdraw" else quick.send("2022-01-01", "2022-01-31", "1.0")
    assert quick.backfill("2022-01").unbilled.is_empty()
    assert quick.rows(LEDGER) == billed


def test_two_charges_that_swap_places_are_a_change(quick):
    quick.contracts({"valid_from": "2022-01-17"})
    quick.send("2022-01-17", "2022-01-31")
    (folder := quick.path / "tariffs/energa-operator").mkdir()
    header, rows = "group,component,determinant\n", ["G11,subscription,started_months\n", "G*,subscription,months\n"]
    (folder / "charges.csv").write_text(header + "".join(rows))
    quick.nightly("2022-02-06")
    (folder / "charges.csv").write_text(header + "".join(reversed(rows)))
    corrected = quick.nightly("2022-02-07").bills
    assert [(str(net), reason) for net, reason in corrected.select("net", "reason").rows()] == [
        ("-1.63", "rate")
    ]  # 15/31 of 3.15


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ('nip = "9991000017"', "is not a NIP"),
        ('bank_account = "49 9990 0004 0000 0000 1234 5678"', "is no bank account"),
    ],
)
def test_a_sellers_wrong_number_is_never_frozen_on_a_document(office, setting, cause):
    office.settings(f"[seller]\n{setting}\n")
    with pytest.raises(taryfa.TaryfaError, match=rf"taryfa.toml, line 4: seller.*{cause}"):
        office.nightly("2022-02-01")
    assert office.rows("FROM bills") == []


@pytest.mark.parametrize(
    "pattern", ["readings/2022-02/*", "sums/2022-01/*", "inputs/*.parquet", "bills/*/*", "points/*"]
)
def test_a_damaged_file_is_named_before_a_bill_rests_on_it(billed, pattern):
    path = min(billed.path.glob(f"warehouse/{pattern}"))
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 16
    path.write_bytes(content)
    with pytest.raises(taryfa.TaryfaError, match=f"{path.name} is damaged.*restore it"):
        billed.nightly("2022-03-01")


def test_with_the_newest_manifest_lost_nothing_runs_and_nothing_is_deleted(billed):
    max(billed.path.glob("warehouse/manifests/0*")).unlink()
    (billed.path / "last-issued.json").unlink()
    (billed.path / "warehouse/work").mkdir()  # as a killed run leaves it
    files = sorted(billed.path.rglob("r0*"))
    for command in (billed.audit, lambda: billed.bill("2022-02")):
        with pytest.raises(taryfa.TaryfaError, match=r"files of run 2.*000000002.json"):
            command()
    assert sorted(billed.path.rglob("r0*")) == files


def test_a_warehouse_that_is_lost_or_older_than_its_workspace_is_refused(billed, tmp_path):
    warehouse = billed.path / "warehouse"
    older = shutil.copytree(warehouse, tmp_path / "older")
    billed.bill("2022-02")
    shutil.rmtree(warehouse)
    for command in (lambda: billed.nightly("2022-03-01"), lambda: taryfa.Workspace.init(billed.path)):
        with pytest.raises(taryfa.TaryfaError, match=r"2 documents were issued.*holds 0"):
            command()
    shutil.copytree(older, warehouse)
    with pytest.raises(taryfa.TaryfaError, match="holds 1"):
        billed.bill("2022-02")
