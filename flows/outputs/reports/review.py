"""What waits, or what a dry run would issue, with all that a person needs to judge it."""

import polars as pl

from taryfa.flows.warehouse.ledger import Ledger, own_bills, rows_of, with_documents
from taryfa.flows.warehouse.proposals import find_proposals, rows_of_proposals
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.invoicing.work import invoices_in_force

OF_LINE = ("month", "component", "variant", "zone", "quantity", "unit", "rate", "rate_unit", "net", "tariff")
SHOWN = (
    *("proposal_id", "number", "kind", "point", "customer", "buyer_name", "period_start", "period_end", "kwh"),
    *("net", "vat", "gross", "deposit", "reason", "code", "why", "corrects_number", "was_kwh", "was_net"),
    *("previous_start", "previous_end", "previous_kwh", "previous_gross", "lines"),
)


def preview(store: Store, proposal_ids: pl.Series) -> pl.DataFrame:
    """The same for the bills of a run that has not committed, and then for these proposals of its."""
    run_id = store.manifest.version
    bills = own_bills(store).collect()
    earlier = Ledger(store, bills["point_id"], before_run=run_id).bills(
        bills.select("point_id", first_day="period_start")
    )
    was = invoices_in_force(earlier).select(corrects="invoice", was_kwh="kwh", was_net="net")
    bills = (
        with_documents(store, bills, ("number", "buyer_name"))
        .join(_nested(rows_of(store, "bill_lines", bills), "bill_id"), on="bill_id", how="left")
        .join(was, on="corrects", how="left")
        .with_columns(code=pl.lit(None, pl.String), why=pl.lit(None, pl.String))
        .sort("bill_id")
    )
    waiting = describe_proposals(store, find_proposals(store, proposal_ids.to_list()))
    return pl.concat([_in_context(store, bills), waiting])


def describe_proposals(store: Store, proposals: pl.DataFrame) -> pl.DataFrame:
    lines = _nested(rows_of_proposals(store, "proposal_lines", proposals), "proposal_id")
    described = proposals.join(lines, on="proposal_id", how="left", maintain_order="left")
    return _in_context(store, described.with_columns(number=pl.lit(None, pl.String)))


def _nested(lines: pl.DataFrame, key: str) -> pl.DataFrame:
    return lines.cast({pl.Categorical: pl.String}).sort(key, "line_no").group_by(key).agg(lines=pl.struct(OF_LINE))


def _in_context(store: Store, rows: pl.DataFrame) -> pl.DataFrame:
    """Add the number of the invoice that each would correct, and the point's invoice for the period before."""
    first = rows.select(pl.min("period_start")).item()
    bills = Ledger(store, rows["point_id"]).of_year_before(first).collect()
    corrected = with_documents(store, bills.filter(pl.col("bill_id").is_in(rows["corrects"].implode())), ["number"])
    previous = invoices_in_force(bills.filter(pl.col("kind") != "forecast", pl.col("service").is_null())).select(
        "point_id", previous_start="covered_from", previous_end="covered_to", previous_kwh="kwh", previous_gross="gross"
    )
    return (
        rows.with_row_index("row")
        .sort("period_start")
        .join_asof(
            previous.sort("previous_end"),
            left_on="period_start",
            right_on="previous_end",
            by="point_id",
            allow_exact_matches=False,
            check_sortedness=False,
        )
        .join(corrected.select(corrects="bill_id", corrects_number="number"), on="corrects", how="left")
        .sort("row")
        .select(SHOWN)
    )
