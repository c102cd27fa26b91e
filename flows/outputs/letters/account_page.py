"""A statement of account, or a letter, put into words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import accumulate

from taryfa.flows.messages import Language, message_in
from taryfa.flows.messages.names import ENTRY_KINDS
from taryfa.flows.outputs.letters.statements import ZERO, Debt, Statement
from taryfa.flows.outputs.pages.codes import payment_code
from taryfa.flows.outputs.pages.layout import Labelled, Row, Table, one_line
from taryfa.flows.outputs.pages.parties import describe_party, describe_transfer

LISTED = timedelta(days=365)  # older entries are brought forward as one sum, unless a debt of theirs is open
LONGEST_TITLE = 140  # of a transfer
# The references of what stands on no document.
NOT_NUMBERED = {
    "interest": ENTRY_KINDS["interest"],
    "compensation": ENTRY_KINDS["compensation"],
    "waived": message_in("entry", "Waived"),
}


@dataclass(frozen=True)
class AccountPage:
    language: str
    title: str
    number: str
    page_word: str
    dates: Sequence[Labelled]
    warning: str | None
    parties: Sequence[tuple[str, Sequence[str]]]
    sums: Table
    due: Labelled
    payment: Sequence[Labelled]
    payment_code: str | None
    sections: Sequence[tuple[str, Table]]
    notes: Sequence[str]


def compose_statement(statement: Statement, words: Language) -> AccountPage:
    customer, write = one_line(statement.customer), words.notation
    owed = statement.balance + statement.uncharged
    sections = {
        words.say_in("statement", "Unpaid items"): _debts(statement, words),
        words.say_in("statement", "Interest on late payments"): _interest(statement, words),
        words.say_in("statement", "Entries"): _entries(statement, words),
    }
    return AccountPage(
        language=words.code,
        title=words.say("Statement of account"),
        number=customer,
        page_word=words.say("Page"),
        dates=[(words.say_in("statement", "As of"), write.day(statement.day))],
        warning=None,
        parties=[
            (words.say("Seller"), describe_party(statement.seller, words)),
            (words.say("Buyer"), describe_party(statement.buyer, words, customer)),
        ],
        sums=Table([], "lr", list(_sums(statement, words))),
        due=(words.say_in("statement", "Overpaid"), write.pln(-owed))
        if owed < 0 and not statement.due_now
        else (words.say_in("statement", "Due now"), write.pln(statement.due_now)),
        payment=describe_transfer(statement.bank_account, transfer_title(statement), words)
        if statement.debts or statement.due_now
        else [],
        payment_code=payment_code(
            statement.seller, statement.bank_account, statement.due_now, transfer_title(statement)
        ),
        sections=[(title, table) for title, table in sections.items() if table.rows],
        notes=list(_notes(statement, words)),
    )


def as_reminder(page: AccountPage, statement: Statement, words: Language) -> AccountPage:
    plea = words.say(
        "A payment is overdue. Please pay {amount} without delay. If you have paid it already, please disregard this "
        "reminder.",
        amount=words.notation.pln(statement.due_now),
    )
    return replace(page, title=words.say("Payment reminder"), warning=plea)


def transfer_title(statement: Statement) -> str:
    """The numbers by which the transfer will be matched, as many as fit. KSeF's comes first: VAT Act art. 108g."""
    bills = [debt for debt in statement.debts if debt.is_bill]
    named = [debt.ksef_number or one_line(debt.reference) for debt in [d for d in bills if d.is_overdue] or bills]
    titles = accumulate(dict.fromkeys(named), "{}, {}".format)
    return max(
        (title for title in titles if len(title) <= LONGEST_TITLE), key=len, default=one_line(statement.customer)
    )


def _sums(statement: Statement, words: Language) -> Iterator[Row]:
    money = words.notation.pln
    yield Row([words.say_in("statement", "Balance"), money(statement.balance)])
    yield Row([words.say_in("statement", "Overdue"), money(statement.overdue)])
    if statement.uncharged > 0:
        yield Row([words.say("Interest not yet in the balance"), money(statement.uncharged)])
    if statement.uncharged < 0:
        yield Row([words.say("Interest to be given back"), money(statement.uncharged)])
    if statement.stayed:
        yield Row([words.say("Interest not asked for during a complaint"), money(-statement.stayed)])
    if statement.security:
        yield Row([words.say("Security, held apart"), money(statement.security)])


