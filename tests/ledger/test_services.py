"""Sales that are not energy."""

import pytest

from tests.ledger.office import amounts

CONNECTION = {"id": "U1", "customer": "K", "date": "2022-01-10", "description": "Przyłącze", "quantity": "2.5"}
CONNECTION |= {"rate": "100.01", "vat_pct": 23}  # 250.025 is 250.03, which bears 57.5069
COURSE = {"id": "U2", "customer": "K", "date": "2022-01-10", "description": "Kurs", "rate": 80, "vat_pct": "zw"}
COURSE |= {"exemption": "art. 43 ust. 1 pkt 29", "point": "A"}


@pytest.fixture
def sold(quick):
    quick.contracts({"valid_from": "2022-06-01"})
    quick.table("customers", {"customer": "K", "name": "Anna Nowak"}, {"customer": "L", "name": "Jan Lis"})
    quick.table("services", CONNECTION, COURSE)
    return quick


@pytest.mark.long
def test_a_service_is_invoiced_once_its_day_has_gone_by_and_an_edit_corrects_it(sold):
    assert sold.nightly("2022-01-10").bills.is_empty()
    assert amounts(sold.nightly("2022-01-11")) == ["invoice 250.03 57.51 307.54", "invoice 80.00 0.00 80.00"]
    sold.table("services", CONNECTION | {"quantity": 3}, COURSE)
    corrected = sold.nightly("2022-01-12")
    assert (amounts(corrected), corrected.bills["reason"].item()) == (["correction 50.00 11.50 61.50"], "service")
    assert sold.bill("2022-01").bills.is_empty()
    assert sold.rows("SELECT customer, balance FROM balances") == ["K 449.04"]
    assert sold.audit(replay=corrected.run_id).is_empty()
    sold.table("services", CONNECTION | {"quantity": 3, "date": "2032-01-10"}, COURSE)
    assert sold.nightly("2022-01-13").proposals["code"].to_list() == ["early"]


@pytest.mark.long
def test_another_customer_or_a_lost_row_waits_and_a_service_can_be_reissued(sold):
    sold.bill("2022-01", issue_date="2022-02-01")
    sold.table("services", CONNECTION | {"customer": "L", "date": "2022-01-05"}, COURSE | {"id": "U3", "customer": "X"})
    waiting = sold.nightly("2022-02-02").proposals.sort("proposal_id")
    assert waiting.select("customer", "code").rows() == [
        ("L", "linked"),
        ("K", "reversal"),
        ("K", "reversal"),
        ("X", "no_buyer"),
    ]
    assert sorted(len(group.ids) for group in sold.review_groups()) == [1, 3]
    assert amounts(sold.release(proposals="1-2")) == [
        "invoice 250.03 57.51 307.54",
        "correction -250.03 -57.51 -307.54",
    ]
    assert sold.rows("SELECT proposal_id FROM proposals ORDER BY 1") == ["3", "4"]

    sold.table("services", CONNECTION | {"customer": "L", "date": "2022-01-05"}, COURSE)
    assert not sold.nightly("2022-02-03").needs_attention
    reissued = sold.reissue("FV/2022/000002", why="NIP")
    assert amounts(reissued) == ["correction -80.00 0.00 -80.00", "invoice 80.00 0.00 80.00"]
