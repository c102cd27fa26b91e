"""Who paid what. Nothing else decides it. Source: Civil Code art. 451.

Each account is gone through day by day, so what happens on a day never changes how it stood before. The accounts go
side by side: a turn takes every customer's next day.
"""

from dataclasses import dataclass, field

import polars as pl

from taryfa.transforms.exact import MONEY
from taryfa.transforms.receivables.account import (
    KIND,
    OF_DOCUMENT,
    ORDER,
    SECURITIES,
    Account,
    differences,
    negated,
    with_remainders,
)
from taryfa.transforms.schemas.accounts import ALLOCATIONS, Allocations
from taryfa.transforms.schemas.declaring import stage

NEVER_OWED = ("same_document", "taken_back")  # the rules that lower a debt; under the others, it is paid
# By content and not by id, so that the order in which entries were stored decides nothing. Interest goes before the
# principal of the same bill (art. 451 § 1).
OLDEST_FIRST = ("due_date", "date", "reference", KIND != "interest", "kind", "bill", "amount")
LAST_PAID_FIRST = ("credit_date", "credit_reference", "credit_bill", "due_date", "reference", "kind", "rule")
KEY = ("customer", "key")
POOL, ANY = pl.col("pool"), pl.lit("")


@stage
def allocate(account: Account, changed: pl.DataFrame) -> Allocations:
    """The rows to add once entries have been added or reversed. `changed` has the `customer` and `date` of each.

    What was allocated before a customer's first changed day stands, and only the entries then open are taken up.
    """
    since = changed.group_by("customer").agg(since=pl.min("date"))
    is_earlier = pl.col("date") < pl.col("since")
    entries = _with_pools(account.entries.filter(~KIND.is_in(SECURITIES)).join(since, on="customer"))
    stored = account.allocations.join(since, on="customer")
    before = Account(entries.filter(is_earlier), ALLOCATIONS.of(stored.filter(is_earlier)))
    book = _Book(entries, before.allocations, before.remainders)
    later = entries.filter(~is_earlier).with_columns(turn=pl.col("date").rank("dense").over("customer"))
    for turn in later.sort("turn").partition_by("turn", include_key=False):
        book.open_day(turn)
        _apply_rules(book, set(turn["kind"].unique()))
    return differences(pl.concat(book.made), ALLOCATIONS.of(stored.filter(~is_earlier)))


def _apply_rules(book: "_Book", kinds: set[str]) -> None:
    """One day's rules, in their order. Each pairs the open debits and credits that have the same key."""
    is_todays = pl.col("entry").is_in(book.today["entry"].implode())
    if kinds.intersection(("forecasts_settled", "deposit")):
        document = pl.when(KIND.is_in(OF_DOCUMENT)).then(pl.format("{} {}", "reference", "due_date"))
        book.pair("same_document", document, document)
    book.pair("taken_back", POOL, POOL, latest_first=True)
    # Where what is taken back has been used already, that use is undone first.
    is_lowering = (pl.col("left") < 0) & (KIND != "payment")
    for taker, side in ((KIND == "reversal", "credit_pool"), (is_lowering, "pool")):
        if book.undo(pl.when(taker).then(POOL), pl.col(side)):
            book.pair("taken_back", POOL, POOL, latest_first=True)
    book.pair("named", pl.col("reference"), pl.col("bill"))
    if kinds.intersection((ORDER, "refund")):
        book.pair(ORDER, pl.when(KIND == ORDER, is_todays).then(ANY), ANY)
        paid_out = pl.when(KIND == "refund", is_todays).then(ANY)
        book.undo(paid_out, pl.when(KIND == ORDER).then(ANY))
        book.pair("refund", paid_out, ANY)
    book.open = book.open.filter(KIND != ORDER)  # an order reserves what there is on its day, and is no debt
    book.pair("oldest", ANY, ANY)


