"""Revenue that was earned and not yet billed on a day, for the whole workspace. It changes nothing."""

from datetime import date
from pathlib import Path

import polars as pl

from taryfa.flows import arguments
from taryfa.flows.messages import message
from taryfa.flows.messages.holds import add_reasons
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.progress import track
from taryfa.flows.settings import load_settings
from taryfa.flows.steps.taking_inputs import with_todays_inputs
from taryfa.flows.warehouse.engine_inputs import gather_inputs
from taryfa.flows.warehouse.ledger import Ledger, with_documents
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import current_versions, scan_master
from taryfa.transforms.days import DAY
from taryfa.transforms.invoicing.accrual import ACCRUED, accrue, list_accrued
from taryfa.transforms.rating.contracts.batches import split_windows
from taryfa.transforms.schemas.rating import Windows


def find_accrual(workspace: Path, day: date | None) -> pl.DataFrame:
    """By default, at the end of yesterday."""
    if (day := day or arguments.today() - DAY) >= arguments.today():
        text = message("{day} has not ended, and days that have not happened are never estimated.")
        raise Refusal(text, argument="as_of", day=day)
    with with_todays_inputs(workspace) as store:
        contracts = scan_master(store, current_versions(store), "contracts").filter(pl.col("valid_from") <= day)
        windows = contracts.group_by("point_id").agg(first_day=pl.min("valid_from"), last_day=pl.lit(day))
        batches = split_windows(
            windows.sort("point_id").collect(), contracts, load_settings(workspace).run.batch_points
        )
        found = [_of_batch(store, batch, day) for batch in track(batches, "Accruing")]
    return pl.concat([ACCRUED.empty(), *found]).sort("point", "period_start")


def _of_batch(store: Store, windows: Windows, day: date) -> pl.DataFrame:
    inputs = gather_inputs(store, current_versions(store), windows["point_id"])
    issued = with_documents(store, Ledger(store, windows["point_id"]).bills(), ("issue_date",))
    bills, held = accrue(inputs, windows, issued.filter(pl.col("issue_date") <= day), day)
    return list_accrued(bills, add_reasons(held))
