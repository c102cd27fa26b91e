"""The forms that issue and send."""

import polars as pl

from taryfa.desk.forms.fields import Field, fixed, tick
from taryfa.desk.forms.form import Asked, Form, of_outcome
from taryfa.desk.runs import Effect
from taryfa.flows.arguments import today
from taryfa.flows.messages import message
from taryfa.flows.messages.deliveries import say_why
from taryfa.flows.messages.refusals import Refusal

POST_FOLDER = "post"  # in the workspace
GOING = message("Documents and letters")
KSEF_SECONDS = 60


def _release(asked: Asked) -> Effect:
    outcome = asked.workspace.release(**asked.values, dry_run=asked.dry_run)
    if "not_released" in outcome.warnings["kind"]:
        raise Refusal(message("Some of these no longer come out as they were shown. Start a run, and look again."))
    return of_outcome(outcome)


def _dismiss(asked: Asked) -> Effect:
    outcome = asked.workspace.release(**asked.values, dismiss=True, dry_run=asked.dry_run)
    return {message("Set aside"): outcome.unbilled.select("point", "period_start", "period_end", "net", "gross")}


def _send(asked: Asked) -> Effect:
    rows = asked.workspace.send(**asked.values, dry_run=asked.dry_run)
    return {GOING: rows.drop("channel", "needs_attention").with_columns(say_why(asked.language))}


def _print(asked: Asked) -> Effect:
    rows = asked.workspace.to_post(asked.workspace.path / POST_FOLDER, **asked.values, dry_run=asked.dry_run)
    return {GOING: rows.drop("channel", "needs_attention", "file").with_columns(say_why(asked.language))}


def _to_ksef(asked: Asked) -> Effect:
    rows = asked.workspace.ksef_send(**asked.values, wait=KSEF_SECONDS, dry_run=asked.dry_run)
    return {GOING: rows.select("number", "issue_date", "state", "why", "ksef_number")}


def _hand_over(asked: Asked) -> Effect:
    if asked.values["month"] >= today().replace(day=1):
        raise Refusal(message("This month has not ended yet."), argument="month")
    rows = asked.workspace.report("journal", asked.values["month"], summary=True, dry_run=asked.dry_run)
    return {message("The month's postings"): rows.select(pl.col("account").alias("ledger_account"), "debit", "credit")}


FORMS = {
    "hand-over": Form(
        message("Hand a month over"),
        message("Its journal then never changes: what is learnt later is posted in the open month."),
        lambda _: [Field("month", "month", required=True)],
        _hand_over,
    ),
    "release": Form(
        message("Release proposals"),
        message("They are issued exactly as shown, and for good. A reason is printed on corrections."),
        lambda _: [fixed("proposals"), Field("why"), Field("issue_date", "date")],
        _release,
    ),
    "dismiss": Form(
        message("Dismiss proposals"),
        message("Nothing is issued. They come back only if their data changes."),
        lambda _: [fixed("proposals"), Field("why", required=True)],
        _dismiss,
    ),
    "withdraw": Form(
        message("Withdraw a file"),
        message("Its readings or transfers count no more. The next run corrects what was billed by them."),
        lambda _: [fixed("file")],
        lambda asked: of_outcome(asked.workspace.withdraw(**asked.values, dry_run=asked.dry_run)),
    ),
    "send": Form(
        message("Send the e-mails"),
        message("Each document and letter that has not gone goes to its customer."),
        lambda _: [tick("uncertain")],
        _send,
        is_long=True,
    ),
    "send-again": Form(
        message("Send by e-mail"),
        message("To the customer's own address, unless you give another."),
        lambda _: [fixed("numbers"), Field("to")],
        _send,
    ),
    "print": Form(
        message("Make a print run"),
        message("One PDF of all that goes by post and has not gone. It is then listed under Deliveries."),
        lambda _: [fixed("numbers", required=False), Field("again", "integer", is_fixed=True)],
        _print,
        is_long=True,
    ),
    "ksef": Form(
        message("Send to KSeF"),
        message("All that is due is sent, and KSeF's answers are collected."),
        lambda _: [tick("rejected")],
        _to_ksef,
        is_long=True,
    ),
}
