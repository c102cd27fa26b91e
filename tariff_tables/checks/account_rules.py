"""What one cell of the customers' and the accounts' tables demands of another."""

from collections.abc import Callable, Iterator

import polars as pl

from taryfa.tariff_tables.checks.rules import Rule
from taryfa.tariff_tables.identifiers import ABOUT_ACCOUNT, ABOUT_NIP, is_bank_account, is_nip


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
    if name == "older_invoices":  # dates are in ISO form by now, and so compare as text
        yield Rule("period_end", pl.col("period_start") <= pl.col("period_end"), "{cell} is before period_start")
