"""What one cell of the customers' and the accounts' tables demands of another."""

from collections.abc import Callable, Iterator

import polars as pl

from taryfa.tariff_tables.checks.rules import Rule
from taryfa.tariff_tables.tables.identifiers import ABOUT_ACCOUNT, ABOUT_NIP, is_bank_account, is_nip


def account_rules(name: str, texts: pl.DataFrame) -> Iterator[Rule]:
    def passes(column: str, check: Callable[[str], bool]) -> pl.Expr:
        return ~pl.col(column).is_in([text for text in texts[column].drop_nulls().unique() if not check(text)])

    if name == "customers":
        is_foreign = pl.col("country").fill_null("PL") != "PL"
        yield Rule("nip", is_foreign | passes("nip", is_nip), f"{{cell}} is not a NIP: {ABOUT_NIP}")
        yield Rule(
            "bank_account", passes("bank_account", is_bank_account), f"{{cell}} is no bank account: {ABOUT_ACCOUNT}"
        )
        yield Rule("country", pl.col("country").str.contains("^[A-Z]{2}$"), "{cell} is no country's code, such as DE")
    if name == "payments":
        is_opening = pl.col("kind").fill_null("") == "opening"
        yield Rule("due_date", is_opening | pl.col("due_date").is_null(), "only an opening balance has a due date")
    if name == "assignments":
        is_ignored, has_customer = pl.col("ignore").fill_null("no") == "yes", pl.col("customer").is_not_null()
        yield Rule("customer", is_ignored | has_customer, "name a customer, or set ignore to yes")
        yield Rule("ignore", ~(is_ignored & has_customer), "money that is ignored has no customer; keep one of the two")
        yield Rule("bill", has_customer | pl.col("bill").is_null(), "a bill needs its customer")
    if name == "older_invoices":  # dates are in ISO form by now, and so compare as text
        yield Rule("period_end", pl.col("period_start") <= pl.col("period_end"), "{cell} is before period_start")
