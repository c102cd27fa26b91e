"""Rows as a page shows them: a page at a time, with labels, Polish notation and links."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

import polars as pl

from taryfa.desk.labels import CODED, CODES, LABELS
from taryfa.flows.messages import Language

POLAND = ZoneInfo("Europe/Warsaw")
MONEY_PLACES = 2
ON_NO_DOCUMENT = ("interest", "waived")  # the references of such entries
PAGES_OF = {"customer": "/customer", "point": "/point", "number": "/document"}


def link(path: str, /, **query: object) -> str:
    """Ids go in the query, since they may hold any sign."""
    given = urlencode({name: value for name, value in query.items() if value not in (None, "")})
    return f"{path}?{given}" if given else path


def own_page(address: str) -> str:
    """Never another site's."""
    return address if re.fullmatch(r"/(?![/\\])[!-~]*", address) else "/"


def label(name: str, language: Language) -> str:
    """Of a column, or of a field such as `terms:group`, `index:night` or `amount:2`."""
    argument, _, key = name.rpartition(":")
    if argument not in LABELS:
        return language.name(LABELS, key)
    words = " ".join(language.name(CODES, word) for word in key.split())
    return f"{language.name(LABELS, argument)}: {words}"


def written(value: object, language: Language, column: str = "") -> str:
    """An amount in złoty is known by its two places."""
    notation = language.notation
    match value:
        case None:
            return ""
        case bool():
            return language.name(CODES, "yes" if value else "no")
        case datetime():
            return f"{notation.day((local := value.astimezone(POLAND)).date())} {local:%H:%M}"
        case date():
            return f"{value:%m.%Y}" if column == "month" else notation.day(value)
        case Decimal():
            return notation.money(value) if value.as_tuple().exponent == -MONEY_PLACES else notation.number(value)
        case list():
            return "; ".join(map(str, value))
    if column == "register":
        return " ".join(language.name(CODES, word) for word in str(value).split())
    if column in ("was", "now"):  # a changed cell comes as text, whatever its kind
        with suppress(ValueError):
            return notation.day(datetime.strptime(str(value), "%Y-%m-%d").date())
    if column == "column":
        return label(str(value), language)
    return language.name(CODES, str(value)) if column in CODED or value in ON_NO_DOCUMENT else str(value)


@dataclass(frozen=True)
class Listing:
    """A column whose name starts with _ is for the template, and is not shown."""

    frame: pl.DataFrame
    earlier: str | None = None  # the addresses of the pages beside this one
    later: str | None = None

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        return self.frame.to_dicts()

    @cached_property
    def columns(self) -> list[tuple[str, bool]]:
        """Each that has anything to show, and whether it holds figures."""
        shown = (each for each in self.frame if not each.name.startswith("_") and each.count())
        return [(each.name, each.dtype.is_numeric()) for each in shown]
