"""What a document must tell its reader beyond the figures."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import ROUND_HALF_UP, Decimal

from taryfa.flows.outputs.invoices.bill import ZERO, Bill, add_up
from taryfa.flows.outputs.invoices.document import Document
from taryfa.flows.outputs.invoices.words import Words
from taryfa.transforms.invoicing.legacy_invoices import COMPONENT as OLDER

KWH_IN_MWH = 1000


def notes_on(document: Document, words: Words) -> Iterator[str]:
    """What is said once, however many points there are."""
    if document.kind == "forecast":
        yield words.note("cancelled_forecast" if document.earlier else "forecast")
        return
    if document.kind == "correction" and not document.is_reversal:
        changes_amounts = any(bill.lines or bill.by_vat_rate for bill in document.bills)
        yield words.note("changed_only" if changes_amounts else "amounts_stand")
        if document.is_collective and any(bill.total.vat and not bill.lines for bill in document.bills):
            yield words.note("vat_shared")
    lines = [line for bill in document.bills for line in bill.billed]
    determinants = {line.determinant for line in lines}
    if "market_kwh" in determinants:
        yield words.note("market")
    if determinants & {"balanced_kwh", "net_kwh"}:
        yield words.note("balanced")
    if "reactive_excess_kwh" in determinants:
        yield words.note("reactive")
    if any(line.item.component == "gas" for line in lines):
        yield words.note("gas_excise")
    yield from _excise(document, words)


def notes_on_point(bill: Bill, words: Words) -> Iterator[str]:
    if bill.kind != "forecast" and not bill.is_reversed and (estimate := words.estimate(bill)):
        yield estimate
    if bill.is_measured and any(fact.name == "shared_kwh" for fact in bill.facts):
        yield words.note("shared")


def _excise(document: Document, words: Words) -> Iterator[str]:
    """The duty inside the price of energy. A correction tells by how much it changes."""
    sold = [(bill, line) for bill in document.bills for line in bill.billed if line.item.component == "energy"]
    # How much excise an invoice of the older system held is not known, so neither is the change.
    is_known = not any(line.item.component == OLDER for bill in document.bills for line in bill.lines)
    for rates, kwh in _sum_excised_kwh(document.bills).items():
        price = " / ".join(map(words.notation.money, rates))
        if kwh and len(rates) == 1 and is_known:
            duty = (kwh * rates[0] / KWH_IN_MWH).quantize(ZERO, ROUND_HALF_UP)
            key = "excise_change" if document.earlier else "excise_amount"
            yield words.note(key, words.measure(kwh), price, words.money(duty))
        elif any(bill.bears_excise and line.excise_rates == rates for bill, line in sold):
            yield words.note("excise", price)
    free = [bill.point for bill, line in sold if not bill.bears_excise or line.excise_rates == (ZERO,)]
    if free:
        points = ", ".join(dict.fromkeys(free))
        yield words.note("no_excise") if len(free) == len(sold) else words.note("no_excise_at", points)


def _sum_excised_kwh(bills: Sequence[Bill]) -> dict[tuple[Decimal, ...], Decimal]:
    """What bears the duty now, less what bore it before, since a correction may free a point of it."""
    kwh: dict[tuple[Decimal, ...], Decimal] = defaultdict(Decimal)
    for bill in bills:
        before = add_up(line for earlier in bill.earlier for line in earlier.lines)
        after = add_up([*before, *bill.lines]) if before else bill.lines
        for state, lines, sign in ((bill.was, before, -1), (bill, after, 1)):
            for line in lines:
                if state.bears_excise and any(line.excise_rates):
                    kwh[line.excise_rates] += sign * line.quantity
    return kwh
