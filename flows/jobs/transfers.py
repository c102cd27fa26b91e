"""`assign`: a person says whose a transfer is."""

from decimal import Decimal
from pathlib import Path

import polars as pl

from taryfa.flows.arguments import WrongCall
from taryfa.flows.jobs.running import call, finish
from taryfa.flows.outcome import read_outcome
from taryfa.flows.steps.accounting import update_accounts
from taryfa.flows.steps.assigning import find_transfer, store_assignment, undo_assignment
from taryfa.flows.steps.taking_inputs import take_inputs
from taryfa.flows.warehouse.run import start_run

SHOWN = ("amount", "currency", "payer_name", "title", "customer", "bill", "posted", "kind", "matched_by", "why")


def assign(
    workspace: Path,
    transfer: str,
    customer: str | None = None,
    *,
    bill: str | None = None,
    amount: Decimal | str | int | None = None,
    kind: str | None = None,
    ignore: bool = False,
    undo: bool = False,
    only_waiting: bool = False,
    dry_run: bool = False,
) -> pl.DataFrame:
    """Say whose a transfer is, by any unique start of its key. Returns how it stands then, a row for each part.

    With `amount` it is one part of it. `kind` is payment, refund, security or security_return. `ignore` says that it is
    no customer's, and `undo` takes back all that was said. `only_waiting` refuses one that has been settled meanwhile.
    """
    if [bool(customer), ignore, undo].count(True) != 1 or (not customer and (bill or kind)) or (undo and amount):
        raise WrongCall("give a customer, or else ignore or undo the transfer")
    with start_run(workspace, "assign") as run:
        call(take_inputs, run)
        call(update_accounts, run)
        key = find_transfer(run, transfer, only_waiting)
        if undo:
            call(undo_assignment, run, key)
        else:
            call(store_assignment, run, key, customer, bill, amount, kind)
        call(update_accounts, run)
        parts = run.store().scan("postings").filter(key=key)
        rows = parts.select(pl.col("key").alias("transfer"), pl.col("booked_on").alias("date"), *SHOWN).collect()
        if not dry_run:
            finish(run, read_outcome(run), {"transfer": key, "customer": customer, "ignore": ignore, "undo": undo})
    return rows
