"""What a form is made of, and the effects that several of them show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl

from taryfa import Outcome, Workspace
from taryfa.desk.forms.fields import Field, Values
from taryfa.desk.guards import Visit
from taryfa.desk.runs import Effect
from taryfa.flows.messages import Language, message

OF_A_BILL = ("kind", "point", "customer", "period_start", "period_end", "net", "gross")


@dataclass(frozen=True)
class Asked:
    workspace: Workspace
    values: Values
    edited: set[str]  # the fields that were typed over. The others may be out of date, and must not be written
    language: Language
    dry_run: bool
    version: str  # of the master tables


@dataclass(frozen=True)
class Form:
    title: str
    about: str
    fields: Callable[[Visit], Sequence[Field]]
    act: Callable[[Asked], Effect]
    is_long: bool = False


def of_outcome(outcome: Outcome | None) -> Effect:
    """The numbers are left out of a dry run's bills, since they are given only when those are issued."""
    if outcome is None:
        return {}
    numbered = ["number"] if outcome.run_id else []
    return {
        message("Files"): outcome.files.drop("format"),
        message("Invoices and corrections"): outcome.bills.select(*numbered, *OF_A_BILL),
        message("Proposals that will wait for a decision"): outcome.proposals.select(OF_A_BILL),
        message("Periods that cannot be billed"): outcome.held.drop("reason"),
        message("Left undone"): pl.DataFrame({"message": outcome.undone}),
    }
