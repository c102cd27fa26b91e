"""`demo`: a made-up portfolio, its first night, and the summer in which its invoices are paid."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from taryfa.flows.jobs.housekeeping import refresh
from taryfa.flows.jobs.nightly import nightly
from taryfa.flows.jobs.review import release
from taryfa.flows.new_workspace import make_workspace
from taryfa.flows.outcome import Outcome
from taryfa.flows.settings import FILE
from taryfa.flows.warehouse.opening import open_store
from taryfa.sample_data.portfolio import SETTINGS, write_portfolio, write_summer
from taryfa.sample_data.sites import AS_OF, LEFT_FOR_REVIEW
from taryfa.tariff_tables.faults import TaryfaError

MARK = "# The demo's workspace. Its seller, customers and readings are made up.\n"


def demo(workspace: Path) -> Outcome:
    """Fill a new or empty folder with a made-up portfolio, and bill it. In the demo's own, only run its night again."""
    settings = workspace / FILE
    if settings.is_file() and settings.read_bytes().startswith(MARK.encode()):
        return nightly(workspace, AS_OF)
    if workspace.exists() and any(workspace.iterdir()):
        raise TaryfaError(f"{workspace} is not empty. Name a new folder for the demo.")
    make_workspace(workspace)
    write_portfolio(workspace)
    settings.write_text(f"{MARK}\n{SETTINGS}\n{settings.read_text(encoding='utf-8')}", encoding="utf-8")
    night = nightly(workspace, AS_OF)

    is_left = pl.col("customer") == LEFT_FOR_REVIEW
    released = release(workspace, night.proposals.filter(~is_left)["proposal_id"].to_list(), issue_date=AS_OF)

    entries = open_store(workspace).scan("entries").collect()
    balances = entries.group_by("customer").agg(pl.sum("amount"))
    invoices = entries.filter(kind="invoice").sort("reference").select("customer", "reference", "amount")
    write_summer(workspace, dict(balances.rows()), {whose: (number, gross) for whose, number, gross in invoices.rows()})
    refresh(workspace)
    bills, due_in_ksef = pl.concat([night.bills, released.bills]), night.due_in_ksef + released.due_in_ksef
    return replace(night, bills=bills, due_in_ksef=due_in_ksef, proposals=night.proposals.filter(is_left))
