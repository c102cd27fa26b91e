"""What is told of a point beside its lines, as labelled texts. The page and the XML share them."""

from collections.abc import Iterator
from decimal import Decimal

from taryfa.flows.messages import Language
from taryfa.flows.outputs.invoices.bill import Bill
from taryfa.flows.outputs.invoices.measurements import describe_reading
from taryfa.flows.outputs.invoices.naming import joined, name_tariff
from taryfa.flows.outputs.pages.layout import Labelled, filled
from taryfa.flows.outputs.pages.parties import describe_tax_number


def describe_point(bill: Bill, language: Language, *, names_recipient: bool) -> list[Labelled]:
    """A correction also tells how each term stood that it changes."""
    say = language.say
    told = filled([(say("Gas metering point") if bill.is_gas else say("Metering point (PPE)"), bill.point)])
    if bill.service:
        return told + filled([(say("Exempt from VAT under"), bill.vat_exemption)])
    terms = _terms(bill, language)
    before = _terms(bill.was, language) if bill.earlier else terms
    for label, value in terms.items():
        if value and (names_recipient or label != say("Recipient")):
            told.append((label, value))
        if (was := before[label]) and was != value and not bill.is_reversed:
            told.append((say("{term} before the correction", term=label), was))
    return told + filled(_use(bill, language))


def has_news(bill: Bill, language: Language) -> bool:
    """False for a point that is on a correction only for its buyer's details, or for its share of the VAT."""
    return bill.kind != "correction" or bool(bill.lines) or _terms(bill, language) != _terms(bill.was, language)


def name_period(kind: str, language: Language) -> str:
    return language.say("Forecast period") if kind == "forecast" else language.say("Billing period")


def _terms(bill: Bill, language: Language) -> dict[str, str | None]:
    say, notation, user, power = language.say, language.notation, bill.recipient, bill.contracted_power_kw
    return {
        say("The point's address"): bill.address,
        say("Recipient"): joined(user.name, describe_tax_number(user, language)) if user else None,
        say("Contract number"): bill.contract_number,
        say("Tariff group"): bill.group,
        name_period(bill.kind, language): notation.days(bill.period_start, bill.period_end),
        say("Contracted power"): None if power is None else notation.measure(power, "kWh/h" if bill.is_gas else "kW"),
        say("Distribution tariff"): bill.distribution_tariff and name_tariff(bill.distribution_tariff, language),
        say("Sale tariff"): bill.sale_tariff and name_tariff(bill.sale_tariff, language),
    }


def _use(bill: Bill, language: Language) -> Iterator[tuple[str, str | None]]:
    def measure(kwh: Decimal | None) -> str | None:
        return None if kwh is None else language.notation.measure(kwh)

    say = language.say
    if bill.kind == "forecast":
        yield say("Expected use"), measure(bill.kwh)
    elif bill.was.kwh == bill.kwh:
        # A gas invoice must say whether its use is actual.
        yield (
            say("Actual use") if bill.is_gas and not bill.estimate_method else say("Use in the period"),
            measure(bill.kwh),
        )
    else:
        yield say("Use before the correction"), measure(bill.was.kwh)
        yield say("Use after the correction"), measure(bill.kwh)
    yield say("Estimated use"), measure(bill.estimated_kwh) if bill.estimate_method else None
    yield say("How the meter was read"), describe_reading(bill, language) if bill.is_measured else None
    if any(line.item.component == "capacity" and line.unit == "month" for line in bill.lines):
        yield say("Annual use"), measure(bill.annual_kwh)  # it sets the band of that fee
