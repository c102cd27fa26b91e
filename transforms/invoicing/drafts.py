"""What a run would issue: drafts with their lines, VAT and meter's facts, kept together."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

import polars as pl

from taryfa.transforms.exact import MONEY
from taryfa.transforms.schemas.invoicing import (
    DRAFT_FACTS,
    DRAFT_LINES,
    DRAFT_VAT,
    DRAFTS,
    DraftFacts,
    DraftLines,
    Drafts,
    DraftVat,
)
from taryfa.transforms.schemas.rating import WARNINGS, Warnings


@dataclass(frozen=True)
class Drafted:
    bills: Drafts
    lines: DraftLines
    vat: DraftVat
    facts: DraftFacts = field(default_factory=DRAFT_FACTS.empty)

    def only(self, drafts: pl.Series) -> Self:
        """These drafts, in their order, numbered anew."""
        if len(drafts) == len(self.bills):
            return self
        kept = self.bills.filter(pl.col("draft").is_in(drafts.implode()))
        details = (
            rekey(rows, "draft", kept["draft"], row_numbers(kept)) for rows in (self.lines, self.vat, self.facts)
        )
        return type(self)(kept.with_columns(draft=row_numbers(kept)), *details)

    def details(self, keys: pl.DataFrame) -> dict[str, pl.DataFrame]:
        """The lines, VAT and facts as they are stored, each with its draft's row of `keys`."""
        place = pl.int_range(pl.len(), dtype=pl.Int32)
        line_no = place - pl.when(pl.col("draft").ne_missing(pl.col("draft").shift())).then(place).forward_fill() + 1
        tables = {"lines": self.lines.with_columns(line_no=line_no), "vat": self.vat, "facts": self.facts}
        return {name: rows.hstack(keys[rows["draft"]]) for name, rows in tables.items()}

    def followed_by(self, more: Self) -> Self:
        if more.bills.is_empty():
            return self
        moved = (rows.with_columns(pl.col("draft") + len(self.bills)) for rows in vars(more).values())
        return type(self)(*(pl.concat(pair) for pair in zip(vars(self).values(), moved, strict=True)))


def make_drafted(
    bills: pl.DataFrame, lines: pl.DataFrame, vat: pl.DataFrame, facts: pl.DataFrame | None = None
) -> Drafted:
    facts = DRAFT_FACTS.empty() if facts is None else DRAFT_FACTS.of(facts)
    return Drafted(DRAFTS.of(bills), DRAFT_LINES.of(lines), DRAFT_VAT.of(vat), facts)


def without_lines(forecasts: pl.DataFrame) -> Drafted:
    """Forecasts settle no advance and cover no day: that is left to their period's invoice."""
    return make_drafted(with_defaults(forecasts.with_row_index("draft")), DRAFT_LINES.empty(), DRAFT_VAT.empty())


def with_defaults(bills: pl.DataFrame) -> pl.DataFrame:
    """Add what a bill that is not worked out against the ledger does not have."""
    defaults = {
        **nulls(name for name, column in DRAFTS.columns.items() if column.nullable),
        **no_advances(),
        **dict.fromkeys(("has_credit", "is_upgrade", "is_new_buyer", "is_older"), pl.lit(False)),
        "first_day": pl.col("period_start"),
        "last_day": pl.col("period_end"),
    }
    return bills.with_columns(value.alias(name) for name, value in defaults.items() if name not in bills.columns)


def warn(rows: pl.DataFrame, kind: str, first: str, last: str, text: str, *facts: str | pl.Expr) -> Warnings:
    """A warning for each row's point and days. `text` has a place for each of the facts."""
    return WARNINGS.of(
        rows.with_columns(date_from=first, date_to=last, kind=pl.lit(kind), message=pl.format(text, *facts))
    )


def nulls(names: Iterable[str]) -> dict[str, pl.Expr]:
    return {name: pl.lit(None, DRAFTS.schema[name]) for name in names}


def no_advances() -> dict[str, pl.Expr]:
    return dict.fromkeys(("forecasts", "deposit"), pl.lit(0, MONEY))


def row_numbers(rows: pl.DataFrame) -> pl.Series:
    return pl.int_range(len(rows), dtype=pl.UInt32, eager=True).alias("draft")


def rekey(rows: pl.DataFrame, key: str, old: pl.Series, new: pl.Series) -> pl.DataFrame:
    """Put `new` in place of the column `key`, where that is among `old`, and drop the other rows."""
    pairs = pl.DataFrame({"old": old, "new": new}).drop_nulls()
    found = pl.col(key).replace_strict(pairs["old"], pairs["new"], default=None, return_dtype=new.dtype)
    keyed = rows.with_columns(found).rename({key: new.name})
    return keyed.drop_nulls(new.name) if keyed[new.name].has_nulls() else keyed
