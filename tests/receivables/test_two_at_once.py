"""Where two features of the account meet. Debts are opening balances, unless a bill is issued."""

import pytest

from taryfa import TaryfaError
from tests.ledger.test_bank import OTHER_PAYER, statement
from tests.ledger.test_bank import paid as sent
from tests.readers.statements import OURS, PAYER, mt940
from tests.receivables.test_letters import IBAN, debt, open_office, paid, told

BALANCES = "SELECT balance FROM balances ORDER BY customer"
UNPAID = "SELECT reference, unpaid FROM open_items ORDER BY ALL"
COMPENSATED = "SELECT amount FROM account_entries WHERE kind = 'compensation'"
COMPENSATION = '[accounts]\ninterest = true\ncompensation = true\neuro_rates = { "2022-01" = 4.5 }\n'
FIRM = {"customer": "A", "nip": "5265877635"}


def test_two_equal_parts_for_one_customer_both_count_until_they_are_withdrawn(quick):
    open_office(quick, debt("A"), settings="")
    (key,) = quick.ingest(file := statement(quick, sent(amount="C200,00"))).unmatched_payments["transfer"]
    quick.assign(key, "A", amount=100)
    quick.assign(key, "A")
    assert quick.rows(BALANCES) == ["800.00"]
    quick.withdraw(file.name)
    assert quick.rows(BALANCES) == ["1000.00"]


@pytest.mark.parametrize("is_typed_first", [True, False])
def test_a_transfer_that_was_typed_as_a_row_for_each_bill_counts_once(quick, is_typed_first):
    debts = debt("A", 100, "FA-1"), debt("A", 50, "FA-2")
    rows = paid("A", "2022-02-10", 100, bill="FA-1"), paid("A", "2022-02-10", 50, bill="FA-2") | {"id": "W2"}
    open_office(quick, *debts, *(rows if is_typed_first else ()), settings="")
    quick.ingest(statement(quick, sent("FA-1, FA-2", "C150,00")))
    quick.table("payments", *debts, *rows)
    assert quick.rows(BALANCES) + quick.rows("SELECT code FROM unmatched_payments") == ["0.00", "typed_already"]


def test_a_security_that_the_bank_takes_back_leaves_no_debt(quick):
    open_office(quick, debt("A"), settings="")
    (key,) = quick.ingest(statement(quick, sent("kaucja", "C500,00"))).unmatched_payments["transfer"]
    quick.assign(key, "A", kind="security")
    quick.ingest(statement(quick, sent("kaucja", "RC500,00", "0211")))
    assert quick.rows("SELECT balance, security FROM balances") == ["1000.00 0.00"]
    assert quick.audit().is_empty()


def test_a_space_in_a_refund_parts_only_thousands(quick):
    open_office(quick, paid("A", "2022-01-05", 2000), settings="")
    with pytest.raises(TaryfaError, match="is no amount"):
        quick.refund("A", IBAN, amount="12 50")
    assert quick.refund("A", IBAN, amount="1 250,00")["amount"].item() == 1250


def test_a_space_in_a_part_of_a_transfer_parts_only_thousands(quick):
    open_office(quick, debt("A"), settings="")
    (key,) = quick.ingest(statement(quick, sent(amount="C2000,00"))).unmatched_payments["transfer"]
    with pytest.raises(TaryfaError, match="is no part of a transfer"):
        quick.assign(key, "A", amount="12 50")
    quick.assign(key, "A", amount="1 250,00 zł")
    assert sorted(quick.assign(key, "A")["posted"]) == [750, 1250]


def test_a_security_that_is_set_off_is_not_taken_for_a_transfer(quick):
    moves = paid("A", "2022-01-05", 500, "security"), paid("A", "2022-02-10", 50, "security_return", "F-A")
    open_office(quick, debt("A"), *moves, settings="")
    quick.ingest(statement(quick, sent("Zwrot nadplaty A", "D50,00")))
    assert quick.rows(BALANCES) == ["1000.00"]


@pytest.mark.parametrize("slip", ["setting", "statement"])
def test_an_account_that_was_taken_for_ours_by_mistake_pays_once_that_is_mended(quick, slip):
    open_office(
        quick, debt("A", id="FA-1"), settings=f'[accounts]\nown_bank_accounts = ["{PAYER}"]\n' * (slip == "setting")
    )
    if slip == "statement":
        quick.ingest(
            theirs := statement(quick, content=mt940(sent("czynsz", "D9,00", "0201", OTHER_PAYER)).replace(OURS, PAYER))
        )
    quick.ingest(statement(quick, sent("FA-1", "C200,00")))
    assert quick.rows(BALANCES) == ["1000.00"]
    quick.settings("")
    if slip == "statement":
        quick.withdraw(theirs.name)
    assert quick.rows(BALANCES) == ["800.00"]


def test_a_match_by_the_payer_gives_way_to_a_title_whose_bill_is_entered_later(quick):
    open_office(quick, debt("A", id="FA-1"), settings="")
    quick.ingest(statement(quick, sent("FA-1", "C200,00"), sent("FA-2", "C300,00", "0211")))
    open_office(quick, debt("A", id="FA-1"), debt("B", id="FA-2"), settings="")
    assert quick.rows(BALANCES) == ["800.00", "700.00"]


