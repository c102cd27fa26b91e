"""From drafts to documents: numbers, dates and parties. Nothing that was drafted changes here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from taryfa.transforms.calendar import on_a_working_day
from taryfa.transforms.exact import MONEY
from taryfa.transforms.invoicing.series import Numbering, Series
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.invoicing import AMOUNTS, DOCUMENTS, ISSUED, SELLER, Documents, Drafts, Issued


@dataclass(frozen=True)
class Issuer:
    """Who issues, when and in which run."""

    run_id: int
    day: date
    seller: Mapping[str, str | None]
    numbering: Numbering
    payment_days: int
    why: str | None = None
    note: str | None = None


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


def sum_documents(drafts: pl.DataFrame) -> pl.DataFrame:
    """A row for each `document`: its first draft, with the amounts of all."""
    if drafts["document"].n_unique() == len(drafts):
        return drafts
    sums = pl.col(*AMOUNTS, "forecasts", "deposit").sum().over("document").cast(MONEY)
    return drafts.with_columns(sums).unique("document", keep="first", maintain_order=True)


@stage
def make_documents(drafts: pl.DataFrame, heads: pl.DataFrame, issuer: Issuer, counters: Counters) -> Issue:
    """Number the documents in their order.

    `drafts` have their `document` and `proposal_id`. `heads` are from `sum_documents`, with the state of their account,
    the customer's own `bank_account`, their `own_reason`, and the SELLER of the invoice that they correct.
    """
    numbers, kinds = dict(counters.numbers), []
    for kind, count in sorted(heads["kind"].value_counts().rows(), reverse=True):
        series = Series.of(issuer.numbering.patterns[kind], issuer.day)
        last = max(issuer.numbering.last(kind, series), numbers.get(series.name, 0))  # two kinds may share a series
        numbers |= {kind: numbers.get(kind, 0) + count, series.name: last + count}
        kinds.append(pl.when(kind=kind).then(series.number((pl.col("kind") == kind).cum_sum().cast(pl.Int64) + last)))
    seller = {f"seller_{name}": pl.lit(value, pl.String) for name, value in issuer.seller.items()}
    heads = heads.with_columns(
        *(pl.coalesce(name, seller[name]) for name in SELLER),
        seller_bank_account=pl.coalesce("bank_account", seller["seller_bank_account"]),
        number=pl.coalesce(kinds),
        issue_date=issuer.day,
        due_date=pl.lit(issuer.day) + pl.duration(days=pl.col("payment_days").fill_null(issuer.payment_days)),
        why=pl.when(kind="correction").then(pl.coalesce(pl.lit(issuer.why, pl.String), "own_reason")),
        note=pl.lit(issuer.note, pl.String),
        is_older=False,
    )
    heads = heads.with_columns(on_a_working_day(heads["due_date"]))
    return _place(drafts, heads, issuer.run_id, replace(counters, numbers=numbers))


@stage
def make_legacy_documents(
    drafts: Drafts, given: pl.DataFrame, seller: Mapping[str, str | None], run_id: int, counters: Counters
) -> Issue:
    """The older system's invoices keep the `number` and the `issue_date` that are `given` for each draft."""
    document = pl.col("draft").min().over("number").rank("dense") - 1
    drafts = drafts.hstack(given).with_columns(proposal_id=None, document=document)
    heads = sum_documents(drafts).with_columns(
        **{f"seller_{name}": pl.lit(value, pl.String) for name, value in seller.items()},
        **dict.fromkeys(("why", "note", "balance_before")),
        due_date="issue_date",
        interest=0,
        amount_due="gross",
    )
    return _place(drafts, heads, run_id, counters)


def _place(drafts: pl.DataFrame, heads: pl.DataFrame, run_id: int, counters: Counters) -> Issue:
    """Give bills and documents their places in the ledger."""
    ids = {
        "bill_id": pl.col("draft").cast(pl.Int64) + counters.bills + 1,
        "document_id": pl.col("document").cast(pl.Int64) + counters.documents + 1,
        "run_id": pl.lit(run_id),
    }
    documents = heads.with_columns(**ids, first_bill_id=ids["bill_id"], corrects="corrects_document")
    used = replace(counters, bills=counters.bills + len(drafts), documents=counters.documents + len(heads))
    return Issue(ISSUED.of(drafts.with_columns(**ids)), DOCUMENTS.of(documents), used)
