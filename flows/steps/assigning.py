"""Checking and storing what a person says of a transfer."""

import re
from decimal import Decimal

import polars as pl

from taryfa.flows.messages import message
from taryfa.flows.messages.notation import without_thousands_spaces
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.warehouse.accounts import scan_table
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.transfers import read_assignments
from taryfa.transforms.receivables.transfers import ASSIGNED, ZLOTY

KINDS_IN, KINDS_OUT = ("payment", "security"), ("refund", "security_return", "security")


def find_transfer(run: Run, start: str, only_waiting: bool) -> str:
    """Its whole key."""
    found = run.store().scan("postings").filter(pl.col("key").str.starts_with(start.strip().lower()))
    rows = found.unique("key").sort("key").select("key", "code").head(5).collect()
    if len(rows) > 1 or (len(rows) and not start.strip()):
        text = message("Several transfers' keys start with {start!r}: {keys}.")
        raise Refusal(text, argument="transfer", start=start, keys=", ".join(rows["key"]))
    if rows.is_empty():
        raise Refusal(message("No transfer's key starts with {start!r}."), argument="transfer", start=start)
    if only_waiting and not rows["code"][0]:
        raise Refusal(message("This transfer no longer waits: it has been settled meanwhile."), argument="transfer")
    return str(rows["key"][0])


def store_assignment(
    run: Run, key: str, customer: str | None, bill: str | None, part: object, kind: str | None
) -> None:
    """With no customer, the money is no customer's. With no `part`, it is all that is left."""
    with run.changing() as store:
        transfer, parts = store.scan("postings").filter(key=key).collect().row(0, named=True), _parts(store, key)
        if len(parts) and transfer["code"] != "parts":
            raise Refusal(message("This transfer is assigned already; undo that first."), argument="transfer")
        amount = None if part is None else _parse_amount(str(part))
        left = abs(transfer["amount"]) - parts["amount"].sum()
        if transfer["currency"] != ZLOTY and customer and not amount:
            text = message("The transfer is in {currency}, so give the amount in złoty that it pays.")
            raise Refusal(text, argument="amount", currency=transfer["currency"])
        if transfer["currency"] == ZLOTY and amount and amount > left:
            raise Refusal(message("Only {left} zł of the transfer are left to assign."), argument="amount", left=left)
        kinds = KINDS_IN if (transfer["amount"] > 0) != transfer["is_reversal"] else KINDS_OUT
        if kind and kind not in kinds:
            text = message("Money that went this way can only be of these kinds: {kinds}.")
            raise Refusal(text, argument="kind", kinds=", ".join(kinds))
        kind = "security" if kind in ("security", "security_return") else None
        if customer:
            _check_whose(store, customer, bill, kind)
        _add(store, key, customer=customer, bill=bill, amount=amount, kind=kind, is_undo=False)


def undo_assignment(run: Run, key: str) -> None:
    with run.changing() as store:
        if _parts(store, key).is_empty():
            raise Refusal(
                message("Nobody has assigned this transfer, so there is nothing to undo."), argument="transfer"
            )
        _add(store, key, is_undo=True)


def _parts(store: Store, key: str) -> pl.DataFrame:
    parts = read_assignments(store).filter(transfer=key)
    if parts["line"].count():
        text = message("This transfer is in assignments.csv, on line {line}; change it there.")
        raise Refusal(text, argument="transfer", line=parts["line"][0])
    return parts


def _parse_amount(text: str) -> Decimal:
    bare = without_thousands_spaces(text.removesuffix("zł")).replace(",", ".")
    if not re.fullmatch(r"[0-9]{1,10}(\.[0-9]{1,2})?", bare) or not Decimal(bare):
        raise Refusal(message("{text!r} is no part of a transfer; write it as 123.45."), argument="amount", text=text)
    return Decimal(bare)


def _check_whose(store: Store, customer: str, bill: str | None, kind: str | None) -> None:
    customers, contracts, payments = (scan_table(store, name) for name in ("customers", "contracts", "payments"))
    openings = payments.filter(kind="opening").select("customer", number="id")
    bills = (
        pl.concat([store.scan("documents").select("customer", "number"), openings]).filter(customer=customer).collect()
    )
    known = pl.concat([customers.select("customer"), contracts.select(pl.coalesce("customer", "point"))])
    if bills.is_empty() and known.filter(customer=customer).collect().is_empty():
        text = message("Neither a contract nor customers.csv has the customer {customer}.")
        raise Refusal(text, argument="customer", customer=customer)
    if bill and kind:
        raise Refusal(message("A security pays no bill."), argument="bill")
    if bill and bill not in bills["number"]:
        raise Refusal(
            message("{bill} is not among the bills of {customer}."), argument="bill", customer=customer, bill=bill
        )


def _add(store: Store, key: str, **cells: object) -> None:
    store.append(
        "assigned", pl.DataFrame([{"transfer": key, "run_id": store.manifest.version, **cells}], ASSIGNED.schema)
    )