@pytest.mark.parametrize("kind", ["payment", "write_off"])
def test_a_row_that_is_taken_back_with_a_minus_leaves_a_debt_that_is_asked_for(quick, kind):
    moves = paid("A", "2022-02-10", 1000, kind), paid("A", "2022-02-11", -1000, kind)
    open_office(quick, debt("A"), *moves, settings="")
    assert quick.rows("SELECT unpaid FROM open_items") == ["1000.00"]
    assert told(quick.remind("2022-02-25")) == ["A reminder 1000.00"]


@pytest.mark.parametrize("title", ["FA-1, FA-2", "WZ/2022/000001"])
def test_paying_a_letter_settles_what_it_asked_for(quick, title):
    """Not the instalment that is still to come, nor the older bill that is under complaint."""
    open_office(quick, debt("A", 500, "FA-0", "2022-02-08"), debt("A", id="FA-1"), debt("A", 200, "FA-2"), settings="")
    plan = {"customer": "A", "bill": "FA-1"}
    quick.table(
        "instalments",
        plan | {"due_date": "2022-02-15", "amount": 400},
        plan | {"due_date": "2022-06-15", "amount": 600},
    )
    quick.table("disputes", {"customer": "A", "bill": "FA-0", "valid_from": "2022-02-10"})
    assert told(quick.remind("2022-02-22")) == ["A reminder 600.00"]
    quick.ingest(statement(quick, sent(title, "C600,00", "0223")))
    assert quick.rows(UNPAID) == ["FA-0 500.00", "FA-1 600.00"]


def test_a_title_gives_a_bill_no_more_than_its_correction_has_left_of_it(quick):
    """January is corrected from 426.91 to 225.00 zł, and February is for 205.45."""
    open_office(quick, debt("A", 500, "FA-0", "2022-02-08"), settings="")
    quick.totals("2022-01-01", "2022-01-31", 1488)
    quick.bill("2022-01", issue_date="2022-02-01")
    quick.totals("2022-01-01", "2022-01-31", 744)
    quick.backfill("2022-01", issue_date="2022-02-10")
    quick.totals("2022-02-01", "2022-02-28", 672)
    quick.bill("2022-02", issue_date="2022-03-01")
    quick.ingest(statement(quick, sent("FV/2022/000001, FV/2022/000002", "C430,45", "0302")))
    assert quick.rows(UNPAID) == ["FA-0 500.00"]


def test_a_payment_dated_in_the_future_is_not_refunded(quick, it_is):
    it_is("2022-03-01")
    moves = paid("A", "2022-02-10", 100), paid("A", "2022-03-10", 300), paid("A", "2022-03-02", 30, "refund")
    open_office(quick, *moves, settings="")
    assert told(quick.refund("A", IBAN), "amount") == ["70.00"]


@pytest.fixture
def compensated(quick):
    open_office(quick, paid("A", "2022-01-05", 500, "security"), settings=COMPENSATION)
    quick.table("customers", FIRM)
    quick.totals("2022-01-01", "2022-01-31", 744)
    quick.bill("2022-01", issue_date="2022-02-01")
    quick.remind("2022-02-22")
    assert quick.rows(COMPENSATED) == ["180.00"]
    return quick


def test_compensation_goes_with_a_bill_that_was_another_customers(compensated):
    compensated.contracts({"customer": "B"}, {"point": "C", "customer": "A", "valid_from": "2022-06-01"})
    compensated.backfill("2022-01", issue_date="2022-03-01")
    assert compensated.rows(BALANCES) == ["0.00", "225.00"]


def test_compensation_goes_if_the_customer_is_a_consumer_after_all(compensated):
    compensated.table("customers", FIRM | {"consumer": "yes"})
    assert compensated.rows(COMPENSATED) == []


def test_waived_compensation_does_not_come_back_when_interest_is_turned_off(compensated):
    compensated.waive("A", "settled", "FV/2022/000001")
    compensated.settings("")
    compensated.table("payments", paid("A", "2022-03-01", 225))
    assert compensated.rows(BALANCES) == ["0.00"]


def test_compensation_goes_by_what_a_correction_has_left_of_the_bill(quick):
    """20,000 kWh cost over 5,000 zł, which would earn 70 euros. 744 kWh earn 40."""
    open_office(quick, paid("A", "2022-01-05", 500, "security"), settings=COMPENSATION)
    quick.table("customers", FIRM)
    for kwh, run, day in ((20_000, quick.bill, "2022-02-01"), (744, quick.backfill, "2022-02-10")):
        quick.totals("2022-01-01", "2022-01-31", kwh)
        run("2022-01", issue_date=day)
    quick.remind("2022-02-22")
    assert quick.rows(COMPENSATED) == ["180.00"]


def test_an_invoice_dated_back_gives_back_no_interest_that_a_later_one_bore(quick):
    open_office(quick, debt("A"))
    quick.totals("2022-01-01", "2022-01-31", 744)
    quick.totals("2022-02-01", "2022-02-28", 672)
    quick.bill("2022-02", issue_date="2022-03-08")  # 1,000 × 21 × 8.25% ÷ 365
    quick.bill("2022-01", issue_date="2022-02-28")
    assert quick.rows("SELECT interest FROM bills ORDER BY bill_id") == ["4.75", "0.00"]


def test_a_refund_closes_the_order_of_its_amount_so_the_rest_goes_to_the_right_account(quick):
    open_office(quick, overpaid := paid("A", "2022-02-10", 100), settings="")
    quick.refund("A", PAYER, 60)
    quick.refund("A", OTHER_PAYER, 40)
    quick.table("payments", overpaid, paid("A", "2022-02-15", 60, "refund"))
    assert told(quick.report("refunds"), "bank_account", "amount") == [f"{OTHER_PAYER} 40.00"]
