"""Money that moves between the seller's own accounts, which is nobody's payment."""

import polars as pl

from taryfa.transforms.exact import MONEY
from taryfa.transforms.receivables.transfers import StoredTransfers

# A split payment's title: VAT act art. 108a(3). The bank repeats it, among words of its own, when it moves the VAT.
SPLIT_TITLE = r"/VAT/(?<vat>[0-9]{1,10}(?:[,.][0-9]{1,2})?)/IDC/(?<nip>[\w-]+)/(?:INV/(?<bill>.*?)(?:/TXT|$))?"


def is_from_own(accounts: pl.Series) -> pl.Expr:
    """A row that names one account as both parties' tells nothing."""
    other = pl.col("payer_account")
    return (other.is_in(accounts.implode()) & other.ne_missing(pl.col("account"))).fill_null(False)


def find_own_moves(transfers: StoredTransfers, own_accounts: pl.Series) -> pl.Series:
    """Their keys. The VAT of a split payment is told by its title too, so it wants all the transfers of its day."""
    text = pl.col("title").str.to_uppercase().str.replace_all(r"\s", "")
    split = transfers.filter(pl.col("title").str.contains("(?i)IDC"))
    split = split.select("key", "account", "booked_on", "amount", text.str.extract_groups(SPLIT_TITLE)).unnest("title")
    split = split.with_columns(pl.col("vat").str.replace(",", ".").cast(MONEY), pl.col("bill").fill_null(""))
    legs = split.filter(pl.col("amount").abs() == pl.col("vat"))
    others = legs.join(split, on=["booked_on", "vat", "nip", "bill"], suffix="_other")
    amount, other = pl.col("amount"), pl.col("amount_other")
    is_second_leg = (other == -amount) & (pl.col("account") != pl.col("account_other"))
    is_of_larger = other.abs() > amount.abs()  # of a payment to us, or of ours, for which the VAT account pays the VAT
    moved = others.filter(is_of_larger | is_second_leg.fill_null(False) | ((amount < 0) & (other > 0)))
    return pl.concat([transfers.filter(is_from_own(own_accounts))["key"], moved["key"]])
