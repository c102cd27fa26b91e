"""Looking for a tariff's rates in its published text. This finds a mistyped figure, but not one in the wrong row."""

import re
from collections import defaultdict
from collections.abc import Iterator, Set
from dataclasses import dataclass
from decimal import Decimal

from taryfa.tariff_tables.catalog.layers import LayeredRows
from taryfa.tariff_tables.catalog.rows import RateRow
from taryfa.tariff_tables.vocabulary import FIGURES, NATIONAL, UNITS

# A decimal comma, and perhaps spaces between the thousands. Without a comma, any clause or page would pass for a rate.
FIGURE = re.compile(r"(?<![0-9,])(?:(?P<thousands>[0-9]{1,3})\s(?=[0-9]{3},))?(?P<rest>[0-9]+,[0-9]+)(?P<bracket>\))?")
WHOLE_ZLOTY = re.compile(r"(?<![0-9,.])([0-9]+) zł\b")  # in the prose, as "15 zł za godzinę"
MOST_DECIMALS = 4  # that a tariff prints


@dataclass(frozen=True)
class Search:
    """The rates of one tariff and year that were looked for, and those of them that the text lacks."""

    tariff: str
    year: int
    sought: list[RateRow]
    missing: list[RateRow]

    @property
    def found(self) -> int:
        return len(self.sought) - len(self.missing)


def figures_in(text: str) -> set[Decimal]:
    """Each number, in every way that it can be read. A footnote's mark runs into it: `0,24641` is 0,2464 and note 1."""
    figures = set(map(Decimal, WHOLE_ZLOTY.findall(text)))
    for match in FIGURE.finditer(text):
        rest = match["rest"].replace(",", ".")
        may_have_mark = match["bracket"] or len(rest.partition(".")[2]) > MOST_DECIMALS
        for digits in (rest, rest[:-1]) if may_have_mark else (rest,):
            figures |= {Decimal(digits), Decimal((match["thousands"] or "") + digits)}
    return figures


def is_printed(row: RateRow, figures: Set[Decimal]) -> bool:
    """A national rate stands once for all groups, and a tariff prints it by the kWh for some and the MWh for others."""
    own = UNITS[row.unit]
    units = [unit for unit in UNITS.values() if unit.per == own.per] if row.tariff == NATIONAL else [own]
    return any(abs(row.rate) * own.in_pln / unit.in_pln in figures for unit in units)


def should_be_printed(row: RateRow) -> bool:
    """A row with a `source` was read elsewhere, and no tariff prints Crk."""
    return row.rate != 0 and row.unit != "%" and not row.source and row.component not in FIGURES


def searches(layers: LayeredRows, tariff: str, figures: Set[Decimal], is_built_in: bool) -> Iterator[Search]:
    """One for each year in which rates of that layer start."""
    years: dict[int, list[RateRow]] = defaultdict(list)
    for row in filter(should_be_printed, layers.layer(RateRow, tariff, is_built_in=is_built_in)):
        years[row.valid_from.year].append(row)
    for year, rows in years.items():
        yield Search(tariff, year, rows, [row for row in rows if not is_printed(row, figures)])


def search_text(layers: LayeredRows, figures: Set[Decimal], tariff: str | None) -> list[Search]:
    """Search for the tariff and year that the text fits best: among the user's rows, or with none, the built-in ones.

    A distributor of electricity prints the levies too, so the user's national rows of that year follow.
    """
    for is_built_in in (False, True):
        tariffs = [tariff] if tariff else layers.tariffs
        if tried := [search for each in tariffs for search in searches(layers, each, figures, is_built_in)]:
            break
    else:
        return []
    best = max(tried, key=lambda search: (search.found**2 / len(search.sought), search.year))
    settings = layers.tariffs.get(best.tariff)
    if settings is None or (settings.side, settings.commodity) != ("distribution", "electricity"):
        return [best]
    return [best, *(each for each in searches(layers, NATIONAL, figures, False) if each.year == best.year)]
