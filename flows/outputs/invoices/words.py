"""The names of things on a bill, in one language."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache, lru_cache
from pathlib import Path

from taryfa.flows.messages.notation import NO_BREAK, NOTATIONS, Notation
from taryfa.flows.outputs.invoices.bill import Bill, Item
from taryfa.flows.outputs.invoices.document import Document

LANGUAGES = ("pl", "en")  # in the order of words.toml
REMEMBERED = 1024
LIMITED = f"{NO_BREAK}z{NO_BREAK}o.o."  # which no line may break


@dataclass(frozen=True, eq=False)
class Words:
    language: str
    notation: Notation
    topics: Mapping[str, Mapping[str, str]]

    def label(self, key: str, *values: str) -> str:
        return self.topics["labels"][key].format(*values)

    def note(self, key: str, *values: str) -> str:
        return self.topics["notes"][key].format(*values)

    def name(self, topic: str, key: str) -> str:
        """What has no translation, such as a user's own fee, keeps its name."""
        return self.topics[topic].get(key, key)

    @lru_cache(maxsize=REMEMBERED)  # noqa: B019 - a language's words last as long as the process
    def item(self, item: Item) -> str:
        if (item.component, item.variant) == ("bonus", "discount"):  # no bonus in the law's sense
            return self.label("discount")
        zone = self.name("zones", item.zone) if item.zone != "all" else ""
        parts = (self.name("components", item.component), zone, self.name("variants", item.variant))
        return ", ".join(filter(None, parts))

    @lru_cache(maxsize=REMEMBERED)  # noqa: B019
    def tariff(self, name: str) -> str:
        """A company's name stays as it is, and what follows it, such as `reserve sale`, is translated."""
        return ", ".join(self.name("tariffs", part) for part in name.split(", ")).replace(" z o.o.", LIMITED)

    def for_bill(self, bill: Bill) -> "Words":
        """With the names that the bill's tariffs give to their own zones."""
        labels = bill.zone_labels.items()
        own = tuple((zone, names[self.language]) for zone, names in labels if self.language in names)
        return self._with_zones(own) if own else self

    @lru_cache(maxsize=REMEMBERED)  # noqa: B019
    def _with_zones(self, own: tuple[tuple[str, str], ...]) -> "Words":
        return replace(self, topics={**self.topics, "zones": {**self.topics["zones"], **dict(own)}})

    def money(self, amount: Decimal) -> str:
        return self.label("money", self.notation.money(amount))

    def measure(self, value: Decimal, unit: str = "kWh") -> str:
        return f"{self.notation.number(value)}{NO_BREAK}{unit}"

    def reason(self, document: Document) -> str:
        causes = dict.fromkeys(reason for bill in document.bills for reason in bill.reasons)
        named = [document.why] if document.why else [self.name("reasons", cause) for cause in causes]
        return "; ".join([self.name("reasons", "reversed"), *named] if document.is_reversal else named)

    def estimate(self, bill: Bill) -> str | None:
        """How much was estimated, and how. A method keeps the tariff's clause that follows it in brackets."""
        if not bill.estimate_method:
            return None
        methods = re.sub(r"(?:^|(?<=, ))\w+", lambda word: self.name("methods", word[0]), bill.estimate_method)
        return self.note("estimate", self.notation.number(bill.estimated_kwh or 0), methods)


@cache
def words_in(language: str) -> Words:
    topics = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    place = LANGUAGES.index(language)
    chosen = {topic: {key: texts[place] for key, texts in words.items()} for topic, words in topics.items()}
    return Words(language, NOTATIONS[language], chosen)
