"""Customers' accounts as they stood on a day, put into words. A letter is one of these pages."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import accumulate
from typing import Any

import polars as pl

from taryfa.flows.messages import Language, language, message_in
from taryfa.flows.messages.names import ENTRY_KINDS
from taryfa.flows.outputs.pages.layout import Row, Sheet, Table, one_line
from taryfa.flows.outputs.pages.parties import POLAND, Party, describe_party, describe_transfer, payment_text
from taryfa.flows.outputs.tax.ksef_duty import read_ksef_numbers
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.accounts import is_among, scan_table
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.receivables.arrears import Arrears

Record = Mapping[str, Any]
LISTED = timedelta(days=365)  # older entries are brought forward as one sum, unless a debt of theirs is open
LONGEST_TITLE = 140  # of a transfer
# The references of what stands on no document.
NOT_NUMBERED = ENTRY_KINDS | {"waived": message_in("entry", "Waived")}


@dataclass(frozen=True)
class AccountPage(Sheet):
    sums: Table
    sections: Sequence[tuple[str, Table]]


def compose_accounts(
    store: Store, customers: pl.Series, arrears: Arrears, settings: Settings, *, with_entries: bool
) -> Iterator[tuple[Record, AccountPage]]:
    """For each customer, its row of `arrears.sums` and of customers.csv, and its statement."""
    words, theirs = language(settings.documents.language), is_among(customers)
    listed = scan_table(store, "customers").filter(theirs).collect()
    sums = customers.to_frame().join(arrears.sums, on="customer", how="left", maintain_order="left").fill_null(0)
    tables = (_with_ksef_numbers(store, arrears.debts), arrears.delays, arrears.entries.filter(with_entries))
    debts, delays, entries = (rows.filter(theirs).rows_by_key("customer", named=True) for rows in tables)
    for account in sums.join(listed, on="customer", how="left", maintain_order="left").iter_rows(named=True):
        rows = [each.get(account["customer"], []) for each in (debts, delays, entries)]
        yield account, _Writer(account, rows[0], rows[1], rows[2], arrears.day, words).page(dict(settings.seller))


def _with_ksef_numbers(store: Store, debts: pl.DataFrame) -> pl.DataFrame:
    documents = store.scan("documents").filter(pl.col("number").is_in(debts["reference"].implode()))
    found = documents.select("document_id", reference="number").collect()
    numbers = found.join(read_ksef_numbers(store), on="document_id").unique("reference")
    return debts.join(numbers, on="reference", how="left", maintain_order="left")


def _party(details: Record) -> Party:
    name, nip, address = (details[each] and one_line(details[each]) for each in ("name", "nip", "address"))
    return Party(name, nip, address, details.get("country") or POLAND)


def _table(rows: Sequence[Mapping[str, str]], align: str, totals: Sequence[Row] = (), wide: int = 0) -> Table | None:
    """Each row has its cells under their headings."""
    return Table([*rows[0]], align, [*(Row([*row.values()]) for row in rows), *totals], wide) if rows else None


@dataclass(frozen=True)
class _Writer:
    account: Record
    debts: Sequence[Record]
    delays: Sequence[Record]
    entries: Sequence[Record]
    day: date
    words: Language

    def page(self, seller: Record) -> AccountPage:
        account, words, write = self.account, self.words, self.words.notation
        customer, title, due_now = one_line(account["customer"]), self.transfer_title(), account["due_now"]
        bank_account = account["bank_account"] or seller["bank_account"]
        due = words.say_in("statement", "Due now"), write.pln(due_now)
        if (owed := account["balance"] + account["uncharged"]) < 0 and not due_now:
            due = words.say_in("statement", "Overpaid"), write.pln(-owed)
        sections = {
            words.say_in("statement", "Unpaid items"): _table([*map(self.debt, self.debts)], "lllrrr"),
            words.say_in("statement", "Interest on late payments"): self.interest(),
            words.say_in("statement", "Entries"): _table([*self.movements()], "lllrr", wide=2),
        }
        return AccountPage(
            language=words.code,
            title=words.say("Statement of account"),
            number=customer,
            page_word=words.say("Page"),
            dates=[(words.say_in("statement", "As of"), write.day(self.day))],
            warning=None,
            parties=[
                (words.say("Seller"), describe_party(_party(seller), words)),
                (words.say("Buyer"), describe_party(_party(account), words, customer)),
            ],
            sums=self.sums(),
            due=due,
            payment=describe_transfer(bank_account, title, words) if self.debts or due_now else [],
            payment_code=payment_text(_party(seller), bank_account, due_now, title),
            sections=[(heading, table) for heading, table in sections.items() if table],
            notes=list(self.notes()),
        )

    def transfer_title(self) -> str:
        """The numbers by which it will be matched, as many as fit. KSeF's comes first: VAT Act art. 108g."""
        bills = [debt for debt in self.debts if debt["is_bill"]]
        asked = [debt for debt in bills if debt["is_overdue"]] or bills
        titles = accumulate(dict.fromkeys(debt["ksef_number"] or debt["reference"] for debt in asked), "{}, {}".format)
        fitting = (title for title in titles if len(title) <= LONGEST_TITLE)
        return one_line(max(fitting, key=len, default=self.account["customer"]))

    def sums(self) -> Table:
        account, words = self.account, self.words
        where_any = {
            words.say("Interest not yet in the balance"): max(account["uncharged"], 0),
            words.say("Interest to be given back"): min(account["uncharged"], 0),
            words.say("Interest not asked for during a complaint"): -account["stayed"],
            words.say("Security, held apart"): account["security"],
        }
        sums = {
            words.say_in("statement", "Balance"): account["balance"],
            words.say_in("statement", "Overdue"): account["overdue"],
            **{label: amount for label, amount in where_any.items() if amount},
        }
        return Table([], "lr", [Row([label, words.notation.pln(amount)]) for label, amount in sums.items()])

    def notes(self) -> Iterator[str]:
        words = self.words
        yield words.say("This is not an invoice. A positive balance is owed by you, and a negative one is overpaid.")
        if self.delays:
            yield words.say(
                "Interest is the sum of amount × days × yearly rate ÷ 365, rounded to the grosz. It runs until the "
                "day of payment."
            )
        if unrated := self.account["unrated"]:
            day = words.notation.day(unrated)
            yield words.say("Interest from {day} is not counted here yet, and will be charged later.", day=day)
        if any(debt["reference"] == "compensation" for debt in self.debts):
            yield words.say("The compensation is due under art. 10 of the Act of 8 March 2013 on late payment.")

    def name(self, row: Record) -> str:
        return one_line(self.words.name(NOT_NUMBERED, row["reference"]))

    def debt(self, debt: Record) -> dict[str, str]:
        words, write, late = self.words, self.words.notation, (self.day - debt["due_date"]).days
        ksef = f" (KSeF {debt['ksef_number']})" if debt["ksef_number"] else ""
        complaint = f" ({words.say('under complaint')})" if debt["is_disputed"] else ""
        return {
            words.say_in("statement", "Document"): self.name(debt) + ksef + complaint,
            words.say_in("statement", "Date"): write.day(debt["date"]),
            words.say_in("statement", "Due date"): write.day(debt["due_date"]),
            words.say_in("statement", "Days overdue"): write.number(late) if late > 0 else "",
            words.say_in("statement", "Amount [PLN]"): write.money(debt["amount"]),
            words.say_in("statement", "Unpaid [PLN]"): write.money(debt["unpaid"]),
        }

    def interest(self) -> Table | None:
        words, write, unknown = self.words, self.words.notation, self.words.say("not yet known")
        rows = [
            {
                words.say_in("statement", "Document"): self.name(delay),
                words.say_in("statement", "Time of delay"): write.days(delay["first_day"], delay["last_day"]),
                words.say_in("statement", "Days"): write.number((delay["last_day"] - delay["first_day"]).days + 1),
                words.say_in("statement", "Yearly rate"): unknown if rate is None else write.percent(rate / 100),
                words.say_in("statement", "Amount [PLN]"): write.money(delay["amount"]),
            }
            for delay in self.delays
            for rate in [delay["percent"]]
        ]
        labels = {
            "accrued": words.say("All interest"),
            "charged": words.say("Interest in the balance"),
            "uncharged": words.say("Interest not yet in the balance"),
        }
        totals = [Row([label, "", "", "", write.money(self.account[key])], "total") for key, label in labels.items()]
        return _table(rows, "llrrr", totals)

    def movements(self) -> Iterator[dict[str, str]]:
        words, write = self.words, self.words.notation
        first_day = min([self.day - LISTED, *(debt["date"] for debt in self.debts)])
        earlier = sum(entry["date"] < first_day for entry in self.entries)
        for entry in self.entries[max(earlier - 1, 0) :]:
            # The key of a transfer means nothing to its payer.
            name = "" if entry["kind"] in ("payment", "refund", "reversal", entry["reference"]) else self.name(entry)
            day, kind, amount = (
                write.day(entry["date"]),
                words.name(ENTRY_KINDS, entry["kind"]),
                write.money(entry["amount"]),
            )
            if entry["date"] < first_day:
                day, kind, name, amount = "", words.say("Balance brought forward"), "", ""
            yield {
                words.say_in("statement", "Date"): day,
                words.say_in("statement", "Entry"): kind,
                words.say_in("statement", "Document"): name,
                words.say_in("statement", "Amount [PLN]"): amount,
                words.say_in("statement", "Balance [PLN]"): write.money(entry["balance"]),
            }
