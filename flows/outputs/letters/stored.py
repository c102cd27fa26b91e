"""The words of each stage. A letter is stored as its page, so it reads for good as it was raised."""

import json
from collections.abc import Iterator
from dataclasses import replace

import polars as pl
from pydantic import TypeAdapter

from taryfa.flows.messages import language, message
from taryfa.flows.outputs.letters.account_page import AccountPage, Record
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
# What a warning must say: Energy Law art. 6b(3) to (3e) and 6c.
RIGHTS = (
    message(
        "As an alternative to disconnection, we offer a plan of instalments at no extra cost. A household may apply "
        "within 14 days of receiving this notice, once in a calendar year."
    ),
    message(
        "If you complain within 14 days of receiving this notice, supply is not stopped until the complaint has been "
        "answered, which must be within 14 days (art. 6c)."
    ),
    message(
        "Supply may be restored in your absence and without further notice, so leave your installation safe for that."
    ),
)
PREPAYMENT = message(
    "As a vulnerable customer, you may ask your distributor for a prepayment meter at its own cost (art. 6f)."
)


def write_letter(letter: Record, account: Record, statement: AccountPage) -> str:
    """A letter's `content`."""
    words, stage = language(statement.language), letter["stage"]
    pay_by = words.notation.day(letter["pay_by"])
    plea = words.say(PLEAS[stage], amount=words.notation.pln(letter["amount"]), day=pay_by)
    page = replace(statement, title=words.name(TITLES, stage), number=letter["number"], warning=plea)
    if stage == "disconnection":  # whose days run from its receipt
        rights = (*RIGHTS, PREPAYMENT) if account["vulnerable"] else RIGHTS
        page = replace(page, notes=[*map(words.say, rights), *page.notes])
    else:
        page = replace(page, dates=[*page.dates, (words.say_in("statement", "Due date"), pay_by)])
    return json.dumps(page, default=vars, ensure_ascii=False)


def letter_pages(store: Store, numbers: pl.Series) -> Iterator[AccountPage]:
    """Of those of these numbers that are letters'."""
    letters = store.scan("letters").filter(pl.col("number").is_in(numbers.implode())).collect()
    return map(TypeAdapter(AccountPage).validate_json, letters["content"])