def _notes(statement: Statement, words: Language) -> Iterator[str]:
    yield words.say("This is not an invoice. A positive balance is owed by you, and a negative one is overpaid.")
    if statement.delays:
        yield words.say(
            "Interest is the sum of amount × days × yearly rate ÷ 365, rounded to the grosz. It runs until the day of "
            "payment."
        )
    if statement.unrated:
        day = words.notation.day(statement.unrated)
        yield words.say("Interest from {day} is not counted here yet, and will be charged later.", day=day)
    if any(debt.reference == "compensation" for debt in statement.debts):
        yield words.say("The compensation is due under art. 10 of the Act of 8 March 2013 on late payment.")


def _name(reference: str, words: Language) -> str:
    return one_line(words.name(NOT_NUMBERED, reference))


def _describe(debt: Debt, words: Language) -> str:
    ksef = debt.ksef_number and f"KSeF {debt.ksef_number}"
    remarks = ", ".join(filter(None, (ksef, words.say("under complaint") if debt.is_disputed else None)))
    return _name(debt.reference, words) + f" ({remarks})" * bool(remarks)


def _debts(statement: Statement, words: Language) -> Table:
    write = words.notation
    head = [
        words.say_in("statement", "Document"),
        words.say_in("statement", "Date"),
        words.say_in("statement", "Due date"),
        words.say_in("statement", "Days overdue"),
        words.say_in("statement", "Amount [PLN]"),
        words.say_in("statement", "Unpaid [PLN]"),
    ]
    rows = [
        Row(
            [
                _describe(debt, words),
                write.day(debt.date),
                write.day(debt.due_date),
                write.number(late) if (late := (statement.day - debt.due_date).days) > 0 else "",
                write.money(debt.amount),
                write.money(debt.unpaid),
            ]
        )
        for debt in statement.debts
    ]
    return Table(head, "lllrrr", rows)


def _interest(statement: Statement, words: Language) -> Table:
    write = words.notation
    head = [
        words.say_in("statement", "Document"),
        words.say_in("statement", "Time of delay"),
        words.say_in("statement", "Days"),
        words.say_in("statement", "Yearly rate"),
        words.say_in("statement", "Amount [PLN]"),
    ]
    rows = [
        Row(
            [
                _name(delay.reference, words),
                write.days(delay.first_day, delay.last_day),
                write.number((delay.last_day - delay.first_day).days + 1),
                words.say("not yet known") if delay.percent is None else write.percent(delay.percent / 100),
                write.money(delay.amount),
            ]
        )
        for delay in statement.delays
    ]
    totals = {
        words.say("All interest"): statement.accrued,
        words.say("Interest in the balance"): statement.charged,
        words.say("Interest not yet in the balance"): statement.uncharged,
    }
    rows += [Row([label, "", "", "", write.money(amount)], "total") for label, amount in totals.items() if rows]
    return Table(head, "llrrr", rows)


def _entries(statement: Statement, words: Language) -> Table:
    write = words.notation
    head = [
        words.say_in("statement", "Date"),
        words.say_in("statement", "Entry"),
        words.say_in("statement", "Document"),
        words.say_in("statement", "Amount [PLN]"),
        words.say_in("statement", "Balance [PLN]"),
    ]
    first_day = min([statement.day - LISTED, *(debt.date for debt in statement.debts)])
    earlier = [entry.amount for entry in statement.entries if entry.date < first_day]
    balance = sum(earlier, ZERO)
    rows = [Row(["", words.say("Balance brought forward"), "", "", write.money(balance)])] if earlier else []
    for entry in statement.entries[len(earlier) :]:
        balance += entry.amount
        # The key of a transfer means nothing to its payer.
        is_named = entry.kind not in ("payment", "refund", "reversal", entry.reference)
        kind, reference = words.name(ENTRY_KINDS, entry.kind), _name(entry.reference, words) * is_named
        rows.append(Row([write.day(entry.date), kind, reference, write.money(entry.amount), write.money(balance)]))
    return Table(head, "lllrr", rows, wide=2)
