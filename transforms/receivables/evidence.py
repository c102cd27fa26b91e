"""What tells whose a transfer is: the account that it was paid into, its title, and who has paid before."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import polars as pl

from taryfa.transforms.receivables.titles import Mention, bare_number, find_mentions, is_part_of, is_written_like
from taryfa.transforms.receivables.transfers import StoredTransfers

SHORTEST_ID = 8  # a mass-payment id is the end of an account's number. A shorter one could end any account


class Named(NamedTuple):
    """A document that a title names."""

    customer: str
    bill: str | None  # none for the older system's, which are no debts here
    owed: Decimal
    is_by_ksef: bool
    has_rival: bool = False  # the same stretch of the title can be read as another number


@dataclass(frozen=True)
class Clues:
    assignments: Mapping[str, Sequence[Mapping[str, Any]]]  # these three are by the transfer's key
    owners: Mapping[str, str]
    named: Mapping[str, Sequence[Named]]
    payers: Mapping[str, Sequence[str]]  # the customers for whom each account has paid
    typed: Mapping[tuple[str, date, Decimal], str]  # the ids in payments.csv, by customer, day and zł received


@dataclass(frozen=True)
class Books:
    """Where the clues are looked up."""

    assignments: pl.DataFrame
    own_accounts: pl.DataFrame  # customer, account
    numbers: pl.LazyFrame  # number, is_by_ksef, customer, bill, owed
    payers: pl.LazyFrame  # payer_account, customer
    payments: pl.LazyFrame


def gather_clues(transfers: StoredTransfers, books: Books) -> Clues:
    own_accounts = books.own_accounts.filter(pl.col("account").is_unique())
    payers = pl.concat([books.payers, own_accounts.lazy().select("customer", payer_account="account")], how="diagonal")
    known = payers.filter(pl.col("payer_account").is_in(transfers["payer_account"].implode()))
    received = pl.when(kind="refund").then(-pl.col("amount")).otherwise("amount")
    typed = books.payments.filter(
        pl.col("kind").is_in(["payment", "refund"]), pl.col("date").is_in(transfers["booked_on"].unique().implode())
    ).select("customer", "date", received, "id")
    return Clues(
        books.assignments.rows_by_key("transfer", named=True),
        dict(find_owners(transfers, own_accounts).rows()),
        find_named(transfers, books.numbers),
        dict(known.group_by("payer_account").agg(pl.col("customer").unique()).collect().rows()),
        {(customer, day, amount): name for customer, day, amount, name in typed.collect().rows()},
    )


def find_owners(transfers: StoredTransfers, own_accounts: pl.DataFrame) -> pl.DataFrame:
    """`key, customer` of the transfers into one customer's own account. Some banks give only the end of its number."""
    into = transfers.select("key", account=pl.coalesce("virtual_account", "account"))
    ids = transfers.select("key", account=pl.col("virtual_account").str.extract(rf"^\D*(\d{{{SHORTEST_ID},25}})$"))
    found = [into.join(own_accounts, on="account")]
    for length in ids["account"].str.len_chars().drop_nulls().unique():
        found.append(ids.join(own_accounts.with_columns(pl.col("account").str.tail(length)), on="account"))
    return pl.concat(found).select("key", "customer").unique().filter(pl.col("key").is_unique())


def find_named(transfers: StoredTransfers, numbers: pl.LazyFrame) -> dict[str, list[Named]]:
    """The documents that each title names, in its order."""
    numbers = numbers.with_columns(bare=bare_number(pl.col("number")))
    shapes = numbers.group_by(sign=pl.col("bare").str.head(1)).agg(pl.col("bare").str.len_chars().unique())
    lengths = dict(shapes.collect().rows())
    titles = transfers.select("key", "title").drop_nulls().iter_rows()
    mentions = {key: found for key, title in titles if (found := list(find_mentions(title, lengths)))}
    wanted = pl.Series([mention.bare for found in mentions.values() for mention in found], dtype=pl.String)
    documents = numbers.filter(pl.col("bare").is_in(wanted.implode())).collect().rows_by_key("bare", named=True)
    return {key: list(_read_mentions(found, documents)) for key, found in mentions.items()}


def _read_mentions(
    mentions: Sequence[Mention], documents: Mapping[str, Sequence[Mapping[str, Any]]]
) -> Iterator[Named]:
    hits = [
        (mention, document)
        for mention in mentions
        for document in documents.get(mention.bare, ())
        if is_written_like(mention, document["number"])
    ]
    hits = [(mention, document) for mention, document in hits if not any(is_part_of(mention, hit[0]) for hit in hits)]
    readings = Counter(mention.first for mention, _ in hits)
    for mention, document in hits:
        has_rival = readings[mention.first] > 1
        yield Named(document["customer"], document["bill"], document["owed"], document["is_by_ksef"], has_rival)
