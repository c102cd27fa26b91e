"""`assign`, `remind`, `waive` and `refund`: what a person does about the customers' accounts."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from pathlib import Path

import polars as pl

from taryfa.flows import arguments
from taryfa.flows.arguments import Day, Names, WrongCall, listed, parse_day, parse_why
from taryfa.flows.jobs.running import call, finish
from taryfa.flows.outcome import read_outcome
from taryfa.flows.outputs.letters import raising
from taryfa.flows.settings import check_seller, load_settings
from taryfa.flows.steps.accounting import update_accounts
from taryfa.flows.steps.assigning import find_transfer, store_assignment, undo_assignment
from taryfa.flows.steps.concessions import cancel_refunds, order_refund, waive_interest
from taryfa.flows.steps.taking_inputs import take_inputs
from taryfa.flows.warehouse.accounts import refuse_without_payments
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.run import Run, start_run
from taryfa.flows.warehouse.storage.lineage import doubt_about
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.invoicing.request import refuse_far_date

OF_PART = ("amount", "currency", "payer_name", "title", "customer", "bill", "posted", "kind", "matched_by", "why")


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
        rows = parts.select(pl.col("key").alias("transfer"), pl.col("booked_on").alias("date"), *OF_PART).collect()
        if not dry_run:
            finish(run, read_outcome(run), {"transfer": key, "customer": customer, "ignore": ignore, "undo": undo})
    return rows


def remind(
    workspace: Path, as_of: Day | None = None, *, disconnect: Names = None, dry_run: bool = False
) -> pl.DataFrame:
    """Raise the reminders and demands that are due or, for the customers in `disconnect`, warnings of disconnection.

    A row for each letter has its `number, customer, stage, date, amount, pay_by`.
    """
    day, named = _parse_day(as_of), listed(disconnect)
    with _changing_accounts(workspace, "remind", {"as_of": day, "disconnect": named}, dry_run) as (run, store):
        check_seller(run.workspace, run.settings.seller)
        refuse_without_payments(store)
        if doubt := doubt_about(run.workspace, store.manifest):  # it may not know of letters that have gone
            raise doubt
        if named is None:
            raising.raise_letters(store, day, run.settings)
        else:
            raising.raise_warnings(store, named, day, run.settings)
        return store.scan("letters", months=(day, day)).filter(run_id=run.id).drop("content", "run_id").collect()


def letters_due(workspace: Path, as_of: Day | None = None) -> pl.DataFrame:
    """The `customer, stage, amount, date, pay_by` of each letter that is due, by the stored accounts."""
    return raising.letters_due(open_store(workspace), parse_day(as_of), load_settings(workspace))


def waive(
    workspace: Path,
    customer: str,
    why: str,
    bill: str | None = None,
    *,
    as_of: Day | None = None,
    dry_run: bool = False,
) -> pl.DataFrame:
    """Give up a customer's interest up to today or `as_of`, or all interest on one `bill`.

    One row has the `customer`, the interest that is `waived`, and the part of it that was charged and is `returned`.
    """
    day, reason = _parse_day(as_of), parse_why(why or "")
    with _changing_accounts(workspace, "waive", {"customer": customer, "bill": bill}, dry_run) as (_, store):
        return waive_interest(store, customer, bill, day, reason)


def refund(
    workspace: Path,
    customer: str,
    account: str | None = None,
    amount: Decimal | float | str | None = None,
    *,
    why: str | None = None,
    cancel: bool = False,
    dry_run: bool = False,
) -> pl.DataFrame:
    """Order the refund of an overpayment, or of an `amount` of it, to a bank `account`. `cancel` takes an order back.

    One row has the `customer`, the `amount` and the `bank_account`.
    """
    if cancel and (account or amount is not None):
        raise WrongCall("cancel takes back all that is ordered, so give it no account and no amount")
    reason = parse_why(why)
    with _changing_accounts(workspace, "refund", {"customer": customer, "cancel": cancel}, dry_run) as (_, store):
        if cancel:
            return cancel_refunds(store, customer, reason)
        return order_refund(store, customer, account, amount, reason)


def _parse_day(as_of: Day | None) -> date:
    refuse_far_date(day := parse_day(as_of), arguments.today())
    return day


@contextmanager
def _changing_accounts(
    workspace: Path, command: str, options: dict[str, object], dry_run: bool
) -> Iterator[tuple[Run, Store]]:
    """The accounts as today's tables make them. What the block changes is committed."""
    with start_run(workspace, command) as run:
        call(take_inputs, run)
        call(update_accounts, run)
        with run.changing() as store:
            yield run, store
        if not dry_run:
            finish(run, read_outcome(run), options)
