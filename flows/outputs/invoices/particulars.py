"""What is told of a point beside its lines, as labelled texts. The page and the XML share them."""

from collections.abc import Iterator
from decimal import Decimal

from taryfa.flows.outputs.invoices.bill import Bill
from taryfa.flows.outputs.invoices.measurements import describe_reading
from taryfa.flows.outputs.invoices.words import Words
from taryfa.flows.outputs.pages.layout import Labelled


def describe_point(bill: Bill, words: Words, *, names_recipient: bool) -> list[Labelled]:
    """A correction also tells how each term stood that it changes."""
    told = [(words.label("gas_point" if bill.is_gas else "point"), bill.point)]
    terms = _terms(bill, words)
    before = _terms(bill.was, words) if bill.earlier else terms
    for key, value in terms.items():
        if value and (names_recipient or key != "recipient"):
            told.append((words.label(key), value))
        if (was := before[key]) and was != value and not bill.is_reversed:
            told.append((words.label("before_correction", words.label(key)), was))
    return told + [(words.label(key), value) for key, value in _use(bill, words) if value]


def has_news(bill: Bill, words: Words) -> bool:
    """False for a point that is on a correction only for its buyer's details, or for its share of the VAT."""
    return bill.kind != "correction" or bool(bill.lines) or _terms(bill, words) != _terms(bill.was, words)


def _terms(bill: Bill, words: Words) -> dict[str, str | None]:
    recipient, power = bill.recipient, bill.contracted_power_kw
    period = "forecast_period" if bill.kind == "forecast" else "period"
    user = (recipient.name, recipient.nip and words.label("nip", recipient.nip)) if recipient else ()
    return {
        "address": bill.address,
        "recipient": ", ".join(filter(None, user)),
        "contract_number": bill.contract_number,
        "group": bill.group,
        period: words.notation.days(bill.period_start, bill.period_end),
        "contracted_power": None if power is None else words.measure(power, "kWh/h" if bill.is_gas else "kW"),
        "distribution_tariff": bill.distribution_tariff and words.tariff(bill.distribution_tariff),
        "sale_tariff": bill.sale_tariff and words.tariff(bill.sale_tariff),
    }


def _use(bill: Bill, words: Words) -> Iterator[tuple[str, str | None]]:
    def measure(kwh: Decimal | None) -> str | None:
        return None if kwh is None else words.measure(kwh)

    if bill.kind == "forecast":
        yield "forecast_kwh", measure(bill.kwh)
    elif bill.was.kwh == bill.kwh:
        # A gas invoice must say whether its use is actual.
        yield "actual_kwh" if bill.is_gas and not bill.estimate_method else "kwh", measure(bill.kwh)
    else:
        yield "kwh_before", measure(bill.was.kwh)
        yield "kwh_after", measure(bill.kwh)
    yield "estimated_kwh", measure(bill.estimated_kwh) if bill.estimate_method else None
    yield "read_by", describe_reading(bill, words) if bill.is_measured else None
    if any(line.item.component == "capacity" and line.unit == "month" for line in bill.lines):
        yield "annual_kwh", measure(bill.annual_kwh)  # it sets the band of that fee
