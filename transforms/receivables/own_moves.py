"""Money that moves between the seller's own accounts, which is nobody's payment."""

import polars as pl

from taryfa.transforms.exact import MONEY
from taryfa.transforms.receivables.transfers import StoredTransfers

# A split payment's title: VAT act art. 108a(3). The bank moves the VAT on to the VAT account under the same title.
SPLIT_TITLE = r"/VAT/(?<vat>\d{1,10}[,.]\d\d)/IDC/(?<nip>\w+)/"


def is_from_own(accounts: pl.Series) -> pl.Expr:
    """A row that names one account as both parties' tells nothing."""
    other = pl.col("payer_account")
    return (other.is_in(accounts.implode()) & other.ne_missing(pl.col("account"))).fill_null(False)


def find_own_moves(transfers: StoredTransfers, own_accounts: pl.Series) -> pl.Series:
    """Their keys. The VAT of a split payment is told by its title too, so it wants all the transfers of its day."""
    text = pl.col("title").str.to_uppercase().str.replace_all(r"\s", "")
    split = transfers.filter(pl.col("title").str.contains("(?i)IDC")).select(
        "key", "account", "booked_on", "amount", text
    )
    vat = pl.col("title").str.extract(SPLIT_TITLE).str.replace(",", ".").cast(MONEY)
    legs = split.filter(pl.col("amount").abs() == vat)
    others = legs.join(split, on=["booked_on", "title"], suffix="_other").filter(pl.col("key") != pl.col("key_other"))
    amount, other = pl.col("amount"), pl.col("amount_other")
    is_second_leg = (other == -amount) & (pl.col("account") != pl.col("account_other"))
    moved = others.filter((other > amount.abs()) | is_second_leg.fill_null(False) | ((amount < 0) & (other > 0)))
    return pl.concat([transfers.filter(is_from_own(own_accounts))["key"], moved["key"]])
