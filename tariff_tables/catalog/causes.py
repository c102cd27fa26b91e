"""Why the tariffs cannot price a contract: each cause's code, and its words."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

from taryfa.tariff_tables.faults import TaryfaError

Particulars = Mapping[str, Any]
Phrase = str | Callable[[Particulars], str]  # in a text, `{name}` stands for that fact

MEND_THE_CONTRACT = "mend the row in master/contracts.csv"


class Words(NamedTuple):
    """The remedy stands apart, since it differs for someone who has no workspace."""

    problem: Phrase
    remedy: Phrase = ""
    joint: str = ": "

    def tell(self, facts: Particulars) -> str:
        phrases = (each(facts) if callable(each) else each.format_map(facts) for each in (self.problem, self.remedy))
        return self.joint.join(filter(None, phrases))


def name_rate(facts: Particulars) -> str:
    """As in "energy rate (group G12, zone day) on 2026-01-01"."""
    bracket = f" ({', '.join(facts['terms'])})" if facts["terms"] else ""
    return f"{facts['component']} rate{bracket} on {facts['day']}"


def _add_rate(facts: Particulars) -> str:
    own_price = ", or the contract's own price to master/prices.csv" * facts["takes_own_price"]
    amount = ", or an amount to master/fees.csv" * facts.get("takes_amount", False)
    return f"add its row, in {facts['unit']}, to tariffs/{facts['owner']}/rates.csv{own_price}{amount}"


def _add_zones(facts: Particulars) -> str:
    distributor = "name a distribution_tariff in the contract, or " * (facts["side"] == "sale")
    return f"{distributor}add them to tariffs/{facts['tariff']}/zones.csv"


def _did_you_mean(facts: Particulars) -> str:
    return f"did you mean {' or '.join(facts['similar'])}?" if facts["similar"] else ""


def _mend_group(facts: Particulars) -> str:
    if facts.get("is_missing"):
        return f"it has none for businesses, so add the group and its rates to tariffs/{facts['tariff']}/"
    return _did_you_mean(facts)


TARIFF_WORDS = {
    "unknown_tariff": Words(
        "there is no tariff {tariff!r}",
        lambda facts: _did_you_mean(facts) or "`taryfa tariffs list` shows them all",
        "; ",
    ),
    "unknown_group": Words("{tariff} has no group {group!r}, only {groups}", _mend_group, "; "),
    "tariff_not_in_force": Words(
        "{tariff} is not in force on {day} (its dates: {dates})", "add that day's rates to tariffs/{tariff}/rates.csv"
    ),
    "unknown_price_set": Words(
        lambda facts: (
            "{tariff} has the price sets {price_sets}, not ".format_map(facts) + (facts["given"] or "an empty one")
        ),
        MEND_THE_CONTRACT,
    ),
    "wrong_billing_months": Words(
        "in {tariff}, group {group} has billing_months of {offered}, not {given}", MEND_THE_CONTRACT
    ),
    "group_not_allowed": Words("in {tariff}, group {group} can be billed only with {requires}", MEND_THE_CONTRACT),
    "no_zone_hours": Words("{tariff} has no zone hours for group {group} on {day}", _add_zones),
    "faulty_zone_hours": Words("{file}: {detail}"),
    "night_hours_fixed": Words("{tariff} fixes the hours of {group}", "empty night_hours in master/contracts.csv"),
    "night_hours_unreadable": Words("night_hours: {detail}"),
    "night_hours_not_offered": Words(
        "the night of {group} in {tariff} is {offered}, not {given}", "mend night_hours in master/contracts.csv"
    ),
    "measure_unknown": Words("{place} depends on {measure}, which is not known", "fill it in master/contracts.csv"),
    "no_rate": Words(lambda facts: f"{facts['tariff']} has no {name_rate(facts)}", _add_rate),
    "two_rates": Words(
        lambda facts: f"{' and '.join(facts['places'])} both give {name_rate(facts)}", "mend one of them"
    ),
    "no_own_price": Words(
        lambda facts: f"{facts['tariff']} takes the {name_rate(facts)} from the contract",
        "add its row to master/prices.csv",
    ),
    "absurd_rate": Words("{place} gives a {component} rate that no tariff could have", "mend the rate or its unit"),
    "bonus_needs_figures": Words("{fee} is worked out from {needs} ({clause})", "fill that in master/fees.csv"),
    "fee_needs_amount": Words("{tariff} prints no price for {fee} ({clause})", "give its amount in master/fees.csv"),
}


class Cause(str):
    """A code and its facts. It is a text too, so that whoever asks the catalog can simply print it."""

    code: str
    facts: Particulars

    def __new__(cls, code: str, **facts: Any) -> Self:
        cause = super().__new__(cls, TARIFF_WORDS[code].tell(facts))
        cause.code, cause.facts = code, facts
        return cause

    @property
    def problem(self) -> str:
        return Words(TARIFF_WORDS[self.code].problem).tell(self.facts)

    def __getnewargs_ex__(self) -> tuple[tuple[str], Particulars]:
        return (self.code,), self.facts


class CannotPrice(TaryfaError):
    def __init__(self, cause: Cause) -> None:
        super().__init__(cause)
        self.cause = cause
