"""A customer's account. It changes what is to be paid, and never a bill's net, VAT or gross.

ENTRIES are its movements: a debt is positive and `on` its due date, and money is negative and `on` the day from
which it counts.
"""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.transforms.calendar import on_a_working_day
from taryfa.transforms.exact import MONEY
from taryfa.transforms.invoicing.drafts import no_advances
from taryfa.transforms.receivables.interest import (
    DEBTORS,
    accrue_interest,
    add_debtors,
    find_daily_rates,
    with_chosen_rates,
)

ENTRIES = pl.Schema({"customer": pl.String(), "on": pl.Date(), "amount": MONEY, "debtor": pl.String()})
# What a customer who has left owes for paying late, beyond what its bills have charged, as of `date`.
CLOSING_INTEREST = pl.Schema({"customer": pl.String(), "date": pl.Date(), "amount": MONEY})


@dataclass(frozen=True)
class Accounts:
    """What moves some customers' accounts, up to the day of issue."""

    documents: pl.DataFrame  # each with the tariffs and the group of its first bill
    payments: pl.DataFrame
    deposits: pl.DataFrame  # customer, period_end, amount
    closing_interest: pl.DataFrame
    chosen_rates: pl.DataFrame  # customer, interest_rate


class LaidOut(NamedTuple):
    bills: pl.DataFrame  # each with its `debtor`
    entries: pl.DataFrame


@dataclass(frozen=True)
class Charged:
    drafts: pl.DataFrame  # with `interest`, `balance_before` and `amount_due`
    missing_rate: str | None = None


def settle_advances(drafts: pl.DataFrame, forecasts: pl.DataFrame, credits: pl.DataFrame) -> pl.DataFrame:
    """Add the `forecasts` and the `deposit` that each draft settles. A correction takes what its invoice did not."""
    drafts = drafts.with_columns(**no_advances())
    paid = credits.filter(pl.col("kind").is_in(["used", "refunded"])).drop_nulls("amount")
    found = [
        drafts.select("draft", "point_id", "customer", "covered_from", "covered_to")
        .join(forecasts.select("point_id", "customer", "period_start", "gross"), on=["point_id", "customer"])
        .filter(pl.col("period_start").is_between("covered_from", "covered_to"))
        .select("draft", forecasts="gross"),
        drafts.select("draft", "period").join(paid, on="period").select("draft", deposit="amount"),
    ]
    if "was_deposit" in drafts.columns:
        found.append(drafts.select("draft", forecasts=-pl.col("was_forecasts"), deposit=-pl.col("was_deposit")))
    sums = pl.concat(found, how="diagonal").group_by("draft").sum().cast({"forecasts": MONEY, "deposit": MONEY})
    return drafts.update(sums, on="draft") if len(sums) else drafts


def without_accounts(drafts: pl.DataFrame) -> Charged:
    """A team that keeps no payments here is shown no debts."""
    drafts = drafts.with_columns(interest=pl.lit(0, MONEY), balance_before=pl.lit(None, MONEY))
    return Charged(drafts.with_columns(amount_due=own_amount()))


def carry_accounts(
    drafts: pl.DataFrame, accounts: Accounts, catalog: Catalog, day: date, charges_interest: bool
) -> Charged:
    """Put the state of each customer's account on the documents that are about to be issued, a draft for each."""
    drafts, missing = drafts.with_columns(interest=pl.lit(0, MONEY)), None
    bills, entries = lay_out_accounts(accounts, catalog, drafts)
    if charges_interest and len(entries):
        rates = find_daily_rates(catalog, entries, day)
        drafts, missing = _add_interest(drafts, bills, accrue_interest(entries, rates.days, pl.lit(day))), rates.missing
    # An invoice bears all interest itself. A correction alone must not show interest that was paid as an overpayment.
    closing = accounts.closing_interest.join(drafts.filter(kind="invoice"), on="customer", how="anti")
    entries = pl.concat([entries, closing.with_columns(on="date", debtor=None).select(*ENTRIES).cast(ENTRIES)])
    drafts = drafts.join(find_carried(entries, bills, day), on="customer", how="left", maintain_order="left")
    return Charged(add_amounts_due(drafts.with_columns(pl.col("carried").fill_null(0))), missing)


