"""A person's decisions in a customer's favour: waiving interest, and ordering a refund."""

import re
from dataclasses import replace
from datetime import date
from decimal import Decimal

import polars as pl

from taryfa.flows import arguments
from taryfa.flows.messages import message
from taryfa.flows.messages.notation import without_thousands_spaces
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.warehouse import accounts
from taryfa.flows.warehouse.bookkeeping import add_decisions
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.tables.identifiers import as_iban, is_bank_account
from taryfa.transforms.days import DAY
from taryfa.transforms.receivables.account import (
    BILLS,
    IS_CLOSING_INTEREST,
    IS_IN_BALANCE,
    KIND,
    OF_MONEY,
    ORDER,
    Account,
    net,
)
from taryfa.transforms.receivables.interest import InterestTerms, find_delays, sum_interest


def waive_interest(store: Store, customer: str, bill: str | None, day: date, why: str | None) -> pl.DataFrame:
    """What invoices have charged of it comes off the account at once."""
    account = accounts.read_account(store, accounts.known_customers(store, [customer])).only(~IS_CLOSING_INTEREST)
    if not (terms := accounts.read_interest_terms(store)).is_charged:
        raise Refusal(message("No interest is charged here, so there is none to waive."))
    if bill is None:
        waivers = find_delays(account, terms, day).select("customer", bill="reference", date=day).unique().sort("bill")
        none, argument = message("{customer} owes no interest up to {day}."), "customer"
    else:
        named = account.entries.filter(KIND.is_in(BILLS), reference=bill).head(1)
        waivers = named.select("customer", bill="reference", date=pl.lit(None, pl.Date))
        none, argument = message("{customer} has no bill {bill}."), "bill"
    if waivers.is_empty():
        raise Refusal(none, argument=argument, customer=customer, bill=bill, day=day)
    after = replace(terms, waivers=pl.concat([terms.waivers, waivers], how="diagonal"))
    (accrued, charged), (left, _) = (_interest(account, each, day) for each in (terms, after))
    returned = min(accrued - left, max(charged - left, Decimal("0.00")))
    giving_back = pl.DataFrame({"decision": "interest_returned", "customer": customer, "date": day, "amount": returned})
    decisions = [waivers.with_columns(decision=pl.lit("waiver")), giving_back.filter(returned > 0)]
    add_decisions(store, pl.concat(decisions, how="diagonal").with_columns(why=pl.lit(why)))
    return pl.DataFrame({"customer": customer, "waived": accrued - left, "returned": returned})


def _interest(account: Account, terms: InterestTerms, day: date) -> tuple[Decimal, Decimal]:
    """What has accrued and what has been charged, by that day or by a later invoice's."""
    last = max([day, *account.entries.filter(kind="invoice")["date"]])
    sums = sum_interest(account, find_delays(account, terms, last), terms.minimum)
    return sums.select(pl.sum("accrued", "charged")).row(0)


def order_refund(
    store: Store, customer: str, bank_account: str | None, amount: Decimal | float | str | None, why: str | None
) -> pl.DataFrame:
    """A payment that is dated in the future has not come, but a refund that is has been promised."""
    account = accounts.read_account(store, accounts.known_customers(store, [customer]))
    account = account.only(~KIND.is_in(OF_MONEY) | (pl.col("date") <= arguments.today()) | (pl.col("amount") > 0))
    free = -account.remainders.select(pl.sum("left")).item()
    if free <= 0:
        raise Refusal(message("{customer} has no overpayment to refund."), argument="customer", customer=customer)
    if not 0 < (wanted := free if amount is None else _parse_amount(amount)) <= free:
        too_much = message("A refund is above zero, and at most the overpayment of {free} zł.")
        raise Refusal(too_much, argument="amount", free=free)
    if not is_bank_account(bank_account or ""):
        no_account = message("Give the customer's bank account: 26 digits or an IBAN, with no slip.")
        raise Refusal(no_account, argument="account")
    # It counts from the account's last movement, so that no invoice issued later can come before it, whatever its
    # date, and no refund that was paid earlier can close it.
    counts_from = pl.when(kind="refund").then(pl.col("date") + DAY).otherwise("date")
    day = account.entries.filter(IS_IN_BALANCE).select(counts_from.max()).item()
    order = pl.DataFrame({"customer": customer, "amount": wanted, "bank_account": as_iban(bank_account or "")})
    add_decisions(store, order.with_columns(decision=pl.lit("refund"), date=day, why=pl.lit(why)))
    return order


def cancel_refunds(store: Store, customer: str, why: str | None) -> pl.DataFrame:
    account = accounts.read_account(store, accounts.known_customers(store, [customer]))
    if (reserved := account.pairs().filter(rule=ORDER)).is_empty():
        raise Refusal(message("No refund to {customer} is waiting to be paid."), argument="customer", customer=customer)
    orders = account.entries.join(reserved, left_on="entry", right_on="debit", how="semi")
    moved = orders.drop("amount").join(account.allocations, left_on="entry", right_on="debit", suffix="_moved")
    paid_out = moved.filter(pl.col("date_moved") > pl.col("date"))
    unpaid = net(pl.concat([orders, paid_out], how="diagonal"), ("customer", "reference", "date"))
    cancelled = unpaid.rename({"reference": "bill"}).with_columns(decision=pl.lit("refund_cancelled"), why=pl.lit(why))
    add_decisions(store, cancelled)
    return net(reserved, ("customer",)).with_columns(bank_account=pl.lit(None, pl.String))


def _parse_amount(amount: Decimal | float | str) -> Decimal:
    text = without_thousands_spaces(str(amount)).replace(",", ".")
    if not re.fullmatch(r"[0-9]{1,12}(\.[0-9]{1,2})?", text):
        raise Refusal(message("{text!r} is no amount; write it as 1234.50."), argument="amount", text=str(amount))
    return Decimal(text).quantize(Decimal("0.01"))
