"""Putting the state of each customer's account on the bills that are about to be issued."""

import logging
from datetime import date

import polars as pl

from taryfa.flows.warehouse.store import Store
from taryfa.flows.warehouse.versions import current_versions, read_catalog, scan_master
from taryfa.tariff_tables.catalog import Catalog
from taryfa.transforms.days import DAY
from taryfa.transforms.exact import FINE, MONEY
from taryfa.transforms.ledger.accounts import (
    DEBTORS,
    accrue_interest,
    add_amounts_due,
    find_carried,
    list_entries,
    own_amount,
)

OF_BILLS = (
    *("bill_id", "number", "corrects", "customer", "issue_date", "due_date", "run_id", "group"),
    *("distribution_tariff", "sale_tariff", "gross", "forecasts", "deposit", "interest", "balance_before"),
)
log = logging.getLogger("taryfa")


def carry_accounts(store: Store, drafts: pl.DataFrame, day: date, charges_interest: bool) -> pl.DataFrame:
    """Add `interest`, `balance_before` and `amount_due`. A team that keeps no payments here is shown no debts."""
    versions = current_versions(store)
    drafts = drafts.with_columns(pl.col("forecasts", "deposit").fill_null(0), interest=pl.lit(0, MONEY))
    if "payments" not in versions and not charges_interest:
        return drafts.with_columns(amount_due=own_amount())

    catalog = read_catalog(store, versions)
    is_theirs = pl.col("customer").is_in(drafts["customer"].unique().implode())
    bills = _add_debtors(store.scan("bills").filter(is_theirs).select(OF_BILLS).collect(), catalog)
    debtors = _add_debtors(drafts, catalog).unique("customer", keep="first").select("customer", "debtor")
    payments = scan_master(store, versions, "payments").filter(is_theirs, pl.col("date") <= day).collect()
    # The table of credits learns of this run's bills only at its end.
    deposits = [
        store.scan("credits").filter(is_theirs, pl.col("kind").is_in(["used", "refunded"])).collect(),
        bills.filter(run_id=store.manifest.version).with_columns(period_end="issue_date", amount="deposit"),
    ]
    entries = list_entries(
        bills,
        payments.join(debtors, on="customer"),
        pl.concat(rows.select("customer", "period_end", "amount") for rows in deposits),
    )
    if charges_interest and len(entries):
        drafts = _add_interest(drafts, bills, accrue_interest(entries, _daily_rates(catalog, entries, day), day))
    drafts = drafts.join(find_carried(entries, bills, day), on="customer", how="left", maintain_order="left")
    return add_amounts_due(drafts.with_columns(pl.col("carried").fill_null(0)))


def _add_debtors(bills: pl.DataFrame, catalog: Catalog) -> pl.DataFrame:
    key = ["distribution_tariff", "sale_tariff", "group"]
    terms = bills.select(key).unique()
    groups = [catalog.group(distribution or sale, group) for distribution, sale, group in terms.rows()]
    debtors = pl.Series("debtor", [DEBTORS[not (group and group.household)] for group in groups], pl.String)
    return bills.join(terms.with_columns(debtors), on=key, nulls_equal=True, maintain_order="left")


def _add_interest(drafts: pl.DataFrame, bills: pl.DataFrame, accrued: pl.DataFrame) -> pl.DataFrame:
    """The customer's first invoice bears all that has accrued and not been charged. It may give some back."""
    owed = pl.concat([accrued, bills.select("customer", accrued=-pl.col("interest"))]).group_by("customer").sum()
    first = drafts.filter(kind="invoice").unique("customer", keep="first").select("draft", "customer")
    return drafts.update(
        first.join(owed, on="customer").select("draft", interest=pl.col("accrued").cast(MONEY)), "draft"
    )


def _daily_rates(catalog: Catalog, entries: pl.DataFrame, last: date) -> pl.DataFrame:
    """`debtor, on, percent`. Days with no rate bear nothing now, and are caught up once their row is added."""
    first = min(entries.select(pl.min("on")).item(), last)
    rows = catalog.rates.filter(component="interest")
    bounds = {first, *rows["valid_from"], *(day + DAY for day in rows["valid_to"].drop_nulls())}
    days = pl.date_range(first, last, eager=True).to_frame("on")
    found = [pl.DataFrame(schema={"on": pl.Date, "percent": FINE, "debtor": pl.String})]
    for debtor in entries["debtor"].drop_nulls().unique():
        facts = {"household": "yes" if debtor == "household" else "no"}
        rates = {day: catalog.figure("interest", day, facts) for day in sorted(bounds) if first <= day <= last}
        if fault := next((rate.fault for rate in rates.values() if rate.fault), None):
            log.warning("Some interest is not charged yet: %s", fault)
        steps = pl.DataFrame(
            {"on": list(rates), "percent": pl.Series([rate.rate for rate in rates.values()], dtype=FINE)}
        )
        found.append(days.join_asof(steps, on="on").with_columns(pl.col("percent").fill_null(0), debtor=pl.lit(debtor)))
    return pl.concat(found)
