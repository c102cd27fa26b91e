"""A made-up bank statement, in MT940."""

from decimal import Decimal

from taryfa.sample_data.parties import CUSTOMERS, SELLER, iban

OWN_ACCOUNTS = {customer.customer: customer.bank_account for customer in CUSTOMERS}
# The day, the amount, the account that was paid into, the payer's account and name, and the title.
TRANSFERS = (
    ("260520", "130.00", OWN_ACCOUNTS["K-017"], iban("999000040000000055500017"), "PAWEL NIEBYLY", "za prad"),
    ("260619", "110.00", None, iban("999000040000000055500017"), "PAWEL NIEBYLY", "energia"),
    ("260622", "120.00", None, iban("999000040000000055500099"), "PRZYKLADOWA ANNA", "za prad"),
)


def write_statement() -> str:
    """The first is matched by its account, the second by its payer, and the third waits, with a candidate."""
    entries = "".join(
        f":61:{day}{day[2:]}C{amount.replace('.', ',')}NTRFNONREF\n"
        f":86:911 TRANSAKCJA COLLECT; {f'ID IPH: {into[-12:]}; ' if into else ''}Z RACH.: {account[2:]};\n"
        f"OD: {payer}; TYT.: {title}; TNR: {day}000000001.000001\n"
        for day, amount, into, account, payer, title in TRANSFERS
    )
    closing = str(sum(Decimal(amount) for _, amount, *_ in TRANSFERS)).replace(".", ",")
    head = f":20:ST260630\n:25:{SELLER['bank_account']}\n:28C:1/1\n:60F:C260501PLN0,00\n"
    return f"{head}{entries}:62F:C260630PLN{closing}\n-\n"
