"""What tells whose a transfer is: the account that it was paid into, its title, and who has paid before."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from taryfa.transforms.exact import MONEY
from taryfa.transforms.receivables import titles
from taryfa.transforms.receivables.copies import MOST_APART, Row
from taryfa.transforms.receivables.titles import Mention
from taryfa.transforms.receivables.transfers import StoredTransfers

SHORTEST_ID = 8  # a mass-payment id is the end of an account's number. A shorter one could end any account
BY_NUMBER, BY_KSEF, BY_ID = "number", "ksef_number", "customer_id"


class Named(NamedTuple):
    """A document, a letter or a customer that a title names."""

    customer: str
    bill: str | None  # none for what is no debt here
    owed: Decimal | None
    way: str
    has_rival: bool = False  # the same stretch of the title can be read as another number


@dataclass(frozen=True)
class Books:
    """Where the evidence is looked up."""

    assignments: pl.DataFrame
    own_accounts: pl.DataFrame  # customer, account
    numbers: pl.LazyFrame  # number, way, customer, bill, owed, and the day `since` which it exists
    payers: pl.LazyFrame  # payer_account, customer, booked_on
    payments: pl.LazyFrame
    customers: pl.LazyFrame  # these two are as `rank_candidates` takes them
    open_amounts: pl.LazyFrame


class Evidence:
    """What the books say of these transfers. The `refunds` wait already, and go on waiting once the credit is used.

    `originals` has, by a transfer's key, the one that it may repeat.
    """

    def __init__(
        self,
        transfers: StoredTransfers,
        books: Books,
        moves: pl.Series,
        refunds: pl.Series,
        originals: Mapping[str, Row],
    ) -> None:
        self.books, self.own_moves, self.may_be_refunds, self.originals = books, set(moves), set(refunds), originals
        own_accounts = books.own_accounts.filter(pl.col("account").is_unique())
        unassigned = transfers.join(books.assignments, left_on="key", right_on="transfer", how="anti")
        # These three are by the transfer's key.
        self.assignments = books.assignments.rows_by_key("transfer", named=True)
        self.owners: dict[str, str] = dict(find_owners(transfers, own_accounts).rows())
        self.named = find_named(unassigned, books.numbers) if unassigned["title"].count() else {}
        # Each account, a customer for whom it has paid, and when it first did.
        own = own_accounts.lazy().select("customer", payer_account="account", booked_on=date.min)
        payers = pl.concat([books.payers.select("customer", "payer_account", "booked_on"), own]).drop_nulls()
        known = payers.filter(pl.col("payer_account").is_in(transfers["payer_account"].implode()))
        self.payers = known.group_by("payer_account", "customer").agg(pl.min("booked_on")).collect().rows()
        first, last = (pl.lit(day, pl.Date) for day in (transfers["booked_on"].min(), transfers["booked_on"].max()))
        typed = as_typed(books.payments).filter(pl.col("date").is_between(first - MOST_APART, last + MOST_APART))
        self.typed = typed.collect().rows_by_key(["customer", "amount"], named=True)


def as_typed(payments: pl.LazyFrame) -> pl.LazyFrame:
    """`id, customer, date, amount` of the rows of payments.csv that a statement would show too.

    A row names one bill, so the sum of a customer's rows of a day may be one transfer as well.
    """
    kind, amount = pl.col("kind"), pl.col("amount")
    received = pl.when(kind.is_in(["refund", "security_return"])).then(-amount).otherwise(amount).cast(MONEY)
    is_set_off = (kind == "security_return") & pl.col("bill").is_not_null()
    rows = payments.filter(~kind.is_in(["opening", "write_off"]), ~is_set_off)
    rows = rows.select("customer", "date", "id", amount=received)
    parts = rows.filter(pl.len().over("customer", "date") > 1).group_by("customer", "date")
    return pl.concat([rows, parts.agg(pl.col("id").sort().str.join(" + "), amount.sum().cast(MONEY))])


def find_owners(transfers: StoredTransfers, own_accounts: pl.DataFrame) -> pl.DataFrame:
    """`key, customer` of the transfers into one customer's own account. Some banks give only the end of its number."""
    into = transfers.select("key", account=pl.coalesce("virtual_account", "account"))
    ids = transfers.select("key", account=pl.col("virtual_account").str.extract(rf"^\D*(\d{{{SHORTEST_ID},25}})$"))
    found = [into.join(own_accounts, on="account")]
    for length in ids["account"].str.len_chars().drop_nulls().unique():
        found.append(ids.join(own_accounts.with_columns(pl.col("account").str.tail(length)), on="account"))
    return pl.concat(found).select("key", "customer").unique().filter(pl.col("key").is_unique())


def find_named(transfers: StoredTransfers, numbers: pl.LazyFrame) -> dict[str, list[Named]]:
    """What each title names, in its order. It cannot name what did not exist on its day."""
    known = numbers.with_columns(bare=titles.bare_number(pl.col("number"))).collect()
    lengths, rows = titles.lengths_of(known["bare"]), transfers.select("key", "booked_on", "title").drop_nulls().rows()
    mentions = {(key, day): found for key, day, title in rows if (found := list(titles.find_mentions(title, lengths)))}
    wanted = pl.Series([mention.bare for found in mentions.values() for mention in found], dtype=pl.String)
    documents = known.filter(pl.col("bare").is_in(wanted.implode())).rows_by_key("bare", named=True)
    return {key: list(_read_mentions(found, day, documents)) for (key, day), found in mentions.items()}


def _read_mentions(mentions: Sequence[Mention], day: date, documents: Mapping[str, Sequence[Row]]) -> Iterator[Named]:
    """A customer's id counts only in a title that names no document, and not inside a number that is still to come."""
    hits = [
        (mention, each)
        for mention in mentions
        for each in documents.get(mention.bare, ())
        if (mention.may_be_an_id if each["way"] == BY_ID else mention.may_be_a_number)
        and titles.is_written_like(mention, each["number"])
    ]
    hits = [(mention, each) for mention, each in hits if not any(titles.is_part_of(mention, hit[0]) for hit in hits)]
    hits = [(mention, each) for mention, each in hits if not each["since"] or each["since"] <= day]
    hits = [(mention, each) for mention, each in hits if each["way"] != BY_ID] or hits
    readings = Counter(first for first, _ in {(mention.first, each["number"]) for mention, each in hits})
    for mention, each in hits:
        yield Named(each["customer"], each["bill"], each["owed"], each["way"], readings[mention.first] > 1)
