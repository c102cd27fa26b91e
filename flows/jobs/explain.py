"""`explain`: how a bill was worked out, as text for a terminal or as data for a page."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from taryfa.flows import messages
from taryfa.flows.messages import ENGLISH, Language
from taryfa.flows.messages.notation import PLAIN
from taryfa.flows.outputs.reports.explanation import Section, explain_bills
from taryfa.flows.warehouse.opening import open_store


class _AsInTheViews(Language):
    """A terminal gets the codes, days and numbers that a query would name."""

    def name(self, names: Mapping[str, str], key: str) -> str:
        return key


def explanation(workspace: Path, bill: str | int, language: str = "pl") -> list[Section]:
    """What `explain` tells, as sections with a `title` and `items`. An item has `text`, `details` and `amount`."""
    return explain_bills(open_store(workspace), str(bill), messages.language(language))


def explain(workspace: Path, bill: str | int) -> str:
    """How a bill, given by its number or its `bill_id`, was worked out."""
    words = _AsInTheViews("en", PLAIN, ENGLISH.translations)
    return "\n".join("".join(_lay_out(each)) for each in explain_bills(open_store(workspace), str(bill), words))


def _lay_out(section: Section) -> Iterator[str]:
    yield f"{section.title}\n" * bool(section.title)
    for item in section.items:
        text = item.text if item.details or item.amount is None else f"{item.text:<30}{item.amount:>14} zł"
        yield "  " * bool(section.title) + f"{text}\n"
        yield from (f"      {detail}\n" for detail in item.details)
