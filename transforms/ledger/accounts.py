"""A customer's account. It changes what is to be paid, and never a bill's net, VAT or gross.

ENTRIES are its movements: a debt is positive and `on` its due date, and money is negative and `on` the day from
which it counts.
"""

from datetime import date

import polars as pl

from taryfa.transforms.exact import MONEY, fine, to_grosz

ENTRIES = pl.Schema({"customer": pl.String(), "on": pl.Date(), "amount": MONEY, "debtor": pl.String()})
DEBTORS = ("household", "business")  # whose rate of interest a debt bears; interest itself bears none
PERCENT_DAYS_A_YEAR = 100 * 365


def settle_advances(
    drafts: pl.DataFrame, issued: pl.DataFrame, forecasts: pl.DataFrame, credits: pl.DataFrame
) -> pl.DataFrame:
    """Add the `forecasts` and the `deposit` that each draft settles. A correction takes what its invoice did not."""
    drafts = drafts.with_columns(forecasts=pl.lit(0, MONEY), deposit=pl.lit(0, MONEY))
    paid = credits.filter(pl.col("kind").is_in(["used", "refunded"])).drop_nulls("amount")
    found = [
        drafts.select("draft", "point_id", "customer", "covered_from", "covered_to")
        .join(forecasts.select("point_id", "customer", "period_start", "gross"), on=["point_id", "customer"])
        .filter(pl.col("period_start").is_between("covered_from", "covered_to"))
        .select("draft", forecasts="gross"),
        drafts.select("draft", "period").join(paid, on="period").select("draft", deposit="amount"),
    ]
    if "corrects" in drafts.columns:
        earlier = issued.select(-pl.col("forecasts", "deposit"), corrects=pl.coalesce("corrects", "bill_id"))
        found.append(drafts.select("draft", "corrects").join(earlier, on="corrects").drop("corrects"))
    sums = pl.concat(found, how="diagonal").group_by("draft").sum().cast({"forecasts": MONEY, "deposit": MONEY})
    return drafts.update(sums, on="draft") if len(sums) else drafts


def list_entries(bills: pl.DataFrame, payments: pl.DataFrame, deposits: pl.DataFrame) -> pl.DataFrame:
    """ENTRIES, from bills with their `debtor`, from payments with theirs, and from deposits' `amount`s."""
    bills = bills.with_columns(amount=pl.col("gross") - pl.col("forecasts")).join(
        bills.select(corrects="bill_id", invoice_due="due_date"), on="corrects", how="left"
    )
    # What a correction takes back was never owed, so it counts from the day on which the invoice fell due.
    returned_on = pl.min_horizontal("issue_date", "invoice_due")
    is_received = pl.col("kind").is_in(["payment", "write_off"])
    payments = payments.with_columns(pl.col("amount").cast(MONEY))
    entries = [
        bills.with_columns(on=pl.when(pl.col("amount") > 0).then("due_date").otherwise(returned_on)),
        bills.with_columns(
            on=pl.when(pl.col("interest") > 0).then("due_date").otherwise("issue_date"), amount="interest", debtor=None
        ),
        payments.filter(~is_received).with_columns(on="date"),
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
        received.join(named, on=["customer", "bill"], how="left")
        .sort("date", "line")
        .with_columns(for_bill=pl.min_horizontal("amount", room).cast(MONEY))
    )
    return pl.concat(
        [
            rows.with_columns(on=pl.max_horizontal("date", "due_date"), amount="for_bill"),
            rows.with_columns(on="date", amount=(pl.col("amount") - pl.col("for_bill")).cast(MONEY)),
        ]
    )


def accrue_interest(entries: pl.DataFrame, rates: pl.DataFrame, day: date) -> pl.DataFrame:
    """Each customer's `accrued` simple interest, from the day after a due date through the day of payment or `day`.

    Debts and money are each laid end to end, oldest first, so that every stretch of złoty has one due date and one
    day of payment. `rates` has `debtor, on, percent` for every day. Source: Civil Code art. 451 and 481.
    """
    reach = pl.col("amount").abs().cum_sum().over("customer")
    debts, money = (
        entries.filter(side).sort("on", "debtor").with_columns(reach=reach)
        for side in (pl.col("amount") > 0, pl.col("amount") < 0)
    )
    marks = [
        debts.select("customer", "reach", due="on", debtor=pl.col("debtor").fill_null("")),
        money.select("customer", "reach", paid="on"),
    ]
    stretches = (
        pl.concat(marks, how="diagonal")
        .sort("customer", "reach")
        .with_columns(
            pl.col("due", "debtor", "paid").backward_fill().over("customer"),
            amount=pl.col("reach") - pl.col("reach").shift(fill_value=0).over("customer"),
        )
        .with_columns(paid=pl.min_horizontal("paid", day))
        .filter(pl.col("paid") > pl.col("due"))
    )
    running = rates.sort("on").select("debtor", "on", total=pl.col("percent").cum_sum().over("debtor"))
    return (
        stretches.join(running.rename({"on": "due", "total": "by_due"}), on=["debtor", "due"])
        .join(running.rename({"on": "paid", "total": "by_paid"}), on=["debtor", "paid"])
        .group_by("customer")
        .agg(accrued=(fine("amount") * fine(pl.col("by_paid") - pl.col("by_due"))).sum())
        .with_columns(accrued=to_grosz(fine("accrued") / fine(PERCENT_DAYS_A_YEAR)))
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
