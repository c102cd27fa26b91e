"""One customer's account, kept by hand: a list of debts, a list of money, and one day after another."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal

import holidays

DAYS_OFF = holidays.country_holidays("PL")
OF_BILL = ("invoice", "correction", "forecast", "forecasts_settled", "deposit")


@dataclass(eq=False)
class Line:
    date: date
    due_date: date
    kind: str
    reference: str
    bill: str | None
    amount: Decimal  # positive where it is owed
    left: Decimal = field(init=False)

    def __post_init__(self):
        self.left = abs(self.amount)

    @property
    def age(self):
        return self.due_date, self.date, self.reference, self.kind != "interest", self.kind, self.bill or ""

    def lowers(self, debt):
        if self.kind == "interest":
            return debt.kind == "interest"
        is_same_bill = (self.bill or self.reference) == (debt.bill or debt.reference)
        return self.kind in OF_BILL and debt.kind in (*OF_BILL, "opening") and is_same_bill


class Book:
    def __init__(self, rows):
        self.lines, self.paid, self.reversed = [], [], []  # each of `paid` is [debt, money, amount]
        lines = sorted((Line(*row) for row in rows if not row[2].startswith("security")), key=lambda line: line.age)
        for day in sorted({line.date for line in lines}):
            self.lines = [line for line in lines if line.date <= day]
            self.close_day(day)

    def debts(self):
        return [line for line in self.lines if line.amount > 0]

    def credits(self):
        return [line for line in self.lines if line.amount < 0]

    def close_day(self, day):
        for credit in self.credits():
            for debt in self.debts():
                is_of_one = (credit.reference, credit.due_date) == (debt.reference, debt.due_date)
                if credit.kind in OF_BILL and debt.kind in OF_BILL and is_of_one:
                    self.cancel(debt, credit)
        self.lower_debts()
        for reversal in (line for line in self.debts() if line.kind == "reversal" and line.date == day):
            self.reverse(reversal)
        self.lower_debts()
        for credit in self.credits():
            self.undo(credit.left, [each for each in self.paid if credit.lowers(each[0])])
            self.lower_debts()
        self.pay(lambda debt, credit: credit.bill == debt.reference)
        self.pay(lambda debt, credit: debt.kind == "refund" and debt.date == day)
        self.pay(lambda debt, credit: True)

    def cancel(self, debt, credit):
        amount = min(debt.left, credit.left)
        debt.left -= amount
        credit.left -= amount
        return amount

    def lower_debts(self):
        for credit in self.credits():
            for debt in filter(credit.lowers, reversed(self.debts())):
                self.cancel(debt, credit)

    def reverse(self, reversal):
        """The bank takes back the latest payment of that amount."""
        same = [line for line in self.credits() if line.kind == "payment" and line.amount == -reversal.amount]
        if standing := [line for line in same if line not in self.reversed]:
            self.reversed.append(payment := standing[-1])
            self.undo(reversal.left, [each for each in self.paid if each[1] is payment])
            self.cancel(reversal, payment)

    def undo(self, amount, paid):
        def when(each):
            debt, money, _ = each
            return money.date, money.reference, money.bill or "", debt.due_date, debt.reference, debt.kind

        for each in sorted(paid, key=when, reverse=True):
            part = min(amount, each[2])
            each[0].left += part
            each[1].left += part
            each[2] -= part
            amount -= part

    def pay(self, fits):
        for credit in self.credits():
            for debt in self.debts():
                if fits(debt, credit) and (amount := self.cancel(debt, credit)):
                    self.paid.append([debt, credit, amount])

    def unpaid(self):
        left = {}
        for debt in (debt for debt in self.debts() if debt.left):
            left[debt.reference] = left.get(debt.reference, 0) + debt.left
        return left

    def interest(self, until, percent_on):
        """Day by day, on each złoty that is overdue and is neither interest nor taken back."""
        sums = [(debt, money.date, amount) for debt, money, amount in self.paid]
        total = Decimal(0)
        for debt, paid_on, amount in (*sums, *((debt, until, debt.left) for debt in self.debts())):
            day = debt.due_date
            while day.weekday() >= 5 or day in DAYS_OFF:
                day += timedelta(days=1)
            while debt.kind not in ("interest", "compensation") and (day := day + timedelta(days=1)) <= min(
                paid_on, until
            ):
                total += amount * percent_on(day)
        return (total / 36500).quantize(Decimal("0.01"), ROUND_HALF_UP)