def lay_out_accounts(accounts: Accounts, catalog: Catalog, drafts: pl.DataFrame | None = None) -> LaidOut:
    """An opening balance bears the rate of the customer's first draft or, with none, of its latest bill."""
    bills = add_debtors(accounts.documents, catalog, accounts.chosen_rates)
    bills = bills.with_columns(due_date=on_a_working_day(bills["due_date"]))  # the first release printed any day
    terms = [] if drafts is None else [add_debtors(drafts, catalog, accounts.chosen_rates)]
    unbilled = with_chosen_rates(accounts.payments.with_columns(debtor=pl.lit(DEBTORS[0])), accounts.chosen_rates)
    debtors = pl.concat(
        rows.select("customer", "debtor") for rows in (*terms, bills.sort("document_id", descending=True), unbilled)
    )
    payments = accounts.payments.join(debtors.unique("customer", keep="first"), on="customer")
    return LaidOut(bills, list_entries(bills, payments, accounts.deposits))


def find_leavers(contracts: pl.LazyFrame, moved: pl.LazyFrame, day: date) -> pl.Series:
    """The customers whose accounts have `moved`, and who have no contract that runs on `day` or later."""
    running = contracts.filter(pl.col("valid_to").fill_null(day) >= day)
    staying = running.select(customer=pl.coalesce("customer", "point"))
    return moved.unique().join(staying, on="customer", how="anti").collect().to_series()


def find_closing_interest(accounts: Accounts, catalog: Catalog) -> pl.DataFrame:
    """CLOSING_INTEREST up to each customer's last payment or invoice, so that it does not move from day to day."""
    invoiced = accounts.documents.filter(kind="invoice").select("customer", date="issue_date")
    ends = pl.concat([invoiced, accounts.payments.select("customer", "date")]).group_by("customer").max()
    bills, entries = lay_out_accounts(accounts, catalog)
    if entries.is_empty() or ends.is_empty():
        return CLOSING_INTEREST.to_frame()
    rates = find_daily_rates(catalog, entries, ends.select(pl.max("date")).item())
    accrued = accrue_interest(entries.join(ends, on="customer"), rates.days, pl.col("date"))
    owed = not_yet_charged(accrued, bills).join(ends, on="customer").filter(pl.col("accrued") != 0)
    return owed.select("customer", "date", amount=pl.col("accrued").cast(MONEY)).sort("customer")


