"""Customers' accounts as they stood on a day. A letter is one of these, stored as it was raised."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from taryfa.flows.outputs.pages.layout import one_line
from taryfa.flows.outputs.pages.parties import POLAND, Party
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.accounts import is_among, scan_table
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.invoicing.events import NUMBERED, PRODUCTION, is_in_environment
from taryfa.transforms.receivables.arrears import Arrears

Record = Mapping[str, Any]
ZERO = Decimal("0.00")


@dataclass(frozen=True)
class Entry:
    date: date
    kind: str
    reference: str
    amount: Decimal


@dataclass(frozen=True)
class Debt:
    reference: str
    date: date
    due_date: date
    amount: Decimal
    unpaid: Decimal
    is_disputed: bool
    is_overdue: bool
    is_bill: bool  # so a transfer can name it
    ksef_number: str | None


@dataclass(frozen=True)
class Delay:
    reference: str
    amount: Decimal
    first_day: date
    last_day: date
    percent: Decimal | None


@dataclass(frozen=True)
class Statement:
    """`Arrears` explains the sums."""

    customer: str
    day: date
    seller: Party
    buyer: Party
    bank_account: str | None
    is_vulnerable: bool
    entries: Sequence[Entry]
    debts: Sequence[Debt]
    delays: Sequence[Delay]
    balance: Decimal = ZERO
    security: Decimal = ZERO
    overdue: Decimal = ZERO
    accrued: Decimal = ZERO
    charged: Decimal = ZERO
    uncharged: Decimal = ZERO
    stayed: Decimal = ZERO
    due_now: Decimal = ZERO
    unrated: date | None = None


def make_statements(
    store: Store, customers: pl.Series, arrears: Arrears, entries: pl.DataFrame, day: date, settings: Settings
) -> Iterator[Statement]:
    """In the order of `customers`, each with its rows of `entries`."""

    def by_customer(rows: pl.DataFrame, *columns: str) -> Mapping[str, Sequence[Record]]:
        return rows.filter(is_among(customers)).select("customer", *columns).rows_by_key("customer", named=True)

    listed = scan_table(store, "customers").filter(is_among(customers)).collect()
    details = by_customer(listed, "name", "nip", "address", "country", "bank_account", "vulnerable")
    moves = by_customer(entries.sort("date", pl.col("amount") < 0, "reference", "kind"), *Entry.__annotations__)
    debts = by_customer(_with_ksef_numbers(store, arrears.debts), *Debt.__annotations__)
    delays = by_customer(arrears.delays, *Delay.__annotations__)
    sums, seller = arrears.sums.rows_by_key("customer", named=True, unique=True), _party(dict(settings.seller))
    for customer in customers:
        buyer = details.get(customer, [{}])[0]
        yield Statement(
            customer,
            day,
            seller,
            _party(buyer),
            buyer.get("bank_account") or settings.seller.bank_account,
            bool(buyer.get("vulnerable")),
            [Entry(**row) for row in moves.get(customer, ())],
            [Debt(**row) for row in debts.get(customer, ())],
            [Delay(**row) for row in delays.get(customer, ())],
            **sums.get(customer, {}),
        )


def _with_ksef_numbers(store: Store, debts: pl.DataFrame) -> pl.DataFrame:
    documents = store.scan("documents").filter(pl.col("number").is_in(debts["reference"].implode()))
    numbered = store.scan("events").filter(is_in_environment(PRODUCTION), pl.col("kind").is_in(NUMBERED))
    numbers = documents.join(numbered.drop_nulls("ksef_number"), on="document_id").unique("number")
    return debts.join(
        numbers.select("ksef_number", reference="number").collect(), on="reference", how="left", maintain_order="left"
    )


def _party(details: Record) -> Party:
    name, nip, address = (details.get(each) and one_line(details[each]) for each in ("name", "nip", "address"))
    return Party(name, nip, address, details.get("country") or POLAND)
