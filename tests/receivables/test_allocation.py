"""Who paid what, and the interest, on plain frames. Civil interest was 8.25% to 8 March 2022, and then 9%."""

import random
from datetime import date, timedelta
from decimal import Decimal

import polars as pl
import pytest

from taryfa.flows.readers.tariffs import read_tariffs
from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.transforms.receivables.account import ORDER, Account
from taryfa.transforms.receivables.entries import enter, find_changes
from taryfa.transforms.receivables.instalments import spread_over_instalments
from taryfa.transforms.receivables.interest import InterestTerms, find_delays, sum_interest
from taryfa.transforms.schemas.accounts import ALLOCATIONS, DECISIONS, ENTRIES, MOVEMENTS
from tests.receivables.by_hand import percent_on, who_paid_what
from tests.reference.accounts import Book

EMPTY = Account(ENTRIES.empty(), ALLOCATIONS.empty())
END = date(2022, 4, 5)


@pytest.fixture(scope="module")
def terms():
    return InterestTerms(True, Catalog(read_tariffs(None)), pl.Series(["firm"]), DECISIONS.empty(), Decimal(0))


def day(text):
    return date.fromisoformat(f"2022-{text}")


def row(on, kind, reference, amount, bill=None, due=None, customer="K"):
    return customer, day(on), day(due or on), kind, reference, bill, Decimal(amount)


def frame(rows):
    return pl.DataFrame(rows, MOVEMENTS.schema, orient="row")


def kept(*rows):
    return enter(EMPTY, find_changes(EMPTY.entries, frame(rows), 0, 1))


def unpaid(account):
    return dict(account.open_items().group_by("reference").agg(pl.sum("unpaid")).rows())


def interest(account, terms, until=END):
    owed = sum_interest(account, find_delays(account, terms, until), terms.minimum)
    return {customer: accrued for customer, accrued in owed.select("customer", "accrued").rows() if accrued}


A = row("02-01", "invoice", "A", 1000, due="02-15")
B = row("03-01", "invoice", "B", 200, due="03-15")


def test_a_bill_that_is_paid_by_its_number_bears_interest_only_until_then(terms):
    account = kept(A, B, row("03-25", "payment", "1", -200, "B"))
    assert unpaid(account) == {"A": 1000}
    assert interest(account, terms) == {"K": Decimal("12.14")}  # 1,000 × (21 × 8.25% + 28 × 9%) + 200 × 10 × 9%, ÷ 365


def test_a_later_payment_does_not_change_what_an_earlier_one_paid():
    account = kept(A, B, row("03-02", "payment", "1", -1000), row("03-10", "payment", "2", -200, "A"))
    assert sorted(account.pairs().select("reference", "credit_reference", "rule").rows()) == [
        ("A", "1", "oldest"),
        ("B", "2", "oldest"),
    ]


def test_a_payment_that_the_bank_reverses_leaves_its_bill_with_its_own_due_date(terms):
    moves = [A, row("02-05", "payment", "1", -1000), row("02-07", "reversal", "2", 1000)]
    assert kept(*moves).open_items().select("reference", "due_date").rows() == [("A", day("02-15"))]
    assert unpaid(kept(*moves).as_of(day("02-06"))) == {}
    assert interest(kept(*moves, row("02-15", "payment", "3", -1000)), terms) == {}


def test_what_a_correction_takes_back_was_never_owed(terms):
    account = kept(A, B, row("02-25", "payment", "1", -1000), row("03-30", "correction", "K", -200, "A"))
    assert unpaid(account.as_of(day("03-29"))) == {"B": 200}
    assert unpaid(account) == {}
    assert interest(account, terms) == {"K": Decimal("1.81")}  # 800 × 10 × 8.25% ÷ 365; the 200 paid B in time


def test_interest_that_is_given_back_comes_off_the_bill_that_charged_it():
    charged, returned = row("03-01", "interest", "B", 3, due="03-15"), row("04-01", "interest", "C", -3, due="04-15")
    assert unpaid(kept(B, charged, row("04-01", "invoice", "C", 50, due="04-15"), returned)) == {"B": 200, "C": 50}


def test_a_deposit_lowers_its_own_invoice_and_a_security_lowers_nothing():
    deposit, security = row("03-01", "deposit", "B", -80, due="03-15"), row("02-02", "security", "1", -5000)
    assert unpaid(kept(A, B, deposit, security)) == {"A": 1000, "B": 120}


@pytest.mark.parametrize(
    ("later", "to_pay", "left"),
    [
        ([], 300, {"B": 100}),
        ([row("03-03", "refund", "2", 300)], 0, {"B": 100}),
        ([row("03-03", "refund", "2", 100)], 200, {"B": 100}),
        ([row("03-03", "reversal", "2", 1400)], 0, {"A": 1000, "B": 200}),
    ],
)
def test_an_ordered_refund_pays_no_bill_until_it_is_paid_out(later, to_pay, left):
    account = kept(A, row("02-10", "payment", "1", -1400), row("02-10", ORDER, "refund 1", 300), B, *later)
    assert (account.allocations.filter(rule=ORDER)["amount"].sum(), unpaid(account)) == (to_pay, left)