def not_yet_charged(accrued: pl.DataFrame, bills: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([accrued, bills.select("customer", accrued=-pl.col("interest"))]).group_by("customer").sum()


def _add_interest(drafts: pl.DataFrame, bills: pl.DataFrame, accrued: pl.DataFrame) -> pl.DataFrame:
    """The customer's first invoice bears all that has accrued and not been charged. It may give some back."""
    owed = not_yet_charged(accrued, bills)
    first = drafts.filter(kind="invoice").unique("customer", keep="first").select("draft", "customer")
    return drafts.update(
        first.join(owed, on="customer").select("draft", interest=pl.col("accrued").cast(MONEY)), "draft"
    )


def list_entries(bills: pl.DataFrame, payments: pl.DataFrame, deposits: pl.DataFrame) -> pl.DataFrame:
    """ENTRIES, from bills with their `debtor`, from payments with theirs, and from deposits' `amount`s."""
    bills = bills.with_columns(amount=pl.col("gross") - pl.col("forecasts")).join(
        bills.select(corrects="document_id", invoice_due="due_date"), on="corrects", how="left"
    )
    # What a correction takes back was never owed, so it counts from the day on which the invoice fell due.
    returned_on = pl.min_horizontal("issue_date", "invoice_due")
    is_received = pl.col("kind").is_in(["payment", "write_off"])
    due = on_a_working_day(payments["due_date"].fill_null(payments["date"]))
    is_opening_debt = (pl.col("kind") == "opening") & (pl.col("amount") > 0)
    payments = payments.with_columns(
        pl.col("amount").cast(MONEY), on=pl.when(is_opening_debt).then(due).otherwise("date")
    )
    entries = [
        bills.with_columns(on=pl.when(pl.col("amount") > 0).then("due_date").otherwise(returned_on)),
        bills.with_columns(
            on=pl.when(pl.col("interest") > 0).then("due_date").otherwise("issue_date"), amount="interest", debtor=None
        ),
        payments.filter(~is_received),
        _apply_to_named_bills(payments.filter(is_received), bills).with_columns(-pl.col("amount")),
        deposits.with_columns(-pl.col("amount"), on="period_end", debtor=None),
    ]
    return pl.concat(rows.select(*ENTRIES).cast(ENTRIES) for rows in entries).filter(pl.col("amount") != 0)


def _apply_to_named_bills(received: pl.DataFrame, bills: pl.DataFrame) -> pl.DataFrame:
    """Money sent early for a named bill waits for that bill to fall due, and so eases no older debt."""
    named = bills.select("customer", "due_date", bill="number", owed=pl.col("amount") + pl.col("interest"))
    paid_before = pl.col("amount").cum_sum().over("customer", "bill") - pl.col("amount")
    room = (pl.col("owed").fill_null(0) - paid_before).clip(0)
    rows = (
        received.drop("due_date")
        .join(named, on=["customer", "bill"], how="left")
        .sort("date", "line")
        .with_columns(for_bill=pl.min_horizontal("amount", room).cast(MONEY))
    )
    return pl.concat(
        [
            rows.with_columns(on=pl.max_horizontal("date", "due_date"), amount="for_bill"),
            rows.with_columns(on="date", amount=(pl.col("amount") - pl.col("for_bill")).cast(MONEY)),
        ]
    )


def find_carried(entries: pl.DataFrame, bills: pl.DataFrame, day: date) -> pl.DataFrame:
    """What goes on a customer's next bill: an overpayment, or the overdue debt that no running bill asks for."""
    has_fallen = (pl.col("on") < day) | ((pl.col("on") == day) & (pl.col("amount") < 0))
    asked = (
        bills.filter(pl.col("due_date") >= day).group_by("customer").agg(asked=pl.col("balance_before").clip(0).sum())
    )
    overdue = (pl.col("fallen") - pl.col("asked").fill_null(0)).clip(0)
    return (
        entries.group_by("customer")
        .agg(balance=pl.sum("amount"), fallen=pl.col("amount").filter(has_fallen).sum())
        .join(asked, on="customer", how="left")
        .select("customer", carried=pl.when(pl.col("balance") < 0).then("balance").otherwise(overdue).cast(MONEY))
    )


def own_amount() -> pl.Expr:
    return (pl.col("gross") - pl.col("forecasts") - pl.col("deposit") + pl.col("interest")).cast(MONEY)


def add_amounts_due(drafts: pl.DataFrame) -> pl.DataFrame:
    """What is `carried` goes on the customer's first draft, and an overpayment runs on until it is used up."""
    owed = pl.col("carried") + own_amount().cum_sum().over("customer")
    asked_before = pl.col("owed").clip(0).cum_max().shift(fill_value=0).over("customer")
    return (
        drafts.with_columns(owed=owed)
        .with_columns(amount_due=(pl.col("owed") - asked_before).cast(MONEY))
        .with_columns(balance_before=(pl.col("amount_due") - own_amount()).cast(MONEY))
        .drop("owed", "carried")
    )
