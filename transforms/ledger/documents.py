"""From drafts to documents: numbers, dates and parties. Nothing that was drafted changes here."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from taryfa.transforms.declaring import stage
from taryfa.transforms.ledger.frames import DOCUMENTS, ISSUED, Documents, Issued

COUNTER = re.compile(r"\{n(?::0?(\d{1,2}))?\}")


@dataclass(frozen=True)
class Series:
    """Numbers that differ only in their counter. A pattern with {year} or {month} starts a new series in each."""

    before: str
    width: int
    after: str

    @classmethod
    def of(cls, pattern: str, day: date) -> "Series":
        before, width, after = COUNTER.split(pattern.replace("{year}", str(day.year)).replace("{month}", f"{day:%m}"))
        return cls(before, int(width or 0), after)

    @property
    def name(self) -> str:
        return f"{self.before}{{n}}{self.after}"

    def number(self, counter: pl.Expr) -> pl.Expr:
        return pl.concat_str(pl.lit(self.before), counter.cast(pl.String).str.zfill(self.width), pl.lit(self.after))

    def has(self, number: pl.Expr) -> pl.Expr:
        counter = number.str.strip_prefix(self.before).str.strip_suffix(self.after)
        return number.str.starts_with(self.before) & number.str.ends_with(self.after) & counter.str.contains("^[0-9]+$")


@dataclass(frozen=True)
class Issuer:
    """Who issues, when and in which run."""

    run_id: int
    day: date
    seller: Mapping[str, str | None]
    series: Mapping[str, Series]  # for each kind
    first_number: int  # of the workspace's first invoice
    payment_days: int
    why: str | None = None


@dataclass(frozen=True)
class Counters:
    bills: int
    documents: int
    numbers: Mapping[str, int]  # the last of each series, and how many there are of each kind


@dataclass(frozen=True)
class Issue:
    bills: Issued  # in the drafts' order
    documents: Documents
    counters: Counters


@stage
def make_documents(drafts: pl.DataFrame, issuer: Issuer, counters: Counters) -> Issue:
    """Number the drafts in their order. They come with their `proposal_id` and the state of their account."""
    numbers, kinds = dict(counters.numbers), []
    for kind, count in sorted(drafts["kind"].value_counts().rows(), reverse=True):
        series = issuer.series[kind]
        last = numbers.get(series.name, issuer.first_number - 1 if kind == "invoice" and kind not in numbers else 0)
        numbers |= {kind: numbers.get(kind, 0) + count, series.name: last + count}
        kinds.append(pl.when(kind=kind).then(series.number((pl.col("kind") == kind).cum_sum().cast(pl.Int64) + last)))
    place = pl.int_range(1, pl.len() + 1, dtype=pl.Int64)
    bills = drafts.with_columns(
        bill_id=place + counters.bills, document_id=place + counters.documents, run_id=issuer.run_id
    )
    documents = bills.with_columns(
        number=pl.coalesce(kinds),
        first_bill_id="bill_id",
        issue_date=issuer.day,
        due_date=pl.lit(issuer.day) + pl.duration(days=pl.col("payment_days").fill_null(issuer.payment_days)),
        corrects="corrects_document",
        replaces=None,
        why=pl.when(kind="correction").then(pl.lit(issuer.why, pl.String)),
        **{f"seller_{name}": pl.lit(value, pl.String) for name, value in issuer.seller.items()},
    )
    used = Counters(counters.bills + len(bills), counters.documents + len(documents), numbers)
    return Issue(ISSUED.of(bills), DOCUMENTS.of(documents), used)
