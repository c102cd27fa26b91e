"""The tables of `master/` that documents and accounts need. No bill is worked out from them."""

from taryfa.tariff_tables.columns import Column, Table
from taryfa.tariff_tables.common_columns import CUSTOMER_ALIASES, NOTE

CUSTOMERS = Table(
    "customers",
    "The buyers' details, as they go on a bill.",
    (
        Column("customer", "id", "the id that contracts use", required=True, aliases=CUSTOMER_ALIASES),
        Column("name", "text", "", aliases=("nazwa", "imię i nazwisko")),
        Column("nip", "id", "the tax number; empty for a private person"),
        Column("address", "text", "", aliases=("adres",)),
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
        NOTE,
    ),
    key=("customer",),
    example="customer=K-001; name=Anna Przykładowa; address=ul. Długa 1 80-001 Gdańsk",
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
        NOTE,
    ),
    key=("id",),
    example="id=W-0001; customer=K-001; date=2022-08-10; amount=182.40",
)

ACCOUNT_TABLES = {table.name: table for table in (CUSTOMERS, PAYMENTS)}
