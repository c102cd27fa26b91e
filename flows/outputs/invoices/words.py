"""The words that the pages of comparisons, reviews and accounts have yet to take from the catalogue."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from pathlib import Path

from taryfa.flows.messages import Language, language
from taryfa.flows.outputs.invoices.document import Document
from taryfa.flows.outputs.invoices.naming import describe_reason

LANGUAGES = ("pl", "en")  # in the order of words.toml


@dataclass(frozen=True, eq=False)
class Words(Language):
    language: str
    topics: Mapping[str, Mapping[str, str]]

    def label(self, key: str, *values: str) -> str:
        return self.topics["labels"][key].format(*values)

    def note(self, key: str, *values: str) -> str:
        return self.topics["notes"][key].format(*values)

    def name(self, names: Mapping[str, str] | str, key: str) -> str:
        return self.topics[names].get(key, key) if isinstance(names, str) else super().name(names, key)

    def for_bill(self, bill: object) -> "Words":
        return self

    def money(self, amount: Decimal) -> str:
        return self.notation.pln(amount)

    def measure(self, value: Decimal, unit: str = "kWh") -> str:
        return self.notation.measure(value, unit)

    def reason(self, document: Document) -> str:
        return describe_reason(document, self)


@cache
def words_in(code: str) -> Words:
    topics = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    chosen = {
        topic: {key: texts[LANGUAGES.index(code)] for key, texts in words.items()} for topic, words in topics.items()
    }
    return Words(code, language(code).notation, language(code).translations, code, chosen)
