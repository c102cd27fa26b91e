"""The warehouse's tables, format 1. A later release may add columns; files that lack them read as null."""

from typing import Any

import polars as pl

from taryfa.flows.warehouse.flat_schemas import FLAT_TABLES
from taryfa.transforms.charges.prosumers.lots import CREDITS
from taryfa.transforms.exact import MONEY, QUANTITY, RATE
from taryfa.transforms.inputs import STORED_INDEXES, STORED_PRICES, STORED_TOTALS, SUMS
from taryfa.transforms.meter_data import INSTANT, SERIES


def _of(kind: Any, *names: str) -> dict[str, Any]:
    return dict.fromkeys(names, kind)


# A file of readings has only the series that were sent.
READINGS = pl.Schema(
    {"point_id": pl.Int32(), "start": INSTANT, "minutes": pl.Int16(), "quality": pl.Int8(), "file_id": pl.Int32()}
    | _of(pl.Int64, *SERIES)
)
PERIOD = {"point_id": pl.Int32} | _of(pl.String, "point", "customer") | _of(pl.Date, "period_start", "period_end")
AMOUNTS = _of(MONEY, "net", "vat", "gross")
VAT_RATE = pl.Decimal(6, 4)

# A correction's amounts are differences. From `covered_from` on, its columns give the corrected state.
BILLS = pl.Schema(
    {"bill_id": pl.Int64}
    | _of(pl.String, "number", "kind")
    | PERIOD
    | _of(pl.Date, "issue_date", "due_date")
    | AMOUNTS
    | {"corrects": pl.Int64, "reason": pl.String, "run_id": pl.Int32}
    | _of(pl.Date, "covered_from", "covered_to")  # null once the invoice is reversed
    | _of(pl.String, "group", "distribution_tariff", "sale_tariff", "meter_clock", "estimate_method")
    | _of(QUANTITY, "contracted_power_kw", "kwh", "estimated_kwh", "annual_kwh")
    | {"excise": pl.Boolean, "readings_version": pl.Int32}
    | _of(pl.String, "buyer_name", "buyer_nip", "buyer_address")
    | _of(pl.String, "seller_name", "seller_nip", "seller_address", "seller_bank_account")
    # The customer's account as the bill found it: amount_due = gross - forecasts - deposit + interest + balance_before.
    | _of(MONEY, "forecasts", "deposit", "interest", "balance_before", "amount_due")
)
BILL_LINES = pl.Schema(
    {"bill_id": pl.Int64, "line_no": pl.Int32, "point_id": pl.Int32}
    | _of(pl.Date, "month", "date_from", "date_to")
    | _of(pl.Categorical(), "component", "variant", "zone", "unit", "rate_unit")
    | _of(pl.Categorical(), "tariff", "tariff_group", "determinant", "clause", "rate_source")
    | {"quantity": QUANTITY, "rate": RATE, "unit_price": RATE, "net": MONEY, "vat_rate": VAT_RATE}
    | _of(pl.Boolean, "is_estimated", "is_confirmed", "vat_per_line")
)

TABLES = {
    "points": pl.Schema({"point_id": pl.Int32, "point": pl.String}),
    "readings": READINGS,  # all that was delivered
    "replaced": READINGS,  # the values among them that have given way, or were withdrawn
    "sums": SUMS,
    "totals": STORED_TOTALS,
    "indexes": STORED_INDEXES,
    "market_prices": STORED_PRICES,
    # A file that is read in parts takes the ids up to `last_file_id`.
    "files": pl.Schema(
        _of(pl.Int32, "file_id", "last_file_id")
        | _of(pl.String, "name", "sha256", "given_point", "format")
        | _of(pl.Int64, "size", "rows")
        | _of(pl.Int32, "run_id", "withdrawn_in")
    ),
    "bills": BILLS,
    "bill_lines": BILL_LINES,
    "bill_vat": pl.Schema(
        {"bill_id": pl.Int64(), "point_id": pl.Int32(), "vat_rate": VAT_RATE} | _of(MONEY, "net", "vat")
    ),
    # `kind` is fault, outlier (until released), or stale (an issued bill that cannot be worked out afresh).
    "held": pl.Schema(PERIOD | _of(pl.String, "kind", "reason") | {"run_id": pl.Int32}),
    # What a fresh workspace would bill and the ledger does not. `kind` is limit, review or held.
    "unbilled": pl.Schema(PERIOD | {"bill_id": pl.Int64} | AMOUNTS | _of(pl.String, "kind", "reason")),
    "credits": pl.Schema(PERIOD | {name: kind for name, kind in CREDITS.items() if name != "period"}),
    "warnings": pl.Schema(
        {"point_id": pl.Int32} | _of(pl.Date, "date_from", "date_to") | _of(pl.String, "point", "kind", "message")
    ),
    # Changes of the master tables, tariffs and settings that no whole night has looked into yet.
    "changes": pl.Schema(
        _of(pl.Int32, "point_id", "run_id") | _of(pl.Date, "since", "until") | _of(pl.String, "cause")
    ),
    **FLAT_TABLES,
    # `inputs`, `options` and `summary` are JSON.
    "runs": pl.Schema(
        {"run_id": pl.Int32}
        | _of(INSTANT, "started_at", "finished_at")
        | _of(pl.String, "command", "options", "inputs", "summary", "taryfa_version")
    ),
}
