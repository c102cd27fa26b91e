"""Customers' accounts as they stood on a day. The entries and the debts are those of the views."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from taryfa.flows.outputs.invoices.bill import POLAND, ZERO, Party, one_line
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.accounts import keeps_payments, read_accounts
from taryfa.flows.warehouse.queries.database import connect
from taryfa.flows.warehouse.queries.views import text
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import current_versions, read_catalog, scan_master
from taryfa.tariff_tables.faults import TaryfaError, suggest
from taryfa.transforms.calendar import on_a_working_day
from taryfa.transforms.receivables.arrears import find_arrears

Record = Mapping[str, Any]
AT_ONCE = 5_000  # customers
ENTRIES = """
    SELECT customer, date, kind, reference, amount FROM stored.entries_so_far
    WHERE customer IN (SELECT unnest([{}])) ORDER BY date, amount < 0, reference, amount DESC
"""
log = logging.getLogger("taryfa")


@dataclass(frozen=True)
class Account:
    customer: str
    day: date
    seller: Party
    buyer: Party
    bank_account: str | None
    entries: Sequence[Record]  # date, kind, reference, amount
    debts: Sequence[Record]  # reference, date, due_date, amount, unpaid
    delays: Sequence[Record]  # amount, first_day, last_day, percent
    accrued: Decimal = ZERO  # all interest so far
    uncharged: Decimal = ZERO  # the part of it that is not among the entries

    @property
    def overdue(self) -> Decimal:
        return sum((debt["unpaid"] for debt in self.debts if debt["due_date"] < self.day), ZERO)

    @property
    def balance(self) -> Decimal:
        return sum((entry["amount"] for entry in self.entries), ZERO)


def load_accounts(store: Store, customers: Sequence[str] | None, day: date, settings: Settings) -> Iterator[Account]:
    """Of these customers, or of all who have an overdue debt."""
    if not keeps_payments(store) and not settings.accounts.interest:
        raise TaryfaError(
            "No payments are kept here, so every bill would seem unpaid. "
            "Ingest a bank statement, or fill in master/payments.csv."
        )
    with connect(store, comments=False) as connection:
        connection.execute(f"SET VARIABLE as_of = DATE '{day}'")
        debts = pl.DataFrame(connection.sql("FROM open_items ORDER BY due_date, reference").pl())
        debts = debts.with_columns(on_a_working_day(debts["due_date"]))
        if customers is None:
            customers = debts.filter(pl.col("due_date") < day)["customer"].unique().sort().to_list()
            if not customers:
                raise TaryfaError(f"Nobody had an overdue debt on {day}. For anyone's account, add --customer.")
        else:
            known = connection.sql("SELECT customer FROM balances UNION SELECT customer FROM contracts").fetchall()
            _refuse_strangers(customers, {customer for (customer,) in known})
        for some in pl.Series("customer", customers).unique(maintain_order=True).to_frame().iter_slices(AT_ONCE):
            entries = pl.DataFrame(connection.sql(ENTRIES.format(", ".join(map(text, some["customer"])))).pl())
            yield from _assemble(
                store, some["customer"], entries, debts.join(some, on="customer", how="semi"), day, settings
            )


def _refuse_strangers(customers: Sequence[str], known: set[str]) -> None:
    for customer in customers:
        if customer not in known:
            raise TaryfaError(f"There is no customer {customer}{suggest(customer, known) or '.'}")


def _assemble(
    store: Store, customers: pl.Series, entries: pl.DataFrame, debts: pl.DataFrame, day: date, settings: Settings
) -> Iterator[Account]:
    def by_customer(rows: pl.DataFrame | None) -> Mapping[str, Sequence[Record]]:
        return {} if rows is None else rows.rows_by_key("customer", named=True)

    versions, arrears = current_versions(store), None
    if settings.accounts.interest:
        arrears = find_arrears(read_accounts(store, customers, day), read_catalog(store, versions), day)
    if arrears and arrears.missing_rate:
        log.warning("Some interest is not counted yet: %s", arrears.missing_rate)
    listed = scan_master(store, versions, "customers").filter(pl.col("customer").is_in(customers.implode()))
    details, moves, owed = map(by_customer, (listed.collect(), entries, debts))
    delays, interest = (by_customer(arrears.delays), by_customer(arrears.interest)) if arrears else ({}, {})
    for customer in customers:
        buyer = details.get(customer, [{}])[0]
        yield Account(
            customer,
            day,
            _party(dict(settings.seller)),
            _party(buyer),
            buyer.get("bank_account") or settings.seller.bank_account,
            moves.get(customer, ()),
            owed.get(customer, ()),
            delays.get(customer, ()),
            **interest.get(customer, [{}])[0],
        )


def _party(details: Record) -> Party:
    name, nip, address = (details.get(each) and one_line(details[each]) for each in ("name", "nip", "address"))
    return Party(name, nip, address, details.get("country") or POLAND)
