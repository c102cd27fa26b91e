"""The names of things on a bill, in one language."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from taryfa.flows.documents.bill import Bill, Item
from taryfa.flows.documents.notation import NOTATIONS, Notation

LANGUAGES = ("pl", "en")  # in the order of words.toml


@dataclass(frozen=True)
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

    def item(self, item: Item) -> str:
        zone = self.name("zones", item.zone) if item.zone != "all" else ""
        parts = (self.name("components", item.component), zone, self.name("variants", item.variant))
        return ", ".join(filter(None, parts))

    def reason(self, bill: Bill) -> str:
        named = [bill.why] if bill.why else [self.name("reasons", reason) for reason in bill.reasons]
        return "; ".join([self.name("reasons", "reversed"), *named] if bill.is_reversed else named)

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
