"""Where two features of the account meet. Debts are opening balances, unless a bill is issued."""

from tests.ledger.test_bank import paid as sent
from tests.ledger.test_bank import statement
from tests.receivables.test_letters import debt, open_office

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
