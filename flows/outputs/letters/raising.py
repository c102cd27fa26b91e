"""Raising letters. transforms/receivables/dunning.py says which are due."""

from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from taryfa.flows.messages import message
from taryfa.flows.messages.disconnections import WHY
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.outputs.letters.statements import make_statements
from taryfa.flows.outputs.letters.stored import as_json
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
from taryfa.transforms.schemas.accounts import LETTERS, MOVEMENTS

NUMBER = "WZ/{year}/{n:06}"
DUE = pl.Schema({name: LETTERS.schema[name] for name in ("customer", "stage", "amount")})


def letters_due(store: Store, day: date, settings: Settings) -> pl.DataFrame:
    """`customer, stage, amount, date, pay_by` of the letters that `remind` would raise."""
    found = (
        due.join(arrears.sums.select("customer", amount="due_now"), on="customer", maintain_order="left")
        for due, arrears in _find_due(store, day, settings)
    )
    return _dated(pl.concat([DUE.to_frame(), *found]), day, settings)


def raise_letters(store: Store, day: date, settings: Settings) -> None:
    for due, arrears in _find_due(store, day, settings):
        if _charge_compensation(store, due, arrears, day, settings):
            arrears = accounts.read_arrears(store, due["customer"], day)
        _store(store, _dated(due, day, settings), arrears, day, settings)


def raise_warnings(store: Store, named: Sequence[str], day: date, settings: Settings) -> None:
    """Warnings of disconnection. If any of these customers may not be warned, none is."""
    customers = accounts.known_customers(store, named, "disconnect").unique()
    assessed = assess_customers(store, customers, day, settings).rows_by_key("customer", named=True, unique=True)
    for customer in customers.sort():
        if customer not in assessed:
            raise Refusal(
                message("{customer} has no overdue bill, or is not supplied."), argument="disconnect", customer=customer
            )
        if number := assessed[customer]["warning"]:
            raise Refusal(
                message("{customer} has had the warning {number} for this debt."),
                argument="disconnect",
                customer=customer,
                number=number,
            )
        if code := assessed[customer]["code"]:
            raise Refusal(
                message("{customer} may not be warned: {why}."),
                argument="disconnect",
                customer=customer,
                why=Refusal(WHY[code]),
            )
    due = (
        customers.sort()
        .to_frame()
        .with_columns(stage=pl.lit("disconnection"), date=day, pay_by=next_working_day(day + GRACE))
    )
    _store(store, due, accounts.read_arrears(store, customers, day), day, settings)


def _dated(due: pl.DataFrame, day: date, settings: Settings) -> pl.DataFrame:
    return due.with_columns(date=day, pay_by=next_working_day(day + settings.dunning.pay_days * DAY))


def _with_stages(arrears: Arrears, day: date, settings: Settings) -> pl.DataFrame:
    return add_stages(arrears, day, settings.dunning.reminder_days, settings.dunning.demand_days)


def _find_due(store: Store, day: date, settings: Settings) -> Iterator[tuple[pl.DataFrame, Arrears]]:
    if not accounts.keeps_payments(store):
        return
    stays = accounts.read_stays(store, day)
    for batch in accounts.in_batches(accounts.find_late_payers(store, day, settings.dunning.reminder_days)):
        arrears = accounts.read_arrears(store, batch, day)
        lettered = store.scan("letter_items").filter(accounts.is_among(batch)).collect()
        debts = _with_stages(arrears, day, settings)
        yield choose_letters(debts, arrears.sums, lettered, stays, settings.dunning.minimum), arrears


def _charge_compensation(store: Store, due: pl.DataFrame, arrears: Arrears, day: date, settings: Settings) -> bool:
    """Once for each bill of a business, with the first letter that asks for it. Says whether any was charged."""
    if not (settings.accounts.compensation and (terms := accounts.read_interest_terms(store))):
        return False
    debts = arrears.debts.filter("is_overdue", accounts.is_among(due["customer"]), accounts.is_among(terms.commercial))
    charged = store.scan("decisions").filter(decision="compensation").collect()
    owed = find_compensation(debts, charged, settings.accounts.euro_rates)
    if months := owed.filter(pl.col("amount").is_null())["month"].unique().sort().to_list():
        lacking = message(
            "The compensation needs NBP's average rate of the euro on the last working day of {months}. "
            "Enter it in [accounts] euro_rates."
        )
        raise Refusal(lacking, months=", ".join(months))
    add_decisions(store, owed.drop("month").with_columns(decision=pl.lit("compensation"), date=day))
    return len(owed) > 0


def _store(store: Store, due: pl.DataFrame, arrears: Arrears, day: date, settings: Settings) -> None:
    if due.is_empty():
        return
    accounts.warn_of_unrated(arrears.sums.filter(accounts.is_among(due["customer"])))
    series, numbers = Series.of(NUMBER, day), store.manifest.state.setdefault("numbers", {})
    last = numbers.get(series.name, 0)
    numbers[series.name] = last + len(due)
    statements = list(make_statements(store, due["customer"], arrears, MOVEMENTS.empty(), day, settings))
    letters = due.with_columns(
        number=series.number(pl.int_range(pl.len()) + last + 1),
        amount=pl.Series([statement.due_now for statement in statements]),
        content=pl.Series([as_json().dump_json(statement).decode() for statement in statements]),
        run_id=store.manifest.version,
    )
    store.append("letters", letters, day)
    store.append(
        "letter_items", _with_stages(arrears, day, settings).join(letters.select("customer", "number"), on="customer")
    )
