"""Reading the stored account, and the terms on which its debts are asked for."""

from collections.abc import Callable, Sequence
from datetime import date

import polars as pl

from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import current_versions, read_account_settings, read_catalog, scan_master
from taryfa.tariff_tables.faults import nearest
from taryfa.transforms.days import DAY
from taryfa.transforms.receivables.account import IS_IN_BALANCE, ORDER, Account, net, with_remainders
from taryfa.transforms.receivables.amount_due import Stays
from taryfa.transforms.receivables.arrears import Arrears, find_arrears
from taryfa.transforms.receivables.entries import entries_in_force
from taryfa.transforms.receivables.interest import PAYS_COMMERCIAL_RATE, InterestTerms
from taryfa.transforms.receivables.transfers import awaiting_customers
from taryfa.transforms.schemas.accounts import ALLOCATIONS

CUSTOMERS_AT_ONCE = 25_000


def keeps_payments(store: Store) -> bool:
    """Without any, every bill would seem unpaid. A team that charges interest has said that they are kept."""
    versions = current_versions(store)
    return "payments" in versions or bool(store.entries("postings")) or read_account_settings(store, versions).interest


def refuse_without_payments(store: Store) -> None:
    if not keeps_payments(store):
        raise Refusal(
            message(
                "No payments are kept here, so every bill would seem unpaid. "
                "Ingest a bank statement, or fill in master/payments.csv."
            )
        )


def known_customers(store: Store, named: Sequence[str], argument: str = "customer") -> pl.Series:
    """These customers. One who has no account, contract or row of their own is refused."""
    contracts = scan_table(store, "contracts").select(customer=pl.coalesce("customer", "point"))
    tables = (store.scan("entries"), contracts, scan_table(store, "customers"))
    known = set(pl.concat(rows.select("customer") for rows in tables).unique().collect().to_series())
    for customer in (customer for customer in named if customer not in known):
        for near in nearest(customer, known):
            misspelt = message("There is no customer {customer}; did you mean {near}?")
            raise Refusal(misspelt, argument=argument, customer=customer, near=near)
        raise Refusal(message("There is no customer {customer}."), argument=argument, customer=customer)
    return pl.Series("customer", named, pl.String)


def in_batches(customers: pl.Series) -> list[pl.Series]:
    return [batch.to_series() for batch in customers.unique().sort().to_frame().iter_slices(CUSTOMERS_AT_ONCE)]


def is_among(customers: pl.Series) -> pl.Expr:
    return pl.col("customer").is_in(customers.implode())


def scan_table(store: Store, name: str) -> pl.LazyFrame:
    """A master table, as the latest run took it in."""
    return scan_master(store, current_versions(store), name)


def read_account(store: Store, customers: pl.Series) -> Account:
    theirs = (store.scan("entries"), store.scan("allocations").select(*ALLOCATIONS))
    entries, allocations = pl.collect_all(rows.filter(is_among(customers)) for rows in theirs)
    return Account(entries_in_force(entries), allocations)


def scan_remainders(store: Store, day: date = date.max) -> pl.LazyFrame:
    """Everyone's entries that were not used up at the end of a day, with what was `left` of each."""
    entries, allocations = (store.scan(table).filter(pl.col("date") <= day) for table in ("entries", "allocations"))
    amounts = entries.select(entry=pl.coalesce("reverses", "entry"), amount="amount")
    return with_remainders(entries.filter(IS_IN_BALANCE), amounts, allocations)


def find_late_payers(store: Store, day: date, days: int = 1) -> pl.Series:
    """The customers who, on a day, had a debt that was at least so many days past the due date that it bears."""
    late = scan_remainders(store, day).filter(pl.col("left") > 0, pl.col("due_date") <= day - days * DAY)
    return late.select(pl.col("customer").unique()).collect().to_series()


def scan_refunds_due(store: Store) -> pl.LazyFrame:
    """`customer, amount` of the refunds that are ordered and not yet paid."""
    return net(store.scan("allocations").filter(rule=ORDER), ("customer",))


def read_interest_terms(store: Store) -> InterestTerms:
    settings = read_account_settings(store, versions := current_versions(store))
    commercial = scan_table(store, "customers").filter(PAYS_COMMERCIAL_RATE).select("customer").collect().to_series()
    waivers = store.scan("decisions").filter(decision="waiver").collect()
    return InterestTerms(
        settings.interest, read_catalog(store, versions), commercial, waivers, settings.interest_minimum
    )


def tell_of_unrated(interest: pl.DataFrame, tell: Callable[[str], object]) -> None:
    if day := interest["unrated"].min():
        tell(
            f"The tables have no rate of interest for {day!s}, so it is not counted from then. "
            "Add the rate (`taryfa tariffs next-year` lays its row out), and the next invoices will bear it."
        )


def is_valid_on(day: date) -> pl.Expr:
    return pl.lit(day).is_between("valid_from", pl.col("valid_to").fill_null(day))


def read_stays(store: Store, day: date) -> Stays:
    disputed = scan_table(store, "disputes").filter(is_valid_on(day)).select("customer", reference="bill")
    awaiting = awaiting_customers(store.scan("postings")).filter(pl.col("booked_on") <= day).select("customer")
    return Stays(disputed.collect(), awaiting.collect().to_series())


def read_arrears(store: Store, customers: pl.Series, day: date) -> Arrears:
    account = read_account(store, customers).as_of(day)
    return find_arrears(account, read_interest_terms(store), read_stays(store, day), day)
