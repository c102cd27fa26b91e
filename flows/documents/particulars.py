"""What is told of a point beside its lines, as labelled texts. The page and the XML share them."""

from collections.abc import Iterator
from decimal import Decimal

from taryfa.flows.documents.bill import Bill
from taryfa.flows.documents.layout import Labelled
from taryfa.flows.documents.words import Words


def describe_point(bill: Bill, words: Words, *, names_recipient: bool) -> list[Labelled]:
    return [(words.label(key), value) for key, value in _particulars(bill, words, names_recipient) if value]


def _particulars(bill: Bill, words: Words, names_recipient: bool) -> Iterator[tuple[str, str | None]]:
    notation, was = words.notation, bill.was

    def measure(value: Decimal | None, unit: str = "kWh") -> str | None:
        return None if value is None else words.measure(value, unit)

    yield "gas_point" if bill.is_gas else "point", bill.point
    yield "address", bill.address
    if names_recipient and (recipient := bill.recipient):
        details = (recipient.name, recipient.nip and words.label("nip", recipient.nip))
        yield "recipient", ", ".join(filter(None, details))
    yield "contract_number", bill.contract_number
    yield "group", bill.group
    yield "group_before", None if was.group == bill.group else was.group
    yield "forecast_period" if bill.kind == "forecast" else "period", notation.days(bill.period_start, bill.period_end)
    if (was.period_start, was.period_end) != (bill.period_start, bill.period_end):
        yield "period_before", notation.days(was.period_start, was.period_end)
    if bill.kind == "forecast":
        yield "forecast_kwh", measure(bill.kwh)
    elif was.kwh == bill.kwh:
        yield "kwh", measure(bill.kwh)
    else:
        yield "kwh_before", measure(was.kwh)
        yield "kwh_after", measure(bill.kwh)
    yield "estimated_kwh", measure(bill.estimated_kwh) if bill.estimate_method else None
    yield "contracted_power", measure(bill.contracted_power_kw, "kWh/h" if bill.is_gas else "kW")
    if any(line.item.component == "capacity" and line.unit == "month" for line in bill.lines):
        yield "annual_kwh", measure(bill.annual_kwh)  # it sets the band of that fee
    yield "distribution_tariff", bill.distribution_tariff and words.tariff(bill.distribution_tariff)
    yield "sale_tariff", bill.sale_tariff and words.tariff(bill.sale_tariff)
