"""Numbering the drafts and writing them into the ledger. Only the run's own process does this."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl

from taryfa.flows.orders import Order
from taryfa.flows.steps.accounts import carry_accounts
from taryfa.flows.steps.drafting import Drafts
from taryfa.flows.warehouse.ledger import issue
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.store import Store, read_arrow
from taryfa.flows.warehouse.versions import POINT_COLUMNS, current_versions, scan_master
from taryfa.transforms.days import overlaps

STANDING = ("held", "unbilled", "credits", "warnings")


def issue_batch(run: Run, order: Order, folder: Path) -> None:
    drafts = Drafts.read(folder)
    if len(drafts.bills):
        with run.changing() as store:
            bills = carry_accounts(store, drafts.bills, order.issue_date, run.settings.accounts.interest)
            details = {"bill_lines": drafts.bill_lines, "bill_vat": drafts.bill_vat}
            issue(store, bills, details, run.settings, order.issue_date)
    del drafts
    with suppress(OSError):  # this only saves space, and a second try of the step would issue the batch twice
        for name in ("bills", "bill_lines", "bill_vat"):
            (folder / f"{name}.arrow").unlink()


def update_standing(run: Run, order: Order, folders: Sequence[Path]) -> Path:
    """Replace what was said of the examined periods. Returns a folder with this run's own rows of those tables."""
    (found := run.work / "standing").mkdir(exist_ok=True)
    if not folders:
        return found
    windows = pl.scan_ipc([folder.parent / "windows.arrow" for folder in folders], glob=False)
    examined = pl.scan_ipc([folder / "examined.arrow" for folder in folders], glob=False)
    with run.changing() as store:
        for table in STANDING:
            new = pl.concat(read_arrow(folder / f"{table}.arrow") for folder in folders)
            new = (
                _name_warnings(store, new) if table == "warnings" else new.with_columns(run_id=pl.lit(run.id, pl.Int32))
            )
            old = store.scan(table).with_row_index("row").collect()
            if len(old):
                outdated = _outdated(table, old.lazy(), windows, examined, order).select("row").collect()
                old = old.join(outdated, on="row", how="anti", maintain_order="left")
            rows = pl.concat([old.drop("row"), new], how="diagonal")
            if table == "held":  # a hold that goes on keeps the run in which it began
                rows = _keep_first_run(rows, store.scan(table).collect())
            store.replace(table, rows.sort(pl.exclude("run_id")))
            new.write_ipc(found / f"{table}.arrow")
    return found


def _outdated(
    table: str, old: pl.LazyFrame, windows: pl.LazyFrame, examined: pl.LazyFrame, order: Order
) -> pl.LazyFrame:
    if table == "warnings":
        is_within = overlaps("date_from", "date_to", "first_day", "last_day")
        return old.join(windows, on="point_id").filter(is_within | (pl.col("kind") == "qualification"))
    touched = old.join(examined, on="point_id").filter(overlaps("period_start", "period_end", "date_from", "date_to"))
    if table == "credits":
        return touched.filter("is_settled")
    ended = old.join(windows, on="point_id").filter(pl.col("period_end").is_between("first_day", "last_day"))
    rows = pl.concat([touched.select("row", "kind"), ended.select("row", "kind")])
    return rows if order.corrects else rows.filter(pl.col("kind").is_in(["fault", "outlier"]))


def _keep_first_run(rows: pl.DataFrame, before: pl.DataFrame) -> pl.DataFrame:
    key = [name for name in before.columns if name != "run_id"]
    return (
        rows.join(before, on=key, how="left", suffix="_first")
        .with_columns(run_id=pl.coalesce("run_id_first", "run_id"))
        .drop("run_id_first")
    )


def _name_warnings(store: Store, warnings: pl.DataFrame) -> pl.DataFrame:
    """Add `point`. A store's sub-meters need no contract of their own."""
    if warnings.is_empty():
        return warnings.with_columns(point=pl.lit(None, pl.String))
    contracts = scan_master(store, current_versions(store), "contracts")
    sub_meters = (
        contracts.unpivot([name for name in POINT_COLUMNS.values() if name != "point_id"]).drop_nulls().collect()
    )
    is_sub_meter = pl.col("point_id").is_in(sub_meters["value"].implode()) & (pl.col("kind") == "no_contract")
    return warnings.filter(~is_sub_meter).join(store.scan("points", warnings["point_id"]).collect(), on="point_id")
