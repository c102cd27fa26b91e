"""What a bill must tell its reader beyond the figures."""

from collections.abc import Iterator, Sequence

from taryfa.flows.documents.bill import Bill, Line
from taryfa.flows.documents.words import Words

UNCONFIRMED = "†"


def notes_on(bill: Bill, words: Words) -> Iterator[str]:
    if bill.is_draft:
        yield words.note("draft")
    if bill.kind == "forecast":
        yield words.note("cancelled_forecast" if bill.earlier else "forecast")
        return
    lines = bill.lines
    if bill.kind == "correction":
        lines = [line for change in bill.changes() for line in change.after]
        if not bill.is_reversed:
            yield words.note("changed_only" if bill.lines or bill.by_vat_rate else "amounts_stand")
    if estimate := words.estimate(bill):
        yield estimate
    if not all(line.is_confirmed for line in lines):
        yield words.note("unconfirmed")
    determinants = {line.determinant for line in lines}
    if "market_kwh" in determinants:
        yield words.note("market")
    if determinants & {"balanced_kwh", "net_kwh"}:
        yield words.note("balanced")
    yield from _excise(bill, lines, words)


def _excise(bill: Bill, lines: Sequence[Line], words: Words) -> Iterator[str]:
    components = {line.item.component for line in lines}
    if "gas" in components:
        yield words.note("gas_excise")
    if "energy" not in components:
        return
    if bill.bears_excise and any(bill.excise_rates):
        yield words.note("excise", " / ".join(map(words.notation.money, bill.excise_rates)))
    elif not bill.bears_excise or bill.excise_rates:
        yield words.note("no_excise")
