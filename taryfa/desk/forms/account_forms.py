"""The forms about a customer's money."""

from dataclasses import replace

from taryfa.desk.forms.contract_forms import of_change
from taryfa.desk.forms.fields import Field, filled, fixed, tick
from taryfa.desk.forms.form import Asked, Form
from taryfa.desk.guards import Visit
from taryfa.desk.runs import Effect
from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal

INSTALMENTS, USUAL_INSTALMENTS = 24, 4
KINDS = ("payment", "refund", "security", "security_return")
TRANSFER = message("The transfer afterwards")
LETTERS = message("Letters")


def _assign_fields(_visit: Visit) -> list[Field]:
    whose = [Field("customer"), Field("bill"), Field("amount", "decimal"), Field("kind", "choice", choices=KINDS)]
    return [fixed("transfer"), *whose, tick("ignore")]


def _assign(asked: Asked) -> Effect:
    if bool(asked.values["customer"]) == asked.values["ignore"]:
        raise Refusal(message("Name a customer, or tick that it is no customer's."), argument="customer")
    rows = asked.workspace.assign(**asked.values, only_waiting=True, dry_run=asked.dry_run)
    return {TRANSFER: rows.drop("transfer", "matched_by", "why")}


def _unassign(asked: Asked) -> Effect:
    rows = asked.workspace.assign(**asked.values, undo=True, dry_run=asked.dry_run)
    return {TRANSFER: rows.drop("transfer", "matched_by", "why")}


def _instalment_fields(_visit: Visit) -> list[Field]:
    parts = (
        replace(field, name=f"{field.name}:{number}", is_tucked=number > USUAL_INSTALMENTS)
        for number in range(1, INSTALMENTS + 1)
        for field in (Field("due_date", "date"), Field("amount", "decimal"))
    )
    return [fixed("customer"), fixed("bill"), *parts]


def _instalments(asked: Asked) -> Effect:
    days, amounts = filled("due_date", asked.values), filled("amount", asked.values)
    whose = {name: asked.values[name] for name in ("customer", "bill")}
    rows = [whose | {"due_date": days.get(each), "amount": amounts.get(each)} for each in days | amounts or ["1"]]
    return of_change(asked.workspace.add_rows("instalments", rows, dry_run=asked.dry_run, version=asked.version), asked)


def _warn(asked: Asked) -> Effect:
    return {LETTERS: asked.workspace.remind(disconnect=asked.values["customer"], dry_run=asked.dry_run).drop("number")}


FORMS = {
    "assign": Form(
        message("Assign a transfer"),
        message("With no bill it pays the oldest debt. With an amount, only that part is assigned."),
        _assign_fields,
        _assign,
    ),
    "unassign": Form(
        message("Undo an assignment"),
        message("The transfer is matched again as if nobody had said whose it is."),
        lambda _: [fixed("transfer")],
        _unassign,
    ),
    "waive": Form(
        message("Waive interest"),
        message("All of the customer's interest up to today, or all interest on one bill."),
        lambda _: [fixed("customer"), Field("bill"), Field("why", required=True)],
        lambda asked: {message("Interest given up"): asked.workspace.waive(**asked.values, dry_run=asked.dry_run)},
    ),
    "refund": Form(
        message("Order a refund"),
        message("With no amount, the whole overpayment. The bank's statement closes the order."),
        lambda _: [fixed("customer"), Field("account"), Field("amount", "decimal"), Field("why"), tick("cancel")],
        lambda asked: {message("To be paid out"): asked.workspace.refund(**asked.values, dry_run=asked.dry_run)},
    ),
    "instalments": Form(
        message("Pay in instalments"),
        message("They must add up to the bill, and their dates replace its own."),
        _instalment_fields,
        _instalments,
    ),
    "remind": Form(
        message("Raise the letters that are due"),
        message("They are stored now, and go out with the next mailing or print run."),
        lambda _: [Field("as_of", "date")],
        lambda asked: {LETTERS: asked.workspace.remind(**asked.values, dry_run=asked.dry_run).drop("number")},
    ),
    "warn": Form(
        message("Warn of disconnection"),
        message("Its 14 days are counted from its delivery."),
        lambda _: [fixed("customer")],
        _warn,
    ),
}
