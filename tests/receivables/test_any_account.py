"""After any order of bills, payments, reversals, corrections, instalments and withdrawn statements, the account is a
fresh one's and the reference's, and the journal balances. HISTORY_EXAMPLES and HISTORY_SEED widen the search.
"""

import os
import random
from datetime import date, timedelta

import pytest

from tests.receivables.by_hand import assert_account_is_right

MONTHS = {"2022-01": 31, "2022-02": 28, "2022-03": 31}
FIRST_SEED = int(os.environ.get("HISTORY_SEED", "0"))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("HISTORY_EXAMPLES", "3")))


class History:
    def __init__(self, office, seed):
        self.office, self.pick, self.today = office, random.Random(seed), date(2022, 2, 1)
        self.billed, self.typed, self.statements, self.received = [], {}, [], []
        office.settings("[accounts]\ninterest = true\n")
        office.contracts(*({"point": point, "valid_to": "2022-03-31"} for point in "AB"))
        self.bill()

    def some_day(self):
        return self.today - timedelta(self.pick.randrange(25))

    def some_invoice(self):
        query = "SELECT customer, number, gross + interest, due_date FROM documents WHERE kind = 'invoice' ORDER BY 2"
        return self.pick.choice(self.office.sql(query).rows())

    def read(self, month):
        self.office.totals(f"{month}-01", f"{month}-{MONTHS[month]}", self.pick.randrange(300, 900), "AB")

    def bill(self):
        for month in [month for month in MONTHS if month not in self.billed][:1]:
            self.billed.append(month)
            self.today = max(self.today, date(2022, len(self.billed) + 1, 1))
            self.read(month)
            self.office.bill(month, issue_date=self.today)

    def correct(self):
        self.read(month := self.pick.choice(self.billed))
        self.office.backfill(month, issue_date=self.today)

    def type_a_payment(self):
        """It may be written over an earlier row."""
        customer, number, amount, _ = self.some_invoice()
        row = {"customer": customer, "date": self.some_day(), "bill": self.pick.choice(["", number])}
        row |= {"amount": self.pick.choice([amount, 50, 400]), "kind": self.pick.choice(["payment"] * 4 + ["refund"])}
        self.typed[self.pick.randrange(3)] = row
        self.office.table("payments", *({"id": id, **row} for id, row in self.typed.items()))
        self.office.refresh()

    def ingest(self, day, mark, amount, number):
        name = next(self.office.numbers)
        closing = f"{'D' if mark == 'RC' else 'C'}{day:%y%m%d}PLN{amount}"
        (path := self.office.path.parent / f"{name}.sta").write_text(
            f":20:{name}\n:25:/PL15105000991000000000000001\n:28C:{name}\n:60F:C{day:%y%m%d}PLN0,00\n"
            f":61:{day:%y%m%d%m%d}{mark}{amount}S020//REF{name}\n:86:020~00PRZELEW~20{number}~32BETA\n:62F:{closing}\n-\n"
        )
        assert "refused" not in self.office.ingest(path).files["status"]
        self.statements.append(path.name)

    def transfer(self):
        _, number, amount, _ = self.some_invoice()
        self.received.append((f"{self.pick.choice([amount, 100]):.2f}".replace(".", ","), number))
        self.ingest(self.today, "C", *self.received[-1])

    def reverse(self):
        if self.received:
            self.ingest(self.today, "RC", *self.received.pop(self.pick.randrange(len(self.received))))

    def withdraw(self):
        if self.statements:
            self.office.withdraw(self.statements.pop(self.pick.randrange(len(self.statements))))

    def hand_over(self):
        journal = self.office.report("journal", "2022-01", self.today - timedelta(self.today.day))
        assert journal["debit"].sum() == journal["credit"].sum()

    def agree_on_instalments(self):
        customer, number, amount, due = self.some_invoice()
        parts = {due + timedelta(10): 60, due + timedelta(40): amount - 60}
        rows = ({"customer": customer, "bill": number, "due_date": day, "amount": part} for day, part in parts.items())
        self.office.table("instalments", *rows)
        self.office.refresh()


@pytest.mark.parametrize("seed", [pytest.param(seed, marks=[pytest.mark.long] * (seed > 0)) for seed in SEEDS])
@pytest.mark.long
def test_any_account(quick, seed):
    history = History(quick, seed)
    steps = [history.bill, history.type_a_payment, history.transfer] * 2
    steps += [history.correct, history.reverse, history.withdraw, history.agree_on_instalments, history.transfer]
    steps += [history.hand_over] * 2
    for step in history.pick.sample(steps, len(steps)):
        history.today += timedelta(history.pick.choice([1, 6, 12]))
        step()
    assert_account_is_right(quick)
    for audit in ("accounts", "journal"):
        (quick.path / f"audits/{audit}.sql").unlink()
    assert quick.audit().rows() == []
