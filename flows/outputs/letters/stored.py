"""Letters, as they were raised."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import polars as pl
from pydantic import TypeAdapter

from taryfa.flows.messages import Language, message
from taryfa.flows.outputs.letters.account_page import AccountPage, compose_statement
from taryfa.flows.outputs.letters.statements import Record, Statement
from taryfa.flows.warehouse.storage.store import Store

TITLES = {
    "reminder": message("Payment reminder"),
    "demand": message("Demand for payment"),
    "disconnection": message("Warning of disconnection"),
}
PLEAS = {
    "reminder": message(
        "The items below are overdue. Please pay {amount} by {day}. If you have paid already, please disregard this "
        "reminder."
    ),
    "demand": message(
        "The items below are still unpaid. We demand payment of {amount} by {day}. Otherwise we may take steps to "
        "recover the debt."
    ),
    "disconnection": message(
        "We intend to have your supply stopped unless, within 14 days of receiving this notice, you pay the overdue "
        "{amount} and your current bills, or apply for an alternative to disconnection (Energy Law art. 6b)."
    ),
}


@cache
def as_json() -> TypeAdapter[Statement]:
    return TypeAdapter(Statement)


def letter_pages(store: Store, numbers: pl.Series, words: Language) -> Iterator[AccountPage]:
    """Of those of these numbers that are letters'."""
    letters = store.scan("letters").filter(pl.col("number").is_in(numbers.implode())).collect()
    return (letter_page(letter, words) for letter in letters.iter_rows(named=True))


def letter_page(letter: Record, words: Language) -> AccountPage:
    statement, stage = as_json().validate_json(letter["content"]), letter["stage"]
    page, pay_by = compose_statement(statement, words), words.notation.day(letter["pay_by"])
    is_warning = stage == "disconnection"  # whose days run from its receipt
    return replace(
        page,
        title=words.name(TITLES, stage),
        number=letter["number"],
        dates=[*page.dates, *(() if is_warning else [(words.say_in("statement", "Due date"), pay_by)])],
        warning=words.say(PLEAS[stage], amount=words.notation.pln(letter["amount"]), day=pay_by),
        notes=[*(_tell_of_rights(statement, words) if is_warning else ()), *page.notes],
    )


def _tell_of_rights(statement: Statement, words: Language) -> Iterator[str]:
    """What a warning must say: Energy Law art. 6b(3) to (3e) and 6c."""
    yield words.say(
        "As an alternative to disconnection, we offer a plan of instalments at no extra cost. A household may apply "
        "within 14 days of receiving this notice, once in a calendar year."
    )
    yield words.say(
        "If you complain within 14 days of receiving this notice, supply is not stopped until the complaint has been "
        "answered, which must be within 14 days (art. 6c)."
    )
    yield words.say(
        "Supply may be restored in your absence and without further notice, so leave your installation safe for that."
    )
    if statement.is_vulnerable:
        yield words.say(
            "As a vulnerable customer, you may ask your distributor for a prepayment meter at its own cost (art. 6f)."
        )