@dataclass
class _Book:
    entries: pl.DataFrame
    earlier: Allocations
    open: pl.DataFrame  # entries, with what is `left`
    today: pl.DataFrame = field(init=False)
    made: list[Allocations] = field(default_factory=lambda: [ALLOCATIONS.empty()])

    def open_day(self, entries: pl.DataFrame) -> None:
        self.today = entries
        self.open = pl.concat([self.open, entries.with_columns(left="amount")])

    def pair(self, rule: str, debit_key: pl.Expr, credit_key: pl.Expr, *, latest_first: bool = False) -> None:
        debits = self.open.filter(pl.col("left") > 0, debit_key.is_not_null()).with_columns(key=debit_key)
        credits = self.open.filter(pl.col("left") < 0, credit_key.is_not_null()).with_columns(key=credit_key)
        if len(debits) and len(credits):
            found = _lay_end_to_end(
                debits.sort(OLDEST_FIRST, descending=latest_first).select(*KEY, debit="entry", amount="left"),
                credits.sort(OLDEST_FIRST).select(*KEY, credit="entry", amount=-pl.col("left")),
            )
            self._record(found.with_columns(rule=pl.lit(rule)))

    def undo(self, taker_key: pl.Expr, pair_key: pl.Expr) -> bool:
        """Undo the latest payments among the pairs of a key, as far as its takers are open. Says if there were any."""
        takers = self.open.select("customer", key=taker_key, amount=pl.col("left").abs()).drop_nulls()
        if takers.is_empty():
            return False
        so_far = Account(self.entries, pl.concat([self.earlier, *self.made])).of(takers["customer"])
        paid = so_far.pairs().filter(~pl.col("rule").is_in(NEVER_OWED))
        # Orders may be for different bank accounts, so a refund closes the one of its amount first.
        fitting = takers.select("customer", whole="amount", fits=True).unique()
        paid = paid.with_columns(whole=pl.when(KIND == ORDER).then(pl.sum("amount").over("debit")).cast(MONEY))
        paid = paid.join(fitting, on=["customer", "whole"], how="left")
        paid = paid.sort(pl.col("fits").is_not_null(), *LAST_PAID_FIRST, descending=True)
        undone = _lay_end_to_end(
            paid.select("customer", "debit", "credit", "rule", "amount", key=pair_key), takers.with_columns(taker=True)
        )
        self._record(negated(undone))
        return len(undone) > 0

    def _record(self, found: pl.DataFrame) -> None:
        if len(found):
            made = ALLOCATIONS.of(found.join(self.today.select("customer", "date").unique(), on="customer"))
            self.made.append(made)
            self.open = with_remainders(self.entries, self.open.select("entry", amount="left"), made)


def _lay_end_to_end(one: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    """Within each KEY, set two rows of amounts side by side. Each stretch that both cover has the columns of both."""
    one, other = (a.join(b, on=KEY, how="semi", maintain_order="left") for a, b in ((one, other), (other, one)))
    if one.is_empty():
        return one.hstack(other.drop(*KEY, "amount"))
    reach = pl.col("amount").cum_sum().over(KEY)
    return (
        pl.concat([one.with_columns(reach), other.with_columns(reach)], how="diagonal")
        .sort(*KEY, "amount")
        .with_columns(
            pl.exclude(*KEY, "amount").backward_fill().over(KEY),
            amount=(pl.col("amount") - pl.col("amount").shift(fill_value=0).over(KEY)).cast(MONEY),
        )
        .filter(pl.col("amount") > 0)
        .drop_nulls()
    )


def _with_pools(entries: pl.DataFrame) -> pl.DataFrame:
    """Add `pool`, which an entry shares with what it takes back: a bill, the interest charged, or a payment."""
    is_of_bill = KIND.is_in(OF_DOCUMENT) | ((KIND == "opening") & (pl.col("amount") > 0))
    pool = pl.coalesce(
        pl.when(KIND == "interest").then(KIND),
        pl.when(is_of_bill).then("bill " + pl.coalesce("bill", "reference")),
        pl.when(KIND == "payment").then("payment " + pl.col("reference")),
    )
    entries = entries.with_columns(pool=pool)
    if "reversal" not in entries["kind"]:
        return entries
    return entries.update(_find_reversed(entries), on=["customer", "kind", "reference"])


def _find_reversed(entries: pl.DataFrame) -> pl.DataFrame:
    """The `pool` of each bank's reversal: the customer's latest payment of that amount that is not yet reversed."""
    whole = (
        entries.filter(KIND.is_in(["payment", "reversal"]), (KIND == "reversal").any().over("customer"))
        .group_by("customer", "date", "kind", "reference")
        .agg(pl.sum("amount").abs(), pl.first("pool"))
        .sort("date", "kind", "reference")
    )
    payments: dict[object, list[str]] = {}
    found = []
    for customer, _, kind, reference, amount, pool in whole.rows():
        in_force = payments.setdefault((customer, amount), [])
        if kind == "payment":
            in_force.append(pool)
        elif in_force:
            found.append((customer, kind, reference, in_force.pop()))
    return pl.DataFrame(found, dict.fromkeys(("customer", "kind", "reference", "pool"), pl.String), orient="row")
