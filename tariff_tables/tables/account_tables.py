"""The tables of `master/` that documents and accounts need. No bill is worked out from them."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from taryfa.tariff_tables.faults import message
from taryfa.tariff_tables.tables.columns import Column, Rule, Table, passes
from taryfa.tariff_tables.tables.common_columns import (
    CUSTOMER_ALIASES,
    FROM,
    NOTE,
    POINT,
    TO,
    VALID_FROM,
    VALID_TO,
    flag,
    money,
)
from taryfa.tariff_tables.tables.identifiers import is_bank_account, is_country, is_internal_id, is_nip

CUSTOMER = Column("customer", "id", "", required=True, aliases=CUSTOMER_ALIASES)
BILL = Column("bill", "text", "its number, or an opening balance's id", required=True, aliases=("faktura",))
PAID_BILL = replace(BILL, required=False, about="the number or opening balance that it pays; empty pays the oldest")
AMOUNT = money("amount", "gross", required=True, most=10**10, aliases=("kwota",))
DUE_DATE = Column("due_date", "date", "", required=True, aliases=("termin", "termin płatności"))
# One address, as any mail server takes it.
EMAIL = r"^[A-Za-z0-9_%+'=/&-]+(\.[A-Za-z0-9_%+'=/&-]+)*@([A-Za-z0-9]+(-+[A-Za-z0-9]+)*\.)+[A-Za-z]{2,}$"


def customer_rules() -> Iterator[Rule]:
    is_foreign = pl.col("country").fill_null("PL") != "PL"
    yield Rule(
        "nip", is_foreign | ~passes("nip", is_internal_id), message("{cell} is a unit's id: put it in internal_id")
    )
    yield Rule(
        "nip",
        is_foreign | passes("nip", is_nip),
        message("{cell} is not a NIP: ten digits, the last one a check digit"),
    )
    yield Rule(
        "internal_id", passes("internal_id", is_internal_id), message("{cell} is not a NIP, a dash and five digits")
    )
    no_account = message("{cell} is no bank account: 26 digits or an IBAN, with the right length and check digits")
    yield Rule("bank_account", passes("bank_account", is_bank_account), no_account)
    yield Rule(
        "country", passes("country", is_country), message("{cell} is no country's ISO code, such as DE, GB or GR")
    )
    yield Rule(
        "email", pl.col("email").str.contains(EMAIL), message("{cell} is not one e-mail address, as anna@example.pl")
    )
    is_lawful = (pl.col("interest_rate") == "civil") | ~pl.col("consumer")
    yield Rule("interest_rate", is_lawful, message("a consumer pays civil interest"))
    is_reachable = (pl.col("delivery") != "email") | pl.col("email").is_not_null()
    yield Rule("delivery", is_reachable, message("delivery by e-mail needs an address under email"))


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
            "for late payment; if empty, civil for a consumer and commercial for any other",
            choices=("civil", "commercial"),
            aliases=("odsetki",),
        ),
        Column("email", "text", "where documents and letters are sent", aliases=("adres e-mail", "mail")),
        Column(
            "postal_address",
            "text",
            "where they are posted, if not to the address",
            aliases=("adres korespondencyjny", "adres do korespondencji"),
        ),
        Column(
            "delivery",
            "choice",
            "if empty, by e-mail where there is one, and else by post",
            choices=("email", "post", "none"),
            aliases=("wysyłka", "doręczenie"),
        ),
        flag("consumer", "in civil law; if empty, whoever has no tax number", default=None, aliases=("konsument",)),
        flag("vulnerable", "protected from disconnection", aliases=("odbiorca wrażliwy",)),
        Column("internal_id", "id", "KSeF's id of a commune's unit, as 1234563218-00015", aliases=("IDWew",)),
        flag("related", "a related party, marked TP in JPK", aliases=("podmiot powiązany",)),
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
        CUSTOMER,
        Column("date", "date", "", required=True, aliases=("data", "data wpłaty")),
        money(
            "amount",
            "gross; an opening balance is positive where the customer owes it",
            required=True,
            least=None,
            aliases=("kwota",),
        ),
        PAID_BILL,
        Column(
            "kind",
            "choice",
            "",
            default="payment",
            choices=("payment", "refund", "opening", "write_off", "security", "security_return"),
            aliases=("rodzaj",),
        ),
        replace(DUE_DATE, required=False, about="of an opening balance; if empty, its date"),
        NOTE,
    ),
    key=("id",),
    example="id=W-0001; customer=K-001; date=2022-08-10; amount=182.40",
    rules=lambda: [Rule("due_date", pl.col("kind") == "opening", message("only an opening balance has a due date"))],
)


def assignment_rules() -> Iterator[Rule]:
    is_ignored, has_customer = pl.col("ignore"), pl.col("customer").is_not_null()
    yield Rule(
        "customer", is_ignored | has_customer, message("name a customer, or set ignore to yes"), even_if_empty=True
    )
    yield Rule(
        "ignore", ~(is_ignored & has_customer), message("money that is ignored has no customer; keep one of the two")
    )
    yield Rule("bill", has_customer, message("a bill needs its customer"))


ASSIGNMENTS = Table(
    "assignments",
    "Whose the bank's transfers are, where they wait in unmatched_payments or were matched wrongly.",
    (
        Column("transfer", "id", "its key, as unmatched_payments shows it", required=True, aliases=("przelew", "key")),
        replace(CUSTOMER, required=False),
        PAID_BILL,
        replace(AMOUNT, required=False, about="with no sign: this row's part of a transfer, or a currency's worth"),
        flag("ignore", "yes for money that is no customer's", aliases=("pomiń",)),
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
        money("net", "with any earlier corrections", required=True, most=10**9, aliases=("netto",)),
        money("vat", "likewise", required=True, most=10**9),
        Column("vat_pct", "decimal", "the VAT rate, as 23", required=True, most=99, places=2, aliases=("stawka vat",)),
        Column("kind", "choice", "", default="invoice", choices=("invoice", "forecast"), aliases=("rodzaj",)),
        Column("kwh", "decimal", "the period's use, as invoiced", most=10**10, aliases=("zużycie",)),
        NOTE,
    ),
    key=("point", "period_start", "vat_pct", "kind"),
    example=(
        "number=E/17/2026; issue_date=2026-02-05; point=590000000000000001; period_start=2026-01-01; "
        "period_end=2026-01-31; net=200.00; vat=46.00; vat_pct=23"
    ),
    rules=lambda: [
        Rule("period_end", pl.col("period_start") <= pl.col("period_end"), message("{cell} is before period_start"))
    ],
)

INSTALMENTS = Table(
    "instalments",
    "Agreed parts of a bill, whose due dates replace its own. They add up to the bill.",
    (CUSTOMER, BILL, DUE_DATE, AMOUNT, NOTE),
    key=("customer", "bill", "due_date"),
    example="customer=K-001; bill=FV/2026/000001; due_date=2026-05-15; amount=100.00",
    rules=lambda: [Rule("amount", pl.col("amount") > 0, message("an instalment is above zero"))],
)

DISPUTES = Table(
    "disputes",
    "Complaints. No letter is raised for a bill while one is open.",
    (
        CUSTOMER,
        BILL,
        replace(VALID_FROM, about="the day it came"),
        replace(VALID_TO, about="the day it was settled; empty while it is open"),
        NOTE,
    ),
    key=("customer", "bill", "valid_from"),
    example="customer=K-001; bill=FV/2026/000001; valid_from=2026-04-20",
)


def service_rules() -> Iterator[Rule]:
    is_exempt, is_cited = pl.col("vat_pct") == "zw", pl.col("exemption").is_not_null()
    yield Rule(
        "quantity", pl.col("quantity") > 0, message("it must be above zero; to take a sale back, delete its row")
    )
    is_possible = pl.col("quantity").cast(pl.Float64) * pl.col("rate").cast(pl.Float64) < 10**12
    yield Rule("rate", is_possible, message("times the quantity, it is more than any invoice can hold"))
    yield Rule("exemption", is_exempt, message("it is only for vat_pct=zw"))
    yield Rule(
        "exemption", ~is_exempt | is_cited, message("the invoice must cite what exempts the sale"), even_if_empty=True
    )


SERVICES = Table(
    "services",
    "Sales that are not energy, such as a connection. Each row is invoiced once, and an edit corrects it.",
    (
        Column("id", "id", "the sale's own reference", required=True, aliases=("nr", "numer")),
        CUSTOMER,
        Column("date", "date", "of the sale", required=True, aliases=("data", "data sprzedaży")),
        Column("description", "text", "as it goes on the invoice", required=True, aliases=("opis", "nazwa", "usługa")),
        Column("quantity", "decimal", "", default="1", most=10**9, aliases=("ilość",)),
        Column("unit", "text", "of the quantity", default="szt.", aliases=("jednostka", "jm")),
        Column("rate", "decimal", "the net price of one", required=True, most=10**9, unit="zł", aliases=("cena",)),
        Column(
            "vat_pct",
            "choice",
            "zw is exempt, and np outside the tax",
            required=True,
            choices=("23", "8", "5", "0", "zw", "np"),
            unit="%",
            aliases=("vat", "stawka vat"),
        ),
        Column("exemption", "text", "the provision that exempts it, for the invoice", aliases=("podstawa zwolnienia",)),
        replace(POINT, required=False, about="that it concerns, if any"),
        NOTE,
    ),
    key=("id",),
    example="id=U-001; customer=K-001; date=2026-03-12; description=Przyłączenie; rate=850.00; vat_pct=23",
    rules=service_rules,
)

ACCOUNT_TABLES = {
    table.name: table for table in (CUSTOMERS, PAYMENTS, ASSIGNMENTS, INSTALMENTS, DISPUTES, SERVICES, OLDER_INVOICES)
}
