"""The rows in which two versions of a master table, or of the tariffs, differ."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from taryfa.tariff_tables.catalog.texts import TariffTexts
from taryfa.transforms.days import DAWN_OF_TIME, DAY, OPEN_END

NO_MONEY = ("file", "line", "note", "source", "status", "clause", "name", "notes")
NEVER_ON_A_LINE = ("interest",)
GONE, NEW = -1, 1


def differing_rows(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """The rows that only one version has, with their `side`: GONE or NEW. An edited row is there twice."""
    columns = [name for name in after.columns if name not in ("file", "line", "note")]
    both = pl.concat(
        rows.select(*columns, "file", "line", side=pl.lit(side)) for rows, side in ((before, GONE), (after, NEW))
    )
    sides = both.group_by(columns).agg(pl.sum("side"), pl.last("file", "line"))
    return sides.filter(pl.col("side") != 0).with_columns(pl.col("side").sign()).sort("line", "side")


@dataclass(frozen=True)
class Term:
    """A row of a tariff, or its tariff.toml. Two are equal if they say the same, whatever their end and remarks."""

    tariff: str
    is_built_in: bool
    table: str
    since: date
    says: tuple[tuple[str, str], ...]
    until: date = field(compare=False)
    file: str = field(compare=False)
    line: int | None = field(compare=False)

    @property
    def cells(self) -> Mapping[str, str]:
        return dict(self.says)


@dataclass(frozen=True)
class TermEdit:
    term: Term
    side: int  # GONE, NEW, or 0 for one that has only another end or another place
    since: date
    until: date


def list_terms(texts: TariffTexts) -> Iterator[Term]:
    for sheet in texts.sheets:
        for line, cells in sheet.rows.items():
            if cells.get("component") not in NEVER_ON_A_LINE:
                says = tuple(sorted(each for each in cells.items() if each[0] not in (*NO_MONEY, "valid_to")))
                since = date.fromisoformat(cells.get("valid_from", str(DAWN_OF_TIME)))
                until = min(date.fromisoformat(cells.get("valid_to", str(OPEN_END))), OPEN_END)
                yield Term(sheet.tariff, sheet.is_built_in, sheet.table, since, says, until, sheet.file, line)
    for settings in texts.settings:
        says = tuple(sorted((key, str(value)) for key, value in settings.values.items() if key not in NO_MONEY))
        yield Term(settings.tariff, settings.is_built_in, "settings", DAWN_OF_TIME, says, OPEN_END, settings.file, None)


def differing_terms(old: TariffTexts, new: TariffTexts) -> list[TermEdit]:
    before, after = ({term: term for term in list_terms(texts)} for texts in (old, new))
    edits = [TermEdit(term, GONE, term.since, term.until) for term in before if term not in after]
    for term in after:
        if term not in before:
            edits.append(TermEdit(term, NEW, term.since, term.until))
        elif term.until != before[term].until:
            first_end, last_end = sorted((term.until, before[term].until))
            edits.append(TermEdit(term, 0, first_end + DAY, last_end))
    return edits + [TermEdit(term, 0, term.since, term.until) for term in _reordered(before, after)]


def _reordered(before: Mapping[Term, Term], after: Mapping[Term, Term]) -> Iterator[Term]:
    """Of a component's charges the first that applies counts, so two rows that swap places move money."""

    def in_order(terms: Mapping[Term, Term]) -> Mapping[object, list[Term]]:
        rivals: dict[object, list[Term]] = defaultdict(list)
        for term in terms:
            if term.table != "rates" and term in before and term in after:  # two rates that both fit are a fault
                rivals[term.tariff, term.is_built_in, term.table, term.cells.get("component")].append(term)
        return rivals

    was = in_order(before)
    for key, terms in in_order(after).items():
        yield from (term for term, other in zip(terms, was[key], strict=True) if term != other)
