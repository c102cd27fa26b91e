"""Raising letters. transforms/receivables/dunning.py says which are due."""

import logging
from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial

import polars as pl

from taryfa.flows.messages import message
from taryfa.flows.messages.disconnections import WHY
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.outputs.letters.account_page import compose_accounts
from taryfa.flows.outputs.letters.stored import write_letter
from taryfa.flows.outputs.reports.disconnections import assess_customers
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse import accounts
from taryfa.flows.warehouse.bookkeeping import add_decisions
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.calendar import next_working_day
from taryfa.transforms.days import DAY
from taryfa.transforms.invoicing.series import Series
from taryfa.transforms.receivables.arrears import Arrears
from taryfa.transforms.receivables.disconnection import GRACE
from taryfa.transforms.receivables.dunning import add_stages, choose_letters, find_compensation
from taryfa.transforms.schemas.accounts import LETTERS

NUMBER = "WZ/{year}/{n:06}"
log = logging.getLogger("taryfa")


def letters_due(store: Store, day: date, settings: Settings) -> pl.DataFrame:
    """`customer, stage, amount, date, pay_by` of the letters that `remind` would raise."""
    none = LETTERS.empty().select("customer", "stage", "amount", "date", "pay_by")
    return pl.concat([none, *(due for due, _ in _find_due(store, day, settings))])


def raise_letters(store: Store, day: date, settings: Settings) -> None:
    for due, arrears in _find_due(store, day, settings):
        if _charge_compensation(store, due, arrears, settings):
            arrears = accounts.read_arrears(store, due["customer"], day)
        _store(store, due, arrears, settings)


def raise_warnings(store: Store, named: Sequence[str], day: date, settings: Settings) -> None:
    """Warnings of disconnection. If any of these customers may not be warned, none is."""
    arrears = accounts.read_arrears(store, accounts.known_customers(store, named, "disconnect"), day)
    assessed = assess_customers(store, arrears, settings)
    found = assessed.rows_by_key("customer", named=True, unique=True)
    for customer in named:
        refusal = partial(Refusal, argument="disconnect", customer=customer)
        if customer not in found:
            raise refusal(message("{customer} has no overdue bill, or is not supplied."))
        if number := found[customer]["warning"]:
            raise refusal(message("{customer} has had the warning {number} for this debt."), number=number)
        if code := found[customer]["code"]:
            raise refusal(message("{customer} may not be warned: {why}."), why=Refusal(WHY[code]))
    due = assessed.select("customer", stage=pl.lit("disconnection"), date=day, pay_by=next_working_day(day + GRACE))
    _store(store, due, arrears, settings)


def _find_due(store: Store, day: date, settings: Settings) -> Iterator[tuple[pl.DataFrame, Arrears]]:
    if not accounts.keeps_payments(store):
        return
    terms = settings.dunning
    for batch in accounts.in_batches(accounts.find_late_payers(store, day, terms.reminder_days)):
        arrears = accounts.read_arrears(store, batch, day)
        lettered = store.scan("letter_items").filter(accounts.is_among(batch)).collect()
        debts = add_stages(arrears, terms.reminder_days, terms.demand_days)
        due = choose_letters(debts, arrears.sums, lettered, terms.minimum)
        yield due.with_columns(date=day, pay_by=next_working_day(day + terms.pay_days * DAY)), arrears


def _charge_compensation(store: Store, due: pl.DataFrame, arrears: Arrears, settings: Settings) -> bool:
    """Once for each bill of a business, with the first letter that asks for it. Says whether any was charged."""
    if not (settings.accounts.compensation and (terms := accounts.read_interest_terms(store)).is_charged):
        return False
    debts = arrears.debts.filter("is_overdue", accounts.is_among(due["customer"]), accounts.is_among(terms.commercial))
    charged = store.scan("decisions").filter(decision="compensation").collect()
    entries = accounts.read_account(store, debts["customer"]).as_of(arrears.day).entries
    owed = find_compensation(debts, entries, charged, settings.accounts.euro_rates)
    if months := owed.filter(pl.col("amount").is_null())["month"].unique().sort().to_list():
        lacking = message(
            "The compensation needs NBP's average rate of the euro on the last working day of {months}. "
            "Enter it in [accounts] euro_rates."
        )
        raise Refusal(lacking, months=", ".join(months))
    add_decisions(store, owed.drop("month").with_columns(decision=pl.lit("compensation"), date=arrears.day))
    return len(owed) > 0


def _store(store: Store, due: pl.DataFrame, arrears: Arrears, settings: Settings) -> None:
    if due.is_empty():
        return
    series, numbers = Series.of(NUMBER, arrears.day), store.manifest.state.setdefault("numbers", {})
    last = numbers.get(series.name, 0)
    numbers[series.name] = last + len(due)
    letters = due.join(arrears.sums, on="customer", maintain_order="left").with_columns(
        number=series.number(pl.int_range(pl.len()) + last + 1), amount="due_now", run_id=store.manifest.version
    )
    accounts.tell_of_unrated(letters, log.warning)
    statements = compose_accounts(store, due["customer"], arrears, settings, with_entries=False)
    content = [write_letter(letter, *each) for letter, each in zip(letters.to_dicts(), statements, strict=True)]
    store.append("letters", letters.with_columns(content=pl.Series(content)), arrears.day)
    debts = add_stages(arrears, settings.dunning.reminder_days, settings.dunning.demand_days)
    store.append("letter_items", debts.join(letters.select("customer", "number"), on="customer"))
