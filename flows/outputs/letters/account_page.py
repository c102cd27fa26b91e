"""A customer's account put into words. With an overdue debt it is a reminder."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta

from taryfa.flows.outputs.invoices.bill import ZERO, one_line
from taryfa.flows.outputs.invoices.page import describe_party, in_fours
from taryfa.flows.outputs.invoices.words import Words
from taryfa.flows.outputs.letters.account_loading import Account, Record
from taryfa.flows.outputs.pages.layout import Labelled, Row, Table

LISTED = timedelta(days=365)  # older entries are brought forward as one sum, unless a debt of theirs is open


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
    sections: Sequence[tuple[str, Table]]
    notes: Sequence[str]


def compose_account(account: Account, words: Words) -> AccountPage:
    customer, owed = one_line(account.customer), account.balance + account.uncharged
    # Interest that has been paid ahead of its bill is in the balance already, and is not asked for again.
    due_now = max(min(account.overdue + account.uncharged, owed), ZERO)
    is_reminder = account.overdue > 0 and due_now > 0
    sections = {
        "debts": _debts(account, words),
        "interest": _interest(account, words),
        "entries": _entries(account, words),
    }
    payment = {
        "bank_account": account.bank_account and in_fours(account.bank_account),
        "payment_title": _title(account),
    }
    return AccountPage(
        language=words.language,
        title=words.name("statement", "reminder" if is_reminder else "title"),
        number=customer,
        page_word=words.label("page"),
        dates=[(words.name("statement", "as_of"), words.notation.day(account.day))],
        warning=words.name("statement", "please_pay").format(words.money(due_now)) if is_reminder else None,
        parties=[
            describe_party("seller", account.seller, words),
            describe_party("buyer", account.buyer, words, words.label("customer", customer)),
        ],
        sums=Table([], "lr", list(_sums(account, words))),
        due=(words.label("overpaid"), words.money(-owed))
        if owed < 0
        else (words.name("statement", "due_now"), words.money(due_now)),
        payment=[(words.label(key), value) for key, value in payment.items() if value and owed > 0],
        sections=[(words.name("statement", name), table) for name, table in sections.items() if table.rows],
        notes=[words.name("statement", name) for name in ("no_invoice", *["about_interest"] * bool(account.delays))],
    )


def _title(account: Account) -> str:
    """The numbers by which the transfer will be matched. A title holds 140 signs."""
    billed = {entry["reference"] for entry in account.entries if entry["kind"] in ("invoice", "correction", "forecast")}
    debts = [debt for debt in account.debts if debt["reference"] in billed]
    overdue = [debt for debt in debts if debt["due_date"] < account.day]
    return one_line(", ".join(debt["reference"] for debt in (overdue or debts)[:6]) or account.customer)


def _sums(account: Account, words: Words) -> Iterator[Row]:
    yield Row([words.name("statement", "balance"), words.money(account.balance)])
    yield Row([words.name("statement", "overdue"), words.money(account.overdue)])
    if account.uncharged:
        yield Row([words.name("statement", "uncharged"), words.money(account.uncharged)])


def _head(words: Words, *names: str) -> list[str]:
    return [words.name("statement", name) for name in names]


def _reference(row: Record, words: Words) -> str:
    return words.name("entries", "interest") if row["reference"] == "interest" else one_line(row["reference"])


def _debts(account: Account, words: Words) -> Table:
    write = words.notation
    rows = [
        Row(
            [
                _reference(debt, words),
                write.day(debt["date"]),
                write.day(debt["due_date"]),
                write.number(late) if (late := (account.day - debt["due_date"]).days) > 0 else "",
                write.money(debt["amount"]),
                write.money(debt["unpaid"]),
            ]
        )
        for debt in account.debts
    ]
    return Table(_head(words, "document", "date", "due_date", "days_late", "amount", "unpaid"), "lllrrr", rows)


def _interest(account: Account, words: Words) -> Table:
    write = words.notation
    rows = [
        Row(
            [
                write.days(delay["first_day"], delay["last_day"]),
                write.number((delay["last_day"] - delay["first_day"]).days + 1),
                write.percent(delay["percent"] / 100),
                write.money(delay["amount"]),
            ]
        )
        for delay in account.delays
    ]
    if rows:
        charged = account.accrued - account.uncharged
        for name, amount in (("accrued", account.accrued), ("charged", charged), ("uncharged", account.uncharged)):
            rows.append(Row([words.name("statement", name), "", "", write.money(amount)], "total"))
    return Table(_head(words, "delay", "days", "yearly_rate", "amount"), "lrrr", rows)


def _entries(account: Account, words: Words) -> Table:
    write = words.notation
    first_day = min([account.day - LISTED, *(debt["date"] for debt in account.debts)])
    earlier = [entry["amount"] for entry in account.entries if entry["date"] < first_day]
    balance = sum(earlier, ZERO)
    rows = [Row(["", words.name("account", "balance_before"), "", "", write.money(balance)])] if earlier else []
    for entry in account.entries[len(earlier) :]:
        balance += entry["amount"]
        kind = words.name("entries", entry["kind"])
        # A transfer's key means nothing to its payer.
        reference = (
            "" if entry["kind"] in ("payment", "refund") or entry["reference"] == "interest" else entry["reference"]
        )
        cells = [
            write.day(entry["date"]),
            kind,
            one_line(reference),
            write.money(entry["amount"]),
            write.money(balance),
        ]
        rows.append(Row(cells))
    return Table(_head(words, "date", "entry", "document", "amount", "running_balance"), "lllrr", rows, wide=2)
