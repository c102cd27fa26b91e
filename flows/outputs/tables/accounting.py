"""Bills as tables for accounting: the ledger's own rows."""

from collections.abc import Iterator

import polars as pl

from taryfa.flows.outputs.tax.ksef_duty import read_ksef_numbers
from taryfa.flows.warehouse.ledger import rows_of, with_documents
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.exact import MONEY
from taryfa.transforms.receivables.amount_due import OWN_AMOUNT

BATCH = 50_000  # bills
WHOSE = ("bill_id", "number", "kind", "point", "customer")
DATES = ("period_start", "period_end", "issue_date", "due_date")
AMOUNTS = ("net", "vat", "gross")
BUYER = ("buyer_name", "buyer_nip", "buyer_address")
# Each exported table's columns. Forecasts are no sales, so they stand apart, where no sum takes them in.
COLUMNS = {
    "bills": (
        *(*WHOSE, *DATES, *AMOUNTS, "forecasts", "deposit", "interest", "balance_before", "amount_due"),
        *("corrects", "corrects_number", "reason", *BUYER, "group", "distribution_tariff", "sale_tariff"),
        *("buyer_country", "recipient", "recipient_name", "recipient_nip", "contract_number", "ksef_number"),
        *("service", "untaxed"),
    ),
    "bill_lines": (
        *(*WHOSE, "line_no", "month", "date_from", "date_to", "tariff", "component", "variant", "zone", "quantity"),
        *("unit", "rate", "rate_unit", "net", "vat_rate", "clause", "is_estimated", "is_confirmed"),
    ),
    "bill_vat": (*WHOSE, "issue_date", "vat_rate", "net", "vat"),
    "forecasts": (*WHOSE, *DATES, *AMOUNTS, "amount_due", "corrects", *BUYER),
}


def accounting_tables(store: Store, chosen: pl.DataFrame) -> dict[str, Iterator[pl.DataFrame]]:
    """Each table's batches, which are read when they are asked for."""
    is_forecast = pl.col("kind") == "forecast"
    return {
        table: _batches(store, table, chosen.filter(is_forecast if table == "forecasts" else ~is_forecast))
        for table in COLUMNS
    }


def _batches(store: Store, table: str, chosen: pl.DataFrame) -> Iterator[pl.DataFrame]:
    numbers = read_ksef_numbers(store) if table == "bills" else pl.DataFrame()
    for batch in chosen.iter_slices(BATCH) if len(chosen) else [chosen]:
        rows = with_documents(store, rows_of(store, "bills", batch))
        if table in ("bills", "forecasts"):
            rows = _share_account(rows)
        if table == "bills":
            corrections = rows.drop_nulls("corrects").with_columns(bill_id="corrects")
            invoices = with_documents(store, rows_of(store, "bills", corrections), ["number"])
            invoices = invoices.select(corrects="bill_id", corrects_number="number")
            rows = rows.join(invoices, on="corrects", how="left").join(numbers, on="document_id", how="left")
        elif table != "forecasts":
            rows = rows_of(store, table, batch).join(rows.select(*WHOSE, "issue_date"), on="bill_id")
        order = [name for name in ("bill_id", "line_no", "vat_rate") if name in COLUMNS[table]]
        yield rows.select(COLUMNS[table]).cast({pl.Categorical: pl.String}).sort(order)


def _share_account(bills: pl.DataFrame) -> pl.DataFrame:
    """A document's interest and balance stand on its first bill, so that sums over bills are the document's."""
    is_first = pl.col("bill_id") == pl.col("first_bill_id")
    own = [
        pl.when(is_first | pl.col(name).is_null()).then(name).otherwise(0).cast(MONEY)
        for name in ("interest", "balance_before")
    ]
    return bills.with_columns(own).with_columns(
        amount_due=(OWN_AMOUNT + pl.col("balance_before").fill_null(0)).cast(MONEY)
    )
