"""Holding a workspace's stored account to the reference calculator, and to an account that is made afresh."""

from datetime import date
from decimal import Decimal

import polars as pl

from taryfa.flows.warehouse.accounts import read_account
from taryfa.flows.warehouse.bookkeeping import revise_accounts
from taryfa.flows.warehouse.opening import open_store
from taryfa.transforms.receivables.account import net
from tests.reference.accounts import Book

ENTRIES = "SELECT customer, date, due_date, kind, reference, bill, amount FROM stored.entries_in_force"
CIVIL = {date(2022, 2, 9): "8.25", date(2022, 3, 9): "9", date(2022, 4, 7): "10", date(2022, 5, 6): "10.75"}
CIVIL |= {date(2022, 6, 9): "11.5", date(2022, 7, 8): "12", date(2026, 3, 5): "9.25"}


def percent_on(day):
    return Decimal(CIVIL[max(since for since in CIVIL if since <= day)])


def who_paid_what(account):
    names = account.entries.select("entry", name=pl.format("{} {} {}", "kind", "reference", "due_date"))
    rows = net(account.allocations, ("customer", "date", "debit", "credit", "rule"))
    for side in ("debit", "credit"):
        rows = rows.with_columns(pl.col(side).replace_strict(names["entry"], names["name"]))
    return sorted(rows.rows())


def assert_account_is_right(office):
    """Every customer has left, so each one's interest is whole up to its last payment or invoice."""
    entries = office.sql(ENTRIES).rows_by_key("customer")
    unpaid = office.sql("SELECT customer, reference, sum(unpaid) FROM open_items GROUP BY ALL").rows()
    assert set(unpaid) == {(name, *item) for name, rows in entries.items() for item in Book(rows).unpaid().items()}
    for customer, charged in office.sql("SELECT customer, interest FROM balances").rows():
        rows = [row for row in entries[customer] if row[3] != "interest"]
        until = max((row[0] for row in rows if row[2] in ("invoice", "payment", "refund")), default=date.min)
        assert (customer, charged) == (customer, Book(rows).interest(until, percent_on))

    stored, customers = open_store(office.path), pl.Series("customer", list(entries), pl.String)
    fresh = stored.continued_in(office.path.with_name("fresh-account"))
    fresh.manifest.tables |= {"entries": [], "allocations": []}
    revise_accounts(fresh, customers)
    assert who_paid_what(read_account(stored, customers)) == who_paid_what(read_account(fresh, customers))
