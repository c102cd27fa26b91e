"""Working an old run's bills out again, from the inputs and the readings that it had."""

import json
from collections.abc import Iterator

import polars as pl
from pydantic import TypeAdapter

from taryfa import __version__
from taryfa.flows.progress import track
from taryfa.flows.steps.books import read_books
from taryfa.flows.steps.drafting import draft
from taryfa.flows.warehouse.ledger import IS_ENTERED, Ledger, rows_of, with_documents
from taryfa.flows.warehouse.queries.audits import FINDINGS
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import scan_master
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.invoicing.differences import LINE_KEY
from taryfa.transforms.invoicing.drafts import Drafted
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.rating.contracts.batches import split_windows
from taryfa.transforms.review.waiting import as_backfilled

BILL = ("point_id", "service", "kind", "customer", "period_start", "period_end", "corrects")
COMPARED = {
    "bills": ("covered_from", "covered_to", "net", "own_vat", "buyer_name", "buyer_nip"),
    "bill_lines": (*LINE_KEY, "quantity", "net"),
    "bill_vat": ("vat_rate", "net", "own_vat", "exact_vat"),
}


def replay_run(store: Store, run_id: int, batch_points: int) -> tuple[int, pl.DataFrame]:
    """How many bills the run issued, and FINDINGS for those that now come out differently."""
    runs = store.scan("runs").collect()
    if run_id not in runs["run_id"]:
        raise TaryfaError(f'There is no run {run_id}. `taryfa sql "FROM runs"` lists them.')
    record = runs.row(by_predicate=pl.col("run_id") == run_id, named=True)
    issued = store.scan("bills").filter(~IS_ENTERED, run_id=run_id)
    ends = [pl.col("period_end"), pl.col("covered_to")]
    windows = (
        issued.group_by("point_id")
        .agg(first_day=pl.min_horizontal(ends).min(), last_day=pl.max_horizontal(ends).max())
        .sort("point_id")
        .collect()
    )
    if windows.is_empty():
        return 0, FINDINGS.to_frame()
    request = TypeAdapter(Request).validate_python(json.loads(record["options"]) | {"releases": None})
    versions, found, count = json.loads(record["inputs"]), [FINDINGS.to_frame()], 0
    is_fresh = pl.col("readings_version") == run_id
    for batch in track(split_windows(windows, scan_master(store, versions, "contracts"), batch_points), "Replaying"):
        bills = with_documents(
            store, store.scan("bills", batch["point_id"]).filter(~IS_ENTERED, run_id=run_id).collect()
        )
        # A correction that a tariff's limit has held down rests on older readings.
        asked = as_backfilled(request, bills.drop_nulls("proposal_id").with_columns(beyond_limits=is_fresh))
        books = read_books(Ledger(store, batch["point_id"], before_run=run_id), versions, batch, asked)
        drafted = draft(books, asked)[1].drafted
        count += len(bills)
        found += _differences(store, bills, drafted)
    version = record["taryfa_version"]
    remark = f"; taryfa {version} issued it, and {__version__} has worked it out now" * (version != __version__)
    return count, pl.concat(found).with_columns(pl.col("finding") + remark)


def _differences(store: Store, bills: pl.DataFrame, drafted: Drafted) -> Iterator[pl.DataFrame]:
    keyed = drafted.bills.select("draft", *BILL)
    pairs = bills.select("bill_id", *BILL).join(keyed, on=BILL, nulls_equal=True).select("bill_id", "draft")
    drafts = {"bills": drafted.bills, "bill_lines": drafted.lines, "bill_vat": drafted.vat}
    for table, columns in COMPARED.items():
        stored = bills if table == "bills" else rows_of(store, table, bills)
        fresh = drafts[table].join(pairs, on="draft")
        if table != "bill_lines":  # a share of a collective document's VAT is for the audits to check
            own_vat = pl.when(pl.col("invoice_group" if table == "bills" else "exact_vat").is_null()).then("vat")
            stored, fresh = stored.with_columns(own_vat=own_vat), fresh.with_columns(own_vat=own_vat)
        both = pl.concat(rows.select("bill_id", *columns, side=side) for rows, side in ((stored, -1), (fresh, 1)))
        differing = both.group_by("bill_id", *columns).agg(pl.sum("side")).filter(pl.col("side") != 0)
        wrong = bills.join(differing, on="bill_id", how="semi")
        yield wrong.select(
            audit=pl.lit("replay"), point="point", finding=pl.format(f"{{}} comes out differently in {table}", "number")
        )
        bills = bills.join(wrong, on="bill_id", how="anti")
