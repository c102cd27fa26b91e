"""The entries that an account's sources call for, and the rows that bring a stored account to them."""

import polars as pl

from taryfa.transforms.receivables.account import IS_IN_BALANCE, KIND, ORDER, Account, negated, net
from taryfa.transforms.receivables.allocation import allocate
from taryfa.transforms.schemas.accounts import ENTRIES, MOVEMENTS, Entries, Movements
from taryfa.transforms.schemas.declaring import stage

IDENTITY = tuple(name for name in MOVEMENTS if name != "amount")  # no two entries that stand agree in all of these
AMOUNT = pl.col("amount")


@stage
def of_documents(documents: pl.DataFrame) -> Movements:
    """Each document has the number of the one that it corrects as `bill`."""
    rows = documents.rename({"number": "reference", "issue_date": "date"})
    parts = [
        rows.with_columns(amount="gross"),
        rows.with_columns(kind=pl.lit("forecasts_settled"), amount=-pl.col("forecasts")),
        rows.with_columns(kind=pl.lit("deposit"), amount=-pl.col("deposit")),
        rows.with_columns(kind=pl.lit("interest"), amount="interest", bill=None),
    ]
    return pl.concat(map(MOVEMENTS.of, parts)).filter(AMOUNT != 0)


@stage
def of_payments(payments: pl.DataFrame) -> Movements:
    """A security that is returned against a named bill is set off: it pays that bill, and no money moves."""
    rows = payments.with_columns(KIND.cast(pl.String), pl.coalesce("due_date", "date"), reference="id")
    set_off = rows.filter(KIND == "security_return", pl.col("bill").is_not_null()).with_columns(kind=pl.lit("set_off"))
    is_received = KIND.is_in(["payment", "write_off", "security", "set_off"])
    return MOVEMENTS.of(
        pl.concat([rows, set_off]).with_columns(
            amount=pl.when(is_received).then(-AMOUNT).otherwise(AMOUNT),
            bill=pl.when(is_received | (AMOUNT < 0)).then("bill"),
        )
    )


@stage
def of_postings(postings: pl.DataFrame) -> Movements:
    """The bank's transfers that have found their customer."""
    is_received = pl.col("posted") > 0
    kind = pl.coalesce(
        pl.when(KIND.str.starts_with("security")).then(
            pl.when(is_received).then(pl.lit("security")).otherwise(pl.lit("security_return"))
        ),
        pl.when(is_received).then(pl.lit("payment")),
        pl.when("is_reversal").then(pl.lit("reversal")),
        pl.lit("refund"),
    )
    return MOVEMENTS.of(
        _with_kinds_of_reversed(postings).with_columns(
            date="booked_on",
            due_date="booked_on",
            kind=kind,
            reference="key",
            bill=pl.when(is_received).then("bill"),
            amount=-pl.col("posted"),
        )
    )


def _with_kinds_of_reversed(postings: pl.DataFrame) -> pl.DataFrame:
    """A bank's reversal undoes the latest transfer of its amount. If that was a security, so is the reversal."""
    if not postings["is_reversal"].any():
        return postings
    is_reversal = pl.col("is_reversal")
    undone = pl.when(is_reversal).then(-pl.col("posted")).otherwise("posted")
    latest = pl.when(~is_reversal).then(KIND.fill_null("payment")).forward_fill().over("customer", undone)
    rows = postings.sort("booked_on", "is_reversal", "key")
    return rows.with_columns(kind=pl.coalesce(KIND, pl.when(is_reversal).then(latest)))


@stage
def of_decisions(decisions: pl.DataFrame) -> Movements:
    """A cancellation names its order as `bill`, and takes off it what was not paid out."""
    rows = decisions.with_columns(due_date="date")
    parts = [
        rows.filter(decision="refund").with_columns(kind=pl.lit(ORDER), reference=pl.format("refund {}", "run_id")),
        negated(rows.filter(decision="refund_cancelled")).with_columns(kind=pl.lit(ORDER), reference="bill", bill=None),
        negated(rows.filter(decision="interest_returned")).with_columns(
            kind=pl.lit("interest"), reference=pl.lit("waived")
        ),
        rows.filter(decision="compensation").with_columns(
            kind=pl.lit("compensation"), reference=pl.lit("compensation")
        ),
    ]
    return pl.concat(map(MOVEMENTS.of, parts))


@stage
def number_entries(movements: pl.DataFrame, last_entry: int, run_id: int) -> Entries:
    ids = pl.int_range(pl.len(), dtype=pl.Int64) + last_entry + 1
    reverses = pl.col("reverses") if "reverses" in movements.columns else None
    return ENTRIES.of(movements.with_columns(entry=ids, reverses=reverses, run_id=run_id))


@stage
def find_changes(standing: Entries, wanted: Movements, last_entry: int, run_id: int) -> Entries:
    """A reversal for each entry that is no longer wanted, and then the new ones."""
    wanted = net(wanted, IDENTITY)
    gone, new = (
        a.join(b, on=[*MOVEMENTS], how="anti", nulls_equal=True).sort(IDENTITY)
        for a, b in ((standing, wanted), (wanted, standing))
    )
    rows = pl.concat([negated(gone).select(*MOVEMENTS, reverses="entry"), new], how="diagonal")
    return number_entries(rows, last_entry, run_id)


def entries_in_force(entries: Entries) -> Entries:
    reversed_ids = entries["reverses"].drop_nulls()
    if reversed_ids.is_empty():
        return entries
    return entries.filter(pl.col("reverses").is_null(), ~pl.col("entry").is_in(reversed_ids.implode()))


def find_credited(stored: pl.LazyFrame, new: Entries) -> pl.Series:
    """The customers whose new entries may meet a credit: a new one, an overpayment, or one that is dated no earlier."""
    is_recent = pl.col("date") >= pl.lit(new["date"].min(), pl.Date)
    accounts = (
        stored.filter(IS_IN_BALANCE)
        .group_by("customer")
        .agg(balance=AMOUNT.sum(), least=AMOUNT.min(), is_recent=is_recent.any())
    )
    meeting = accounts.filter((pl.col("balance") < 0) | (pl.col("is_recent") & (pl.col("least") < 0)))
    return pl.concat([meeting.select("customer").collect(), new.filter(AMOUNT < 0).select("customer")]).to_series()


def enter(account: Account, changes: Entries) -> Account:
    """The account with these rows. The allocations that they call for come after those that it had."""
    entries = entries_in_force(pl.concat([account.entries, changes]))
    made = allocate(Account(entries, account.allocations), changes)
    return Account(entries, pl.concat([account.allocations, made]))
