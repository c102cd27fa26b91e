"""Format 2 parts each bill from its document, and keeps what waits as proposals."""

from datetime import date

import polars as pl

from taryfa.flows.warehouse.storage.store import Store

MONEY = pl.Decimal(18, 2)
OF_BOTH = ("kind", "customer", "net", "vat", "gross", "forecasts", "deposit", "corrects", "run_id")
OF_DOCUMENT = (
    *("number", "issue_date", "due_date", "interest", "balance_before", "amount_due"),
    *("buyer_name", "buyer_nip", "buyer_address", "seller_name", "seller_nip", "seller_address", "seller_bank_account"),
)
WHOSE = ("point_id", "point", "customer", "period_start", "period_end")


def migrate(store: Store) -> None:
    _part_bills_from_documents(store)
    _propose_what_waits(store)


def _part_bills_from_documents(store: Store) -> None:
    """Each bill was its own document, so the document takes the bill's id. No value changes."""
    for entry in store.entries("bills"):
        rows = pl.read_parquet(store.verified(entry), glob=False).with_columns(document_id="bill_id")
        store.retire("bills", [entry])
        store.manifest.add("bills", [store.write("bills", rows.drop(OF_DOCUMENT), entry.month_start)])
        documents = rows.select("document_id", *OF_BOTH, *OF_DOCUMENT, first_bill_id="bill_id")
        for (month,), of_month in documents.group_by(pl.col("issue_date").dt.month_start().alias("month")):
            store.manifest.add("documents", [store.write("documents", of_month, month)])
    store.manifest.state["documents"] = store.manifest.state.get("bills", 0)


def _read(store: Store, table: str, kind: str) -> list[pl.DataFrame]:
    return [pl.read_parquet(store.verified(entry), glob=False).filter(kind=kind) for entry in store.entries(table)]


def _propose_what_waits(store: Store) -> None:
    """Format 1 kept the amounts of what waited, and no lines. The next run that looks at it adds them."""
    reviewed = [
        rows.select(*WHOSE, "net", "vat", "gross", corrects="bill_id", code=pl.lit("unworked"), why="reason")
        for rows in _read(store, "unbilled", "review")
    ]
    # An outlier's amount stood only in its reason, whose words that format fixed.
    net = pl.col("reason").str.extract(r"^its (\S+) zł net").cast(MONEY)
    outliers = [
        rows.select(*WHOSE, net=net, corrects=pl.lit(None, pl.Int64), code=pl.lit("outlier"), why="reason")
        for rows in _read(store, "held", "outlier")
    ]
    if not any(map(len, (*reviewed, *outliers))):
        return
    due_to = date.fromisoformat(store.manifest.state.get("night", {}).get("due_to", "1900-01-01"))
    proposals = (
        pl.concat([*reviewed, *outliers], how="diagonal")
        .sort("point_id", "period_start", "corrects", nulls_last=True)
        .with_columns(
            proposal_id=pl.int_range(1, pl.len() + 1, dtype=pl.Int64),
            kind=pl.when(pl.col("corrects").is_null()).then(pl.lit("invoice")).otherwise(pl.lit("correction")),
            first_day="period_start",
            last_day="period_end",
            has_credit=False,
            run_id=pl.lit(_last_run(store), pl.Int32),
            ended_by=pl.max_horizontal("period_end", due_to),
            is_whole=False,
        )
    )
    store.manifest.add("proposals", [store.write("proposals", proposals)])
    doubts = proposals.select("proposal_id", "point_id", code=pl.lit("unworked"))
    store.manifest.add("proposal_doubts", [store.write("proposal_doubts", doubts)])
    store.manifest.state["proposals"] = len(proposals)


def _last_run(store: Store) -> int:
    runs = (pl.read_parquet(store.verified(entry), glob=False)["run_id"] for entry in store.entries("runs"))
    return int(max(run_id for ids in runs for run_id in ids))
