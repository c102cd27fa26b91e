"""The proposals that wait. Their lines are written once, and the small table of their heads is replaced."""

from collections.abc import Sequence

import polars as pl

from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.warehouse.points import find_points
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.invoicing.drafts import Drafted, make_drafted, rekey, row_numbers
from taryfa.transforms.review.waiting import write_ids

DETAILS = ("proposal_lines", "proposal_vat", "proposal_facts")
IS_OPEN = pl.col("dismissed").is_null()
NOT_WAITING = message(
    "No proposal {ids} is waiting. One that was issued, or whose inputs have changed, is gone; `taryfa review` shows "
    "those that wait now. Nothing was changed."
)


def find_proposals(store: Store, ids: Sequence[int] | None, points: pl.Series | None = None) -> pl.DataFrame:
    """These proposals, even if dismissed. With no ids, all that are open."""
    rows = store.scan("proposals", points)
    if ids is None:
        return rows.filter(IS_OPEN).sort("proposal_id").collect()
    found = rows.filter(pl.col("proposal_id").is_in(ids)).sort("proposal_id").collect()
    if unknown := set(ids) - set(found["proposal_id"]):
        raise Refusal(NOT_WAITING, argument="proposals", ids=write_ids(unknown))
    return found


def open_proposals(store: Store, points: Sequence[str] | None, ids: Sequence[int] | None = None) -> pl.DataFrame:
    """`find_proposals`, for points that a person names."""
    return find_proposals(store, ids, None if points is None else find_points(store, points)["point_id"])


def rows_of_proposals(store: Store, table: str, proposals: pl.DataFrame) -> pl.DataFrame:
    rows = store.scan(table, proposals["point_id"])
    return rows.filter(pl.col("proposal_id").is_in(proposals["proposal_id"].implode())).collect()


def read_as_drafted(store: Store, proposals: pl.DataFrame) -> Drafted:
    """Proposals as the drafts that they were, in the order given."""
    lines, vat, facts = (
        rekey(
            rows_of_proposals(store, table, proposals), "proposal_id", proposals["proposal_id"], row_numbers(proposals)
        )
        for table in DETAILS
    )
    return make_drafted(
        proposals.with_row_index("draft"), lines.sort("draft", "line_no"), vat.sort("draft", "vat_rate"), facts
    )


def take_ids(store: Store, known: pl.Series) -> pl.Series:
    """Give each draft that has no `proposal_id` the next one."""
    last = store.manifest.state.get("proposals", 0)
    store.manifest.state["proposals"] = last + known.null_count()
    return known.fill_null(known.is_null().cum_sum().cast(pl.Int64) + last)


def add_details(store: Store, drafted: Drafted, ids: pl.Series) -> None:
    for table, rows in drafted.details(drafted.bills.select(ids, "point_id")).items():
        store.append(f"proposal_{table}", rows)


def replace_proposals(store: Store, proposals: pl.DataFrame, doubts: pl.DataFrame) -> None:
    """The lines of a proposal that is gone go with it, a file at a time."""
    is_live = pl.col("proposal_id").is_in(proposals["proposal_id"].implode())
    if not store.scan("proposals").filter(~is_live).head(1).collect().is_empty():
        for table in DETAILS:
            for entry in store.entries(table):
                rows = store.read_entry(table, entry)
                if len(live := rows.filter(is_live)) < len(rows):
                    store.retire(table, [entry])
                    store.append(table, live)
    store.replace("proposals", proposals.sort("proposal_id"))
    store.replace("proposal_doubts", doubts.sort("proposal_id", "code", "source"))
