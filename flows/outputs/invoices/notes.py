"""What a document must tell its reader beyond the figures."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import ROUND_HALF_UP, Decimal

from taryfa.flows.messages import Language, message
from taryfa.flows.outputs.invoices.bill import ZERO, Bill, add_up
from taryfa.flows.outputs.invoices.document import Document
from taryfa.flows.outputs.invoices.naming import name_methods
from taryfa.flows.outputs.invoices.notices import notices_on
from taryfa.transforms.invoicing.legacy_invoices import COMPONENT as OLDER

KWH_IN_MWH = 1000
UNCONFIRMED = message(
    "† This rate has not been confirmed against the text of the tariff or the law. "
    "The issued document will not bear this mark."
)


def notes_on(document: Document, language: Language) -> Iterator[str]:
    """What is said once, however many points there are."""
    yield from _explanations(document, language)
    yield from notices_on(document, language)


def _explanations(document: Document, language: Language) -> Iterator[str]:
    say = language.say
    if document.kind == "forecast":
        if document.earlier:
            yield say("This cancels an earlier forecast. It is not a VAT invoice.")
        else:
            yield say("A forecast is not a VAT invoice. The invoice for this period will settle it, by actual use.")
        return
    if document.kind == "correction" and not document.is_reversal:
        if any(bill.lines or bill.by_vat_rate for bill in document.bills):
            yield say("Only the corrected items are shown. The invoice's other items do not change.")
        else:
            yield say("This correction changes none of the invoice's amounts.")
        if document.is_collective and any(bill.total.vat and not bill.lines for bill in document.bills):
            yield say(
                "VAT is worked out on the invoice's sum and shared among its points, so it may move by a grosz at a "
                "point whose items did not change."
            )
    lines = [line for bill in document.bills for line in bill.billed]
    determinants = {line.determinant for line in lines}
    if "market_kwh" in determinants:
        yield say("The price of energy is the mean of the intervals' prices, weighted by use.")
    if determinants & {"balanced_kwh", "net_kwh"}:
        yield say("Where the law or the tariff says so, quantities are of import less export within each hour.")
    if "reactive_excess_kwh" in determinants:
        yield say(
            "The charge for inductive energy beyond the contract is the price × active energy × "
            "(√((1 + tg²φ) / (1 + tg²φ0)) − 1)."
        )
    if any(line.item.component == "gas" for line in lines):
        yield say("Excise duty, where it is due, is included in the price of gas.")
    yield from _excise(document, language)


def notes_on_point(bill: Bill, language: Language) -> Iterator[str]:
    if bill.kind != "forecast" and not bill.is_reversed and bill.estimate_method:
        kwh, methods = language.notation.number(bill.estimated_kwh or 0), name_methods(bill.estimate_method, language)
        yield language.say("{kwh} kWh of the use is an estimate: {methods}.", kwh=kwh, methods=methods)
    if bill.is_measured and bill.facts_named("shared_kwh"):
        yield language.say(
            "The use between two readings was shared among the parts of the period by their days, "
            "at the mean daily use."
        )


def _excise(document: Document, language: Language) -> Iterator[str]:
    """The duty inside the price of energy. A correction tells by how much it changes."""
    say, notation = language.say, language.notation
    sold = [(bill, line) for bill in document.bills for line in bill.billed if line.item.component == "energy"]
    # How much excise an invoice of the older system held is not known, so neither is the change.
    is_known = not any(line.item.component == OLDER for bill in document.bills for line in bill.lines)
    amount = message("The price includes excise duty on {kwh} of energy at {rate} zł/MWh, which comes to {duty}.")
    change = message(
        "This correction changes the energy that bears excise by {kwh}, and the duty within the price "
        "({rate} zł/MWh) by {duty}."
    )
    for rates, kwh in _sum_excised_kwh(document.bills).items():
        rate = " / ".join(map(notation.money, rates))
        if kwh and len(rates) == 1 and is_known:
            duty = (kwh * rates[0] / KWH_IN_MWH).quantize(ZERO, ROUND_HALF_UP)
            yield say(
                change if document.earlier else amount, kwh=notation.measure(kwh), rate=rate, duty=notation.pln(duty)
            )
        elif any(bill.bears_excise and line.excise_rates == rates for bill, line in sold):
            yield say("The price of energy includes excise duty at {rate} zł/MWh.", rate=rate)
    free = [
        str(bill.point)
        for bill, line in sold
        if not (bill.bears_excise or bill.facts_named("excise_change_kwh")) or line.excise_rates == (ZERO,)
    ]
    if free and len(free) == len(sold):
        yield say("The price of energy includes no excise duty.")
    elif free:
        points = ", ".join(dict.fromkeys(free))
        yield say("The price of energy includes no excise duty at these points: {points}.", points=points)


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
            for fact in state.facts_named("excise_change_kwh"):
                of_day = (line.excise_rates for line in lines if line.date_from <= fact.date_from <= line.date_to)
                if rates := next(filter(any, of_day), None):
                    kwh[rates] += sign * fact.value
    return kwh
