"""A refusal that can be said in either language, and shown at the field that it is about."""

from taryfa.flows.messages import ENGLISH, Language
from taryfa.tariff_tables.faults import TaryfaError


class Refusal(TaryfaError):
    """`text` is a `message` of the catalogue. `argument` names the parameter, or the column, that was refused."""

    def __init__(self, text: str, /, *, argument: str | None = None, **facts: object) -> None:
        super().__init__(text)
        self.text, self.argument, self.facts = text, argument, facts

    def __str__(self) -> str:
        """For the command line, with days and numbers as they are typed there."""
        return ENGLISH.say(self.text, **self.facts)

    def said(self, language: Language) -> str:
        return language.say(self.text, **{name: _written(fact, language) for name, fact in self.facts.items()})


def _written(fact: object, language: Language) -> object:
    return fact.said(language) if isinstance(fact, Refusal) else language.notation.fact(fact)
