"""The tables of `master/` that documents and accounts need. No bill is worked out from them."""

from collections.abc import Iterator

import polars as pl

from taryfa.tariff_tables.tables.columns import Column, Rule, Table, passes
from taryfa.tariff_tables.tables.common_columns import CUSTOMER_ALIASES, FROM, NOTE, POINT, TO
from taryfa.tariff_tables.tables.identifiers import ABOUT_ACCOUNT, ABOUT_NIP, is_bank_account, is_nip


def customer_rules() -> Iterator[Rule]:
    is_foreign = pl.col("country").fill_null("PL") != "PL"
    yield Rule("nip", is_foreign | passes("nip", is_nip), f"{{cell}} is not a NIP: {ABOUT_NIP}")
    yield Rule("bank_account", passes("bank_account", is_bank_account), f"{{cell}} is no bank account: {ABOUT_ACCOUNT}")
    yield Rule("country", pl.col("country").str.contains("^[A-Z]{2}$"), "{cell} is no country's code, such as DE")


CUSTOMERS = Table(
    "customers",
    "The buyers' details, as they go on a bill. A bill keeps those that it was issued with.",
    (
        Column("customer", "id", "the id that contracts use", required=True, aliases=CUSTOMER_ALIASES),
        Column("name", "text", "as it goes on a bill", aliases=("nazwa", "imię i nazwisko")),
        Column("nip", "id", "the tax number; empty for a private person"),
        Column("address", "text", "as it goes on a bill", aliases=("adres",)),
        Column(
            "kind",
            "choice",
            "a commune (jst) or a VAT group, whose units are recipients",
            choices=("jst", "vat_group"),
            aliases=("rodzaj",),
        ),
        Column(
            "country",
            "text",
            "its two letters, for a foreign buyer, whose own tax number goes under nip",
            aliases=("kraj",),
        ),
        Column(
            "bank_account",
            "id",
            "the customer's own account to pay into, in place of the seller's",
            aliases=("rachunek", "konto"),
        ),
        Column("payment_days", "integer", "days from issue to due date", most=365, aliases=("termin płatności",)),
        Column(
            "interest_rate",
            "choice",
            "for late payment; if empty, civil in a household's group and commercial in any other",
            choices=("civil", "commercial"),
            aliases=("odsetki",),
        ),
        NOTE,
    ),
    key=("customer",),
    example="customer=K-001; name=Anna Przykładowa; address=ul. Długa 1 80-001 Gdańsk",
    rules=customer_rules,
    has_view=True,
)

PAYMENTS = Table(
    "payments",
    "Money that customers paid or were paid, and their opening balances.",
    (
        Column("id", "id", "the payment's own reference", required=True, aliases=("nr", "numer")),
        Column("customer", "id", "", required=True, aliases=CUSTOMER_ALIASES),
        Column("date", "date", "", required=True, aliases=("data", "data wpłaty")),
        Column(
            "amount",
            "decimal",
            "gross; an opening balance is positive where the customer owes it",
            required=True,
            least=None,
            places=2,
            unit="zł",
            aliases=("kwota",),
        ),
        Column("bill", "text", "the number of the bill that it pays; empty pays the oldest", aliases=("faktura",)),
        Column(
            "kind",
            "choice",
            "",
            default="payment",
            choices=("payment", "refund", "opening", "write_off"),
            aliases=("rodzaj",),
        ),
        Column("due_date", "date", "of an opening balance; if empty, its date", aliases=("termin płatności",)),
        NOTE,
    ),
    key=("id",),
    example="id=W-0001; customer=K-001; date=2022-08-10; amount=182.40",
    rules=lambda: [Rule("due_date", pl.col("kind") == "opening", "only an opening balance has a due date")],
)


def assignment_rules() -> Iterator[Rule]:
    is_ignored, has_customer = pl.col("ignore"), pl.col("customer").is_not_null()
    yield Rule("customer", is_ignored | has_customer, "name a customer, or set ignore to yes", even_if_empty=True)
    yield Rule("ignore", ~(is_ignored & has_customer), "money that is ignored has no customer; keep one of the two")
    yield Rule("bill", has_customer, "a bill needs its customer")


ASSIGNMENTS = Table(
    "assignments",
    "Whose the bank's transfers are, where they wait in unmatched_payments or were matched wrongly.",
    (
        Column("transfer", "id", "its key, as unmatched_payments shows it", required=True, aliases=("przelew", "key")),
        Column("customer", "id", "", aliases=CUSTOMER_ALIASES),
        Column("bill", "text", "the number of the bill that it pays; empty pays the oldest", aliases=("faktura",)),
        Column(
            "amount",
            "decimal",
            "in zł, with no sign: this row's part of a transfer that has several, or the worth of another currency",
            most=10**10,
            places=2,
            unit="zł",
            aliases=("kwota",),
        ),
        Column("ignore", "flag", "yes for money that is no customer's", default="no", aliases=("pomiń",)),
        NOTE,
    ),
    key=("transfer", "customer", "bill"),
    example="transfer=3f9a1c0b7d2e4f6a8b1c; customer=K-001",
    rules=assignment_rules,
)

OLDER_INVOICES = Table(
    "older_invoices",
    "Invoices of the system that billed before, for `backfill` to correct. A row for each point, period and VAT rate.",
    (
        Column("number", "id", "as it was printed", required=True, aliases=("numer", "faktura")),
        Column("issue_date", "date", "", required=True, aliases=("data wystawienia",)),
        POINT,
        Column("period_start", "date", "the first day", required=True, aliases=FROM),
        Column("period_end", "date", "the last day", required=True, aliases=TO),
        Column(
            "net",
            "decimal",
            "with any earlier corrections",
            required=True,
            most=10**9,
            places=2,
            unit="zł",
            aliases=("netto",),
        ),
        Column("vat", "decimal", "likewise", required=True, most=10**9, places=2, unit="zł"),
        Column("vat_pct", "decimal", "the VAT rate, as 23", required=True, most=99, places=2, aliases=("stawka vat",)),
        Column("kwh", "decimal", "the period's use, as invoiced", most=10**10, aliases=("zużycie",)),
        NOTE,
    ),
    key=("point", "period_start", "vat_pct"),
    example=(
        "number=E/17/2026; issue_date=2026-02-05; point=590000000000000001; period_start=2026-01-01; "
        "period_end=2026-01-31; net=200.00; vat=46.00; vat_pct=23"
    ),
    rules=lambda: [Rule("period_end", pl.col("period_start") <= pl.col("period_end"), "{cell} is before period_start")],
)

ACCOUNT_TABLES = {table.name: table for table in (CUSTOMERS, PAYMENTS, ASSIGNMENTS, OLDER_INVOICES)}