def plan(*parts):
    return pl.DataFrame(
        [{"customer": "K", "bill": "A", "due_date": day(due), "amount": Decimal(amount)} for due, amount in parts]
    )


def test_instalments_take_the_place_of_the_due_date(terms):
    settled, charged = (
        row("02-01", "forecasts_settled", "A", -400, due="02-15"),
        row("02-01", "interest", "A", 6, due="02-15"),
    )
    moves = frame([A, settled, charged, B, row("03-15", "payment", "1", -506)])
    spread, wrong = spread_over_instalments(moves, plan(("03-10", 306), ("05-10", 300)))
    account = kept(*spread.rows())
    assert wrong.is_empty()
    assert account.open_items().select("reference", "due_date", "unpaid").rows() == [("A", day("05-10"), 300)]
    assert interest(account, terms) == {"K": Decimal("0.37")}  # 300 × 5 × 9% ÷ 365


@pytest.mark.parametrize(("total", "fits"), [(1000, True), (900, True), (950, False), (1100, False)])
def test_instalments_add_up_to_the_bill_before_or_after_its_correction(total, fits):
    moves = frame([A, row("02-20", "correction", "K", -100, "A")])
    spread, wrong = spread_over_instalments(moves, plan(("03-10", 500), ("04-11", total - 500)))
    assert wrong.is_empty() == fits
    assert kept(*spread.rows()).open_items()["unpaid"].to_list() == ([500, 400] if fits else [900])


def test_a_rate_that_has_run_out_is_told_and_gives_nothing_back(terms):
    debt = ("firm", date(2018, 12, 1), date(2018, 12, 14), "opening", "O", None, Decimal(1000))
    account = kept(debt, ("firm", date(2019, 1, 2), date(2019, 1, 16), "interest", "A", None, Decimal(5)))
    owed = sum_interest(account, find_delays(account, terms, date(2019, 1, 10)), terms.minimum)
    assert owed.select("accrued", "uncharged", "unrated").row(0) == (Decimal("2.60"), 0, date(2018, 12, 15))


def draw_history(chance, customer):
    rows, bills = [], []
    for number in range(chance.randint(3, 12)):
        on = day("02-09") + timedelta(days=3 * chance.randrange(9))
        due, amount, name = on + timedelta(days=14), Decimal(chance.choice([50, 100, 100, 250, 77.25])), f"{number:02}"
        kind = chance.choice(["invoice"] * 4 + ["payment"] * 5 + ["correction"] * 2 + ["reversal", "refund", "opening"])
        earlier = chance.choice([None, *(bill for bill, issued in bills if issued <= on)])
        if kind == "invoice" or (kind == "correction" and not earlier):
            bills.append((name, on))
            rows.append((customer, on, due, "invoice", name, None, amount))
            extra = chance.choice(
                [("interest", 3), ("interest", -2), ("deposit", -30), ("forecasts_settled", -90), None]
            )
            rows += [(customer, on, due, extra[0], name, None, Decimal(extra[1]))] if extra else []
        elif kind == "correction":
            rows.append((customer, on, due, kind, name, earlier, amount * chance.choice([-1, -1, 1])))
        elif kind == "payment":
            rows.append((customer, on, on, kind, name, earlier, -amount))
        else:
            rows.append((customer, on, on, kind, name, None, amount))
    return rows


def test_any_order_of_entries_and_edits_ends_where_a_fresh_account_and_the_reference_do(terms):
    chance = random.Random(451)
    histories = {f"K{number}": draw_history(chance, f"K{number}") for number in range(300)}
    rows = [each for history in histories.values() for each in history]
    account, last_entry = EMPTY, 0
    for share in (0.5, 0.8, 0.9, 1):
        known = [(*each[:-1], each[-1] * chance.choice([1] * 9 + [2])) for each in rows if chance.random() < share]
        changes = find_changes(account.entries, frame(known if share < 1 else rows), last_entry, 1)
        account, last_entry = enter(account, changes), last_entry + len(changes)
    assert who_paid_what(account) == who_paid_what(kept(*rows))

    books = {customer: Book(each[1:] for each in history) for customer, history in histories.items()}
    items = account.open_items().group_by("customer", "reference").agg(pl.sum("unpaid"))
    assert set(items.rows()) == {(name, *item) for name, book in books.items() for item in book.unpaid().items()}
    by_hand = {name: book.interest(END, percent_on) for name, book in books.items()}
    assert interest(account, terms) == {name: owed for name, owed in by_hand.items() if owed}
