"""Why the tariffs cannot price a contract: each cause's code, and its words. Their Polish is in the catalogue."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

from taryfa.tariff_tables.faults import TaryfaError, message

Particulars = Mapping[str, Any]
Phrase = str | Callable[[Particulars], str]  # a text in which `{name}` stands for that fact, or the choice of one


class Words(NamedTuple):
    """The remedy stands apart, since it differs for someone who has no workspace."""

    problem: Phrase
    remedy: Phrase = ""
    joint: str = ": "

    def tell(self, facts: Particulars, translate: Callable[[str], str] = str) -> str:
        texts = (each(facts) if callable(each) else each for each in (self.problem, self.remedy))
        lists = {
            "similar": translate(message(" or ")).join(facts.get("similar", ())),
            "places": translate(message(" and ")).join(facts.get("places", ())),
            "terms": f" ({', '.join(facts['terms'])})" if facts.get("terms") else "",
        }
        return self.joint.join(translate(text).format_map({**facts, **lists}) for text in texts if text)


MEND_THE_CONTRACT = message("mend the row in master/contracts.csv")
DID_YOU_MEAN = message("did you mean {similar}?")


def _add_rate(facts: Particulars) -> str:
    if facts.get("takes_amount"):
        return message("add its row, in {unit}, to tariffs/{owner}/rates.csv, or an amount to master/fees.csv")
    if facts["takes_own_price"]:
        return message(
            "add its row, in {unit}, to tariffs/{owner}/rates.csv, or the contract's own price to master/prices.csv"
        )
    return message("add its row, in {unit}, to tariffs/{owner}/rates.csv")


def _add_zones(facts: Particulars) -> str:
    if facts["side"] == "sale":
        return message("name a distribution_tariff in the contract, or add them to tariffs/{tariff}/zones.csv")
    return message("add them to tariffs/{tariff}/zones.csv")


def _mend_group(facts: Particulars) -> str:
    if facts.get("is_missing"):
        return message("it has none for businesses, so add the group and its rates to tariffs/{tariff}/")
    return DID_YOU_MEAN if facts["similar"] else ""


def _wrong_price_set(facts: Particulars) -> str:
    if facts["given"]:
        return message("{tariff} has the price sets {price_sets}, not {given}")
    return message("{tariff} has the price sets {price_sets}, not an empty one")


TARIFF_WORDS = {
    "unknown_tariff": Words(
        message("there is no tariff {tariff!r}"),
        lambda facts: DID_YOU_MEAN if facts["similar"] else message("`taryfa tariffs list` shows them all"),
        "; ",
    ),
    "unknown_group": Words(message("{tariff} has no group {group!r}, only {groups}"), _mend_group, "; "),
    "tariff_not_in_force": Words(
        message("{tariff} is not in force on {day} (its dates: {dates})"),
        message("add that day's rates to tariffs/{tariff}/rates.csv"),
    ),
    "unknown_price_set": Words(_wrong_price_set, MEND_THE_CONTRACT),
    "wrong_billing_months": Words(
        message("in {tariff}, group {group} has billing_months of {offered}, not {given}"), MEND_THE_CONTRACT
    ),
    "group_not_allowed": Words(
        message("in {tariff}, group {group} can be billed only with {requires}"), MEND_THE_CONTRACT
    ),
    "no_zone_hours": Words(message("{tariff} has no zone hours for group {group} on {day}"), _add_zones),
    "no_own_hours": Words(
        message("on {day} the {component} rate goes by hours of its own, which are not known"),
        message("add them to tariffs/national/zones.csv, with {component} as their component"),
    ),
    "faulty_zone_hours": Words(message("{file}: {detail}")),
    "night_hours_fixed": Words(
        message("{tariff} fixes the hours of {group}"), message("empty night_hours in master/contracts.csv")
    ),
    "night_hours_unreadable": Words(message("night_hours: {detail}")),
    "night_hours_not_offered": Words(
        message("the night of {group} in {tariff} is {offered}, not {given}"),
        message("mend night_hours in master/contracts.csv"),
    ),
    "measure_unknown": Words(
        message("{place} depends on {measure}, which is not known"), message("fill it in master/contracts.csv")
    ),
    "no_rate": Words(message("{tariff} has no {component} rate{terms} on {day}"), _add_rate),
    "two_rates": Words(message("{places} both give {component} rate{terms} on {day}"), message("mend one of them")),
    "no_own_price": Words(
        message("{tariff} takes the {component} rate{terms} on {day} from the contract"),
        message("add its row to master/prices.csv"),
    ),
    "absurd_rate": Words(
        message("{place} gives a {component} rate that no tariff could have"), message("mend the rate or its unit")
    ),
    "bonus_needs_figures": Words(
        message("{fee} is worked out from {needs} ({clause})"), message("fill that in master/fees.csv")
    ),
    "fee_needs_amount": Words(
        message("{tariff} prints no price for {fee} ({clause})"), message("give its amount in master/fees.csv")
    ),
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
