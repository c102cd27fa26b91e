"""What a bill's items, zones, tariffs and causes are called."""

import re

from taryfa.flows.messages import Language, names
from taryfa.flows.messages.notation import NO_BREAK
from taryfa.flows.outputs.invoices.bill import Bill, Item
from taryfa.flows.outputs.invoices.document import Document

LIMITED = f"{NO_BREAK}z{NO_BREAK}o.o."  # which no line may break


def name_zone(bill: Bill, zone: str, language: Language) -> str:
    """A tariff's own name for a zone comes first. The whole day goes without a name."""
    if zone == "all":
        return ""
    return bill.zone_labels.get(zone, {}).get(language.code) or language.name(names.ZONES, zone)


def name_item(bill: Bill, item: Item, language: Language) -> str:
    if bill.service:
        return item.variant
    if (item.component, item.variant) == ("bonus", "discount"):  # no bonus in the law's sense
        return language.say("The contract's discount")
    component, variant = language.name(names.COMPONENTS, item.component), language.name(names.VARIANTS, item.variant)
    return joined(component, name_zone(bill, item.zone, language), variant)


def name_tariff(name: str, language: Language) -> str:
    """A company's name stays as it is, and what follows it, such as `reserve sale`, is translated."""
    return ", ".join(language.name(names.TARIFFS, part) for part in name.split(", ")).replace(" z o.o.", LIMITED)


def name_methods(methods: str, language: Language) -> str:
    """Of an estimate. Each keeps the tariff's clause that follows it in brackets."""
    return re.sub(r"(?:^|(?<=, ))\w+", lambda word: language.name(names.METHODS, word[0]), methods)


def describe_reason(document: Document, language: Language) -> str:
    causes = dict.fromkeys(reason for bill in document.bills for reason in bill.reasons)
    named = [document.why] if document.why else [language.name(names.REASONS, cause) for cause in causes]
    return "; ".join([language.say("the invoice is reversed in full"), *named] if document.is_reversal else named)


def joined(*parts: str | None) -> str:
    return ", ".join(filter(None, parts))
