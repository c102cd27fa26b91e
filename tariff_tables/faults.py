"""The errors that users see: each names where the fault is and what it is."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

MOST_SHOWN = 50


def message(text: str) -> str:
    """Mark a text as one of the catalogue's, which lies in `flows` and cannot be imported here."""
    return text


class TaryfaError(Exception):
    """A failure that the user can mend. Its message is all that they need."""


@dataclass(frozen=True)
class Fault:
    file: str
    cause: str
    line: int | None = None
    column: str | None = None
    words: str = field(default="", compare=False)  # the cause as a `message`, where it is one
    facts: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def __str__(self) -> str:
        line = f", line {self.line}" if self.line is not None else ""
        column = f", column {self.column}" if self.column else ""
        return f"{self.file}{line}{column}: {self.cause}"


class InputError(TaryfaError):
    """One or more faults in the user's files."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        shown = [str(fault) for fault in self.faults[:MOST_SHOWN]]
        if len(self.faults) > MOST_SHOWN:
            shown.append(f"and {len(self.faults) - MOST_SHOWN} more")
        return "\n".join(shown)


def nearest(word: str, known: Iterable[str]) -> list[str]:
    """The known word nearest to a misspelt one, if any is near."""
    by_lower = {name.lower(): name for name in known}
    return [by_lower[name] for name in get_close_matches(word.lower(), by_lower, n=1)]


def suggest(word: str, known: Iterable[str]) -> str:
    """Return "; did you mean X?" for the known word nearest to a misspelt one, or nothing."""
    return "".join(f"; did you mean {name}?" for name in nearest(word, known))


def in_order(faults: Iterable[Fault]) -> list[Fault]:
    return sorted(dict.fromkeys(faults), key=lambda fault: (fault.file, fault.line or 0))
