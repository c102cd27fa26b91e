"""The two cells that say whom a row is for: `group`, as `C1* R`, and `when`, as `phases=3; annual_kwh>1200`."""

import operator
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, lru_cache
from itertools import pairwise
from typing import get_args

from taryfa.tariff_tables.faults import suggest
from taryfa.tariff_tables.tables.master import CONTRACTS
from taryfa.tariff_tables.tables.spans import words
from taryfa.tariff_tables.vocabulary import KINDS, MEASURES, SIDES, Commodity

Value = str | Decimal | None
Facts = Mapping[str, Value]

# What a `when` cell can test: the values of each word, or None for a number or free text.
FACTS: dict[str, tuple[str, ...] | None] = {
    "side": SIDES,
    "commodity": get_args(Commodity),
    **dict.fromkeys(("household", "metered"), ("yes", "no")),
    **{column.name: column.words or None for column in CONTRACTS.columns if column.is_fact},
    "kind": KINDS,
    **dict.fromkeys(("crk_year", *MEASURES)),
}
ANY_GROUP = "*"
ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
TEST = re.compile(r"(\w+)\s*(<=|>=|!=|=|<|>)\s*([^<>=]+)")
NUMBER = re.compile(r"[0-9]+([.,][0-9]+)?")
WHOLE_NUMBERS = ("billing_months", "crk_year")


@dataclass(frozen=True)
class Comparison:
    fact: str
    sign: str
    values: tuple[str | Decimal, ...]  # several, written `1|2`, mean any of them

    def holds(self, value: Value) -> bool:
        if self.sign in ORDERS:
            return isinstance(value, Decimal) and ORDERS[self.sign](value, self.values[0])
        return (value in self.values) == (self.sign == "=")

    def __str__(self) -> str:
        return f"{self.fact}{self.sign}{'|'.join(map(str, self.values))}"


@dataclass(frozen=True)
class When:
    """Comparisons that must all hold. With none, it always holds."""

    comparisons: tuple[Comparison, ...] = ()

    def holds(self, facts: Facts) -> bool:
        return all(each.holds(facts.get(each.fact)) for each in self.comparisons)

    def allows(self, facts: Facts) -> bool:
        """Whether it can hold, given only these facts."""
        return all(each.holds(facts[each.fact]) for each in self.comparisons if each.fact in facts)

    def lacks(self, facts: Facts) -> str | None:
        """The measure that is not known, where nothing else keeps it from holding."""
        unknown = [each.fact for each in self.comparisons if each.fact in MEASURES and facts.get(each.fact) is None]
        if unknown and all(each.holds(facts.get(each.fact)) for each in self.comparisons if each.fact not in unknown):
            return unknown[0]
        return None

    def meets(self, other: "When") -> bool:
        """Whether some contract satisfies both."""
        both = self.comparisons + other.comparisons
        return all(
            any(all(each.holds(value) for each in both if each.fact == fact) for value in telling_values(fact, both))
            for fact in {each.fact for each in both}
        )

    def __str__(self) -> str:
        return "; ".join(map(str, self.comparisons))


def telling_values(fact: str, comparisons: Iterable[Comparison]) -> list[Value]:
    """One value of a fact from each range that these comparisons tell apart."""
    if (choices := FACTS[fact]) is not None:
        return list(choices)
    named = {value for each in comparisons if each.fact == fact for value in each.values}
    if fact not in MEASURES:
        return [*sorted(named, key=str), None]
    limits = sorted({Decimal(0), *map(Decimal, named)})
    between = [(low + high) / 2 for low, high in pairwise(limits)]
    return [*sorted([*limits, *between, limits[-1] + 1])]


@cache
def parse_when(text: str) -> When:
    return When(tuple(parse_comparison(part.strip()) for part in text.split(";") if part.strip()))


def parse_comparison(text: str) -> Comparison:
    match = TEST.fullmatch(text)
    if match is None:
        raise ValueError(f"{text!r} is not a condition; write one as phases=3 or annual_kwh>1200, with ; between two")
    fact, sign, written = match.groups()
    if fact not in FACTS:
        raise ValueError(f"{fact!r} is nothing that a condition can test{suggest(fact, FACTS)}")
    values = tuple(parse_value(fact, value.strip()) for value in written.split("|"))
    if sign in ORDERS and (fact not in MEASURES or len(values) > 1):
        raise ValueError(f"{sign} in {text!r} takes one number, and only these take it: {', '.join(MEASURES)}")
    return Comparison(fact, sign, values)


def parse_value(fact: str, text: str) -> str | Decimal:
    if fact in MEASURES:
        if not NUMBER.fullmatch(text):
            raise ValueError(f"{fact} is compared with {text!r}, which is not a number")
        return Decimal(text.replace(",", "."))
    if fact in WHOLE_NUMBERS and not re.fullmatch(r"[1-9][0-9]*", text):
        raise ValueError(f"{fact} is compared with {text!r}, which is not a whole number")
    choices = FACTS[fact]
    if choices is not None and text not in choices:
        raise ValueError(f"{fact} is never {text!r}; it is one of {', '.join(choices)}")
    return text


def parse_as_if(text: str) -> dict[str, str | Decimal]:
    """Read facts to pretend, as `billing_months=2; remote_reading=no`. The group can be one."""
    pretended: dict[str, str | Decimal] = {}
    for part in filter(None, map(str.strip, text.split(";"))):
        if match := re.fullmatch(r"group\s*=\s*([^\s*|]+)", part):
            pretended["group"] = match[1]
            continue
        comparison = parse_comparison(part)
        if comparison.sign != "=" or len(comparison.values) > 1:
            raise ValueError(f"{part!r} must set one value, as price_set=2")
        pretended[comparison.fact] = comparison.values[0]
    return pretended


@cache
def parse_groups(text: str) -> tuple[str, ...]:
    patterns = words(text)
    if wrong := next((pattern for pattern in patterns if "*" in pattern[:-1]), None):
        raise ValueError(f"{wrong!r} has * in the middle; it can only end a name, as C2*")
    return patterns or (ANY_GROUP,)


def is_family(pattern: str) -> bool:
    return pattern.endswith("*")


def covers(pattern: str, group: str) -> bool:
    return group.startswith(pattern[:-1]) if is_family(pattern) else group == pattern


@lru_cache(maxsize=4096)
def any_covers(patterns: tuple[str, ...], group: str) -> bool:
    return any(covers(pattern, group) for pattern in patterns)


def share_a_group(first: Iterable[str], second: tuple[str, ...]) -> bool:
    return any(covers(one, other) or covers(other, one) for one in first for other in second)
