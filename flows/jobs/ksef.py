"""The jobs that deal with KSeF. Their steps are in delivery/ksef/."""

from pathlib import Path

import polars as pl

from taryfa.flows.delivery.ksef.collecting import ksef_status
from taryfa.flows.delivery.ksef.recording import ksef_record
from taryfa.flows.delivery.ksef.sending import ksef_send
from taryfa.flows.outputs.tax.ksef_duty import find_unsent
from taryfa.flows.settings import load_settings
from taryfa.flows.warehouse.opening import open_store

__all__ = ["ksef_record", "ksef_send", "ksef_status", "ksef_unsent"]


def ksef_unsent(workspace: Path) -> pl.DataFrame:
    """The `number, customer, issue_date, gross, due_by, state` of businesses' documents that have no KSeF number."""
    return find_unsent(open_store(workspace), load_settings(workspace))
