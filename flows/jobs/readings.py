"""`reading`: indexes that come by telephone or on paper."""

from pathlib import Path

import polars as pl

from taryfa.flows.arguments import Day, WrongCall, parse_day
from taryfa.flows.jobs.running import call, finish
from taryfa.flows.outcome import read_outcome
from taryfa.flows.steps.indexes import Indexes, cancel_reading, parse_indexes, store_reading
from taryfa.flows.steps.taking_inputs import take_inputs
from taryfa.flows.warehouse.run import start_run


def reading(
    workspace: Path,
    point: str,
    on: Day,
    index: Indexes = None,
    *,
    meter: str | None = None,
    read_by: str = "customer",
    invoice: bool = True,
    cancel: bool = False,
    dry_run: bool = False,
) -> pl.DataFrame:
    """Store a meter's indexes, or with `cancel` take that day's back. Returns each with what was used since the last.

    `index` is one number, a mapping of registers, or texts such as "night=1200". With `invoice=False` the reading
    is only kept, and ends no billing period.
    """
    if cancel != (index in (None, [], {})):
        raise WrongCall("give either the indexes, or cancel")
    if cancel and (read_by != "customer" or not invoice):
        raise WrongCall("cancel takes only the point, the day and the meter")
    day, indexes = parse_day(on, "on"), parse_indexes(index)
    with start_run(workspace, "reading") as run:
        call(take_inputs, run)
        if cancel:
            rows = cancel_reading(run, point, day, meter)
        else:
            rows = store_reading(run, point, day, indexes, meter=meter, read_by=read_by, is_control=not invoice)
        if not dry_run:
            finish(run, read_outcome(run), {"point": point, "on": day, "cancel": cancel})
    return rows
